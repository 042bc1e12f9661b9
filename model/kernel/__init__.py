"""The compiled closed loop, and the subset of Python that plants and laws are written in."""
