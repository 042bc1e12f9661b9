"""What a kind of plant declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.signals import Signal
from model.config.platform import Platform
from model.kernel.records import Record


class LinearPlant(NamedTuple):
    """x' = a·x + b·command and angles = c·x, for small motions about the target."""

    a: Array
    b: Array
    c: Array
    to_body: Array | None = None  # body rates per Euler rate; None where they are the same


class Transfer(NamedTuple):
    """From one axis's command to its angle. Coefficients of s, highest power first."""

    numerator: Array
    denominator: Array


class Strength(NamedTuple):
    """One axis seen as an inertia on a spring, in units of controller output."""

    inertia: float  # per rad/s²; negative where the plant's gain is
    stiffness: float  # per rad; opposite in sign to the inertia where the plant topples
    acceleration: float  # the most that the actuator gives [rad/s²]
    top_rate: float  # the most that the actuator can sustain [rad/s]
    lag_s: float
    damping: float = 0.0  # the rate at which the drive itself slows a turn [1/s]


def hold(a: Array, b: Array, duration: float) -> tuple[Array, Array]:
    """The exact step of x' = a·x + b·u while u is held."""
    from scipy.linalg import expm  # slow to import, and not needed to open the window

    states, inputs = b.shape
    with np.errstate(over="ignore", invalid="ignore"):
        step = expm(np.block([[a, b], [np.zeros((inputs, states + inputs))]]) * duration)
    return step[:states, :states], step[:states, states:]


def _no_signals(_platform: Platform) -> list[tuple[Signal, list[int]]]:
    return []


@dataclass(frozen=True)
class Plant:
    record: type[Record]
    """Has `sense(channels)`, `advance(channels, time, dt)` and a field `stopped`."""
    pack: Callable[[Sequence[Platform]], Array]
    """One column for each platform, at rest at the start of its manoeuvre."""
    linearised: Callable[[Platform], LinearPlant]
    transfer: Callable[[Platform, int], Transfer]
    """Of one of its axes, while the others are held still."""
    strength: Callable[[Platform, int], Strength]
    wraps: bool
    """Its angles are those of a real rotation, so errors take the short way round."""
    signals: Callable[[Platform], list[tuple[Signal, list[int]]]] = _no_signals
    """Further signals, each with its row for every axis."""
    accelerates: Callable[[Platform], bool] = lambda _platform: True
    """Whether its command is a torque: it reaches the angle through two integrations."""
    body: str | None = None
    """How the names of its `RigidBody`'s fields begin; None if it has no body and wheels."""
