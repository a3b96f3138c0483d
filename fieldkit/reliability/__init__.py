"""Prediction, rates, trends, life fits, wear and maintenance policies. Pure."""
