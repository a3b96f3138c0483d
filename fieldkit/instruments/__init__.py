"""Meters: ports, protocols, capture, the registered meters' file, and simulators."""
