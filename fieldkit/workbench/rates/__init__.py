"""Failure flows, learned from the logbook."""
