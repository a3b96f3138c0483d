"""Catalogs as spreadsheets, and back."""
