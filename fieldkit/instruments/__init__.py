"""Meters: ports, protocols and simulators."""
