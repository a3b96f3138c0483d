"""The meters on the bench: their register, their care, and a watch on a check."""
