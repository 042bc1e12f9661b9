"""The compiled closed loop, and the little language that plants and laws are written in."""
