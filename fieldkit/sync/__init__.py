"""Carrying records between logbooks: signatures, trust, bundles and set reconciliation."""
