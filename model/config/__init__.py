"""What a platform file says, as checked and immutable objects."""
