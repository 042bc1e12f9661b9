"""What the kernel is told besides its table."""

from typing import NamedTuple


class Layout(NamedTuple):
    """Where each part of the table starts. The channels, one for each axis, start at row 0."""

    axes: int
    law: int  # one record for each axis
    delay_line: int  # `delay_length` rows for each axis
    delay_length: int  # 0 without delay
    plant: int


class Leg(NamedTuple):
    """A stretch of flight with one held target."""

    first_step: int
    steps: int
    dt: float
    sine_frequency: float  # of the target [rad/s]
    disturbance_frequency: float
    wraps: bool  # errors take the short way round
    armed: bool
    noisy: bool
    measured: bool  # step metrics and actuator demand are wanted, beyond the integrals
    trace_every: int
