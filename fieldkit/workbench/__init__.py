"""The use cases. This is the only layer that joins the others."""
