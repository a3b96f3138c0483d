"""The meters on the bench: their registry, their self-test, and reading one for a check."""
