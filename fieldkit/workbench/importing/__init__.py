"""Taking existing repair logs into the logbook."""
