"""Plants, control laws, the batch simulator, step metrics and linearisation."""
