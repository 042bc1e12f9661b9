"""Signals beyond attitude and wheels that a plant or a law offers for plotting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """A further value of a plant or a law that can be plotted, such as an adapted gain."""

    wire: str  # the name of its DEBUG_VECT, at most ten characters
    title: str
    unit: str
    field: str = ""  # the path of the record's field that holds it, such as "memory.theta"
