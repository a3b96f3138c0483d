"""Links deliver bytes between the laptop and a meter, and know nothing of what they mean."""
