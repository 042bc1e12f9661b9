"""The Tune page: finding gains, and choosing among them."""
