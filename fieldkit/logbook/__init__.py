"""Immutable records in SQLite, and the views derived from them."""
