"""The linearised loop: its stability, its frequency response and its margins."""
