"""The designer's view of the field: the design report's content, and new revisions."""
