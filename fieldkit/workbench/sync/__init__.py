"""Carrying records and catalogs between laptops."""
