"""Rounds of inspection, their history, trends and what is due."""
