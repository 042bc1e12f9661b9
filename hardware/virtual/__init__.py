"""The simulator as a platform that speaks the real protocol."""
