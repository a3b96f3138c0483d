"""Users' tables as the types that the rest of fieldkit works with."""
