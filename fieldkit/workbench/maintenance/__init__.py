"""From a catalog and its field history to a system whose upkeep can be planned."""
