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
    imperfect: bool = False  # the angle's readings lag, drift or come in steps
    tracks_rate: bool = False  # targets and errors are of the body rates
    by_quaternion: bool = False  # the law needs the error quaternion
    open_loop: bool = False  # given commands replace the law's, and a schedule holds them
