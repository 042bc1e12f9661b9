"""Link profiles: how to talk to a table that keeps its own firmware."""
