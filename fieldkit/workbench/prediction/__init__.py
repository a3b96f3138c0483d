"""Predicting reliability from parts lists and catalogs."""
