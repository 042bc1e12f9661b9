"""Signals beyond attitude and wheels that a plant or a law offers for plotting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    wire: str  # the name of its DEBUG_VECT, at most ten characters
    title: str
    unit: str
    field: str = ""  # where its record keeps it
