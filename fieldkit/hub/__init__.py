"""The optional server that laptops sync with."""
