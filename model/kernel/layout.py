"""The arguments that tell the kernel how its state array is laid out, and what to simulate."""

from typing import NamedTuple


class Layout(NamedTuple):
    """The first row of each part of the state array.

    The channels, one for each axis, start at row 0.
    """

    axes: int
    law: int  # one record for each axis
    delay_line: int  # `delay_length` rows for each axis
    delay_length: int  # 0 without delay
    plant: int


class Leg(NamedTuple):
    """The settings of one call of the kernel, which simulates `steps` steps of `dt` seconds."""

    first_step: int
    steps: int
    dt: float
    sine_frequency: float  # of the target [rad/s]
    disturbance_frequency: float  # [rad/s]
    wraps: bool  # errors take the short way round
    armed: bool
    noisy: bool
    measured: bool  # step metrics and actuator demand are wanted, beyond the integrals
    trace_every: int  # the steps between two samples of the trace; 0 for no trace
    imperfect: bool = False  # the angle's readings lag, drift or come in steps
    tracks_rate: bool = False  # targets and errors are of the body rates
    by_quaternion: bool = False  # the law needs the error quaternion
    open_loop: bool = False  # given commands replace the law's, and a schedule holds them
    elapsed: int = 0  # the steps since the target last changed, from which step metrics are timed
