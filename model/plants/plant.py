"""The declaration of a kind of plant, and the linear descriptions that it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.signals import Signal
from model.config.platform import Platform
from model.kernel.records import Record


class LinearPlant(NamedTuple):
    """The model x' = a·x + b·command, angles = c·x, for small motions about the target."""

    a: Array
    b: Array
    c: Array
    to_body: Array | None = None  # body rates per Euler rate; None where they are the same


class Transfer(NamedTuple):
    """The transfer function from a command to its angle, in powers of s, the highest first."""

    numerator: Array
    denominator: Array


class Strength(NamedTuple):
    """One axis seen as an inertia on a spring, in units of controller output."""

    inertia: float  # per rad/s²; negative if the plant's gain is negative
    stiffness: float  # per rad; opposite in sign to the inertia where the plant topples
    acceleration: float  # the most that the actuator gives [rad/s²]
    top_rate: float  # the most that the actuator can sustain [rad/s]
    lag_s: float
    damping: float = 0.0  # the rate at which the drive itself slows a turn [1/s]


def hold(a: Array, b: Array, duration: float) -> tuple[Array, Array]:
    """Return the matrices (A, B) that step x' = a·x + b·u exactly, with u held for `duration`."""
    from scipy.linalg import expm  # slow to import, and not needed to open the window

    states, inputs = b.shape
    with np.errstate(over="ignore", invalid="ignore"):
        step = expm(np.block([[a, b], [np.zeros((inputs, states + inputs))]]) * duration)
    return step[:states, :states], step[:states, states:]


def _no_signals(_platform: Platform) -> list[tuple[Signal, list[int]]]:
    return []


@dataclass(frozen=True)
class Plant:
    """A kind of plant, with all that is needed to simulate and analyse a platform of that kind."""

    record: type[Record]
    """The kernel record, with `sense(channels)`, `advance(channels, time, dt)` and `stopped`."""
    pack: Callable[[Sequence[Platform]], Array]
    """Return one column of records for each platform, at rest at the start of its manoeuvre."""
    linearised: Callable[[Platform], LinearPlant]
    """Return the state-space model for small motions about the manoeuvre's target."""
    transfer: Callable[[Platform, int], Transfer]
    """Return the transfer function of one free axis, while the others are held still."""
    strength: Callable[[Platform, int], Strength]
    """Return the size of one free axis, from which starting gains are chosen."""
    wraps: bool
    """Whether the angles are those of a real rotation, so that errors take the short way round."""
    signals: Callable[[Platform], list[tuple[Signal, list[int]]]] = _no_signals
    """Return the plant's further signals, each with its row for every axis."""
    accelerates: Callable[[Platform], bool] = lambda _platform: True
    """Return whether the command reaches the angle through two integrations, as a torque does."""
    body: str | None = None
    """The prefix of the `RigidBody` fields in the record, or None if it has no body and wheels."""
