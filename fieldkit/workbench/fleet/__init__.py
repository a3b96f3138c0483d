"""The register of units, their hour meters, and corrections."""
