"""Stability of the whole loop near its targets: all axes coupled, sampled and delayed."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from model.arrays import Array
from model.gains import Gains
from model.laws.law import LinearLaw
from model.loop import Loop
from model.plants import plant_of
from model.plants.plant import LinearPlant, hold
from model.platform import Platform

Poles: TypeAlias = NDArray[np.complex128]

# A pole that grows by less than this [1/s] takes months to show, and may be rounding error:
# conserved momentum and zeros on the imaginary axis both leave poles there.
TOLERANCE = 1e-7
_SLOWEST_RINGING = 0.01  # an undamped swing faster than this [rad/s] is not called stable
_WORTH_SPLITTING = 60  # states, most of them a delay's


class LinearLoop:
    """A platform linearised once, against which many gains can be tried."""

    def __init__(self, platform: Platform) -> None:
        self.loop = loop = platform.loop
        self._plants = [plant_of(platform).linearised(each) for each in _at_each_tilt(platform)]
        self._held = [] if loop.continuous else [hold(a, b, loop.dt) for a, b, _ in self._plants]

    def poles(self, laws: Sequence[LinearLaw]) -> Poles:
        """Closed-loop poles in the s-plane, with one linear law for each axis."""
        if self.loop.continuous:
            return _eigenvalues(_continuous(plant, laws, self.loop) for plant in self._plants)
        pairs = zip(self._plants, self._held, strict=True)
        z = _eigenvalues(_sampled(plant, held, laws, self.loop) for plant, held in pairs)
        return (np.log(z[np.abs(z) > 1e-9]) * self.loop.rate_hz).astype(complex)

    def is_stable(self, gains: Gains) -> bool:
        by_axis = [gains.law.linearised(gains.of(axis), self.loop) for axis in gains.axes]
        for variant in range(max(map(len, by_axis))):
            laws = [each[min(variant, len(each) - 1)] for each in by_axis]
            if any(law.kp == 0 and law.ki == 0 for law in laws):
                return False  # nothing draws that axis to its target
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    poles = self.poles(laws)
            except np.linalg.LinAlgError:  # overflow
                return False
            ringing = (poles.real > -TOLERANCE) & (np.abs(poles.imag) > _SLOWEST_RINGING)
            if np.any(ringing | (poles.real > TOLERANCE)):
                return False
        return True


def is_stable(platform: Platform, gains: Gains) -> bool:
    return LinearLoop(platform).is_stable(gains)


def _at_each_tilt(platform: Platform) -> list[Platform]:
    """The platform aimed at each of its targets that differ in how the loop behaves there."""
    manoeuvre = platform.manoeuvre
    if platform.body is None or not manoeuvre.steps:
        return [platform]
    targets = {target[:2]: target for _, target in manoeuvre.targets}.values()
    return [platform.but(manoeuvre=manoeuvre.but(target_deg=each)) for each in targets]


def _blocks(matrix: Array) -> list[Array]:
    """Those whose states drive each other. The cost of poles grows as the cube of a block."""
    if len(matrix) < _WORTH_SPLITTING:
        return [matrix]
    from scipy.sparse.csgraph import connected_components  # slow to import

    count, labels = connected_components(matrix != 0, connection="strong")
    return [matrix[np.ix_(labels == each, labels == each)] for each in range(count)]


def _eigenvalues(matrices: Iterable[Array]) -> Poles:
    blocks = (block for matrix in matrices for block in _blocks(matrix))
    return np.concatenate([np.linalg.eigvals(block) for block in blocks]).astype(complex)


def _columns(laws: Sequence[LinearLaw], *names: str) -> list[Array]:
    return [np.array([[getattr(law, name)] for law in laws]) for name in names]


def _without_idle_states(matrix: Array, resting: float) -> Array:
    """Drop the states that nothing drives, such as the integral of a PD."""
    driven = np.any(matrix - resting * np.eye(len(matrix)), axis=1)
    return matrix[np.ix_(driven, driven)]


def _sampled(
    plant: LinearPlant, held: tuple[Array, Array], laws: Sequence[LinearLaw], loop: Loop
) -> Array:
    """The loop's step as a matrix. Each signal below is a row of weights on the whole state."""
    states, axes = plant.b.shape
    whole, fraction = divmod(loop.delay_s * loop.rate_hz, 1.0)
    waiting = math.ceil(whole + fraction)
    sizes = np.cumsum([states, *[axes] * (3 + waiting)])
    x, integral, filtered, last_drive, *line = np.split(np.eye(sizes[-1]), sizes[:-1])
    kp, ki, kd = _columns(laws, "kp", "ki", "kd")
    retained = np.array([[loop.retained(law.filter_s)] for law in laws])

    angle, rate = plant.c @ x, plant.c @ (plant.a @ x + plant.b @ last_drive)
    derivative = retained * filtered - (1 - retained) * rate
    commands = [-kp * angle + integral + kd * derivative, *line]  # newest first
    drive = (1 - fraction) * commands[int(whole)] + fraction * commands[waiting]
    after = [held[0] @ x + held[1] @ drive, integral - ki * loop.dt * angle, derivative, drive]
    return _without_idle_states(np.vstack([*after, *commands[:waiting]]), resting=1.0)


def _continuous(plant: LinearPlant, laws: Sequence[LinearLaw], loop: Loop) -> Array:
    """The loop's derivative as a matrix, with a second-order Padé approximant for the delay."""
    states, axes = plant.b.shape
    sizes = np.cumsum([states, *[axes] * 4])
    x, integral, filtered, first, second = np.split(np.eye(sizes[-1]), sizes[:-1])
    kp, ki, kd, filter_s = _columns(laws, "kp", "ki", "kd", "filter_s")
    delay, raw = loop.delay_s, filter_s == 0

    angle, free_rate = plant.c @ x, plant.c @ plant.a @ x
    # Where the drive moves the rate at once, an unfiltered derivative closes an algebraic loop.
    through = np.where(raw, kd, 0.0) * (plant.c @ plant.b)
    known = -kp * angle + integral + kd * np.where(raw, -free_rate, filtered)
    drive = np.linalg.solve(np.eye(axes) + through, known - (12 * second if delay else 0.0))
    command = known - through @ drive
    rate = free_rate + plant.c @ plant.b @ drive
    smoothing = np.where(raw, 0.0, (-rate - filtered) / np.where(raw, 1.0, filter_s))
    pade = np.vstack([second, command - 12 * first - 6 * second]) * (1 / delay if delay else 0.0)
    slopes = [plant.a @ x + plant.b @ drive, -ki * angle, smoothing, pade]
    return _without_idle_states(np.vstack(slopes), resting=0.0)
