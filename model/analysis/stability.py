"""Stability of the whole loop near its targets: all axes coupled, sampled and delayed."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from model.analysis.output_filter import filter_length, in_s, in_steps, through_filters
from model.base.arrays import Array
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.law import LinearLaw
from model.laws.loop_settings import NEGLIGIBLE_LAG_S, Loop
from model.plants import plant_of
from model.plants.plant import LinearPlant, hold

Poles: TypeAlias = NDArray[np.complex128]

# A pole that grows by less than this [1/s] takes months to show, and may be rounding error:
# conserved momentum and zeros on the imaginary axis both leave poles there.
TOLERANCE = 1e-7
_SLOWEST_RINGING = 0.01  # an undamped swing faster than this [rad/s] is not called stable
_WORTH_SPLITTING = 60  # a matrix with this many states, mostly of the delay, is split in blocks


class SensedPlant(NamedTuple):
    """A linear plant with its readings: angles = c·x, and their true rates = true_c·x'."""

    a: Array
    b: Array
    c: Array
    true_c: Array
    to_body: Array  # body rates per Euler rate


def _with_sensors(plant: LinearPlant, lag_s: float) -> SensedPlant:
    """Add a state for each angle that is read through a lag."""
    a, b, c, to_body = plant
    axes = len(c)
    to_body = np.eye(axes) if to_body is None else to_body
    if lag_s < NEGLIGIBLE_LAG_S:
        return SensedPlant(a, b, c, c, to_body)
    a = np.block([[a, np.zeros((len(a), axes))], [c / lag_s, -np.eye(axes) / lag_s]])
    b, true_c = np.vstack([b, np.zeros((axes, axes))]), np.hstack([c, np.zeros((axes, axes))])
    return SensedPlant(a, b, np.eye(len(a))[-axes:], true_c, to_body)


def sensed_plants(platform: Platform) -> list[SensedPlant]:
    """Return the linear plant with its sensors at each target where it behaves differently."""
    return [
        _with_sensors(plant_of(platform).linearised(each), platform.sensors.lag_s)
        for each in _at_each_tilt(platform)
    ]


def _pulls(law: LinearLaw) -> bool:
    """Return whether anything draws the axis to its target."""
    outer = law.tracks_rate or law.kp != 0 or law.ki != 0
    return outer and (law.inner is None or law.inner[0] != 0 or law.inner[1] != 0)


def _scaled(law: LinearLaw, factor: float) -> LinearLaw:
    if law.inner is None:
        return law._replace(kp=law.kp * factor, ki=law.ki * factor, kd=law.kd * factor)
    kp, ki, kd = law.inner
    return law._replace(inner=(kp * factor, ki * factor, kd * factor))


class LinearLoop:
    """A platform linearised once, against which many gains can be tried."""

    def __init__(self, platform: Platform) -> None:
        self.loop = loop = platform.loop
        self._plants = sensed_plants(platform)
        self._held = [] if loop.continuous else [hold(p.a, p.b, loop.dt) for p in self._plants]

    def poles(self, laws: Sequence[LinearLaw]) -> Poles:
        """Return the closed-loop poles [1/s] in the s-plane, given one linear law for each axis."""
        if self.loop.continuous:
            return _eigenvalues(_continuous(plant, laws, self.loop) for plant in self._plants)
        pairs = zip(self._plants, self._held, strict=True)
        z = _eigenvalues(_sampled(plant, held, laws, self.loop) for plant, held in pairs)
        return (np.log(z[np.abs(z) > 1e-9]) * self.loop.rate_hz).astype(complex)

    def is_stable(self, gains: Gains, factor: float = 1.0) -> bool:
        """Return whether the loop is stable, with every axis's command times `factor`."""
        by_axis = [gains.law.linear_forms(gains.of(axis), self.loop) for axis in gains.axes]
        for variant in range(max(map(len, by_axis))):
            laws = [_scaled(each[min(variant, len(each) - 1)], factor) for each in by_axis]
            if not all(map(_pulls, laws)):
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
    """Return whether the linearised loop is stable with these gains at each of its targets."""
    return LinearLoop(platform).is_stable(gains)


def _at_each_tilt(platform: Platform) -> list[Platform]:
    """Return a copy of the platform for each distinct roll and pitch among its targets."""
    manoeuvre = platform.manoeuvre
    if platform.body is None or not manoeuvre.steps:
        return [platform]
    targets = {target[:2]: target for _, target in manoeuvre.targets}.values()
    return [platform.but(manoeuvre=manoeuvre.but(target_deg=each)) for each in targets]


def _blocks(matrix: Array) -> list[Array]:
    """Return the matrix's strongly connected blocks, whose eigenvalues are cheaper to find."""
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
    driven = (matrix != resting * np.eye(len(matrix))).any(axis=1)
    return matrix[driven][:, driven]


def _inner_gains(laws: Sequence[LinearLaw]) -> Array:
    """Return kp, ki and kd of the rate loops, each as a column."""
    return np.array([law.inner for law in laws], float).T[:, :, None]


def _readings(
    plant: SensedPlant, law: LinearLaw, x: Array, slope: Array
) -> tuple[Array, Array, Array]:
    """Return the angle and its rate as the law sees them, and the body rate, from x and x'."""
    angle, rate = plant.c @ x, plant.true_c @ slope
    body_rate = plant.to_body @ rate
    return (
        (plant.to_body @ angle, body_rate, body_rate) if law.body_axes else (angle, rate, body_rate)
    )


def _states(plant: SensedPlant, signals: int) -> tuple[Array, list[Array]]:
    """Return the rows that pick the plant's states, and those of further signals on each axis."""
    states, axes = plant.b.shape
    rows = np.eye(states + signals * axes)
    return rows[:states], list(rows[states:].reshape(signals, axes, -1))


def _sampled(
    plant: SensedPlant, held: tuple[Array, Array], laws: Sequence[LinearLaw], loop: Loop
) -> Array:
    """Return the matrix of one step of the loop. Each signal is a row of weights on the state."""
    whole, fraction = divmod(loop.delay_s * loop.rate_hz, 1.0)
    waiting, remembered = math.ceil(whole + fraction), 0 if laws[0].inner is None else 3
    order = filter_length(laws) - 1
    x, (integral, filtered, last_drive, *rest) = _states(plant, 3 + order + remembered + waiting)
    shaping, rest = rest[:order], rest[order:]
    kp, ki, kd = _columns(laws, "kp", "ki", "kd")
    retained = np.array([[loop.retained(law.filter_s)] for law in laws])
    angle, rate, body_rate = _readings(plant, laws[0], x, plant.a @ x + plant.b @ last_drive)
    derivative = retained * filtered - (1 - retained) * rate
    command = -kp * angle + integral + kd * derivative
    memory = [integral - ki * loop.dt * angle, derivative]
    inner_memory = []
    if remembered:
        (kp, ki, kd), (integral, filtered, last) = _inner_gains(laws), rest[:remembered]
        error = command - body_rate
        differenced = error if laws[0].derivative_on_error else -body_rate
        derivative = retained * filtered + (1 - retained) * (differenced - last) * loop.rate_hz
        command = kp * error + integral + kd * derivative
        inner_memory = [integral + ki * loop.dt * error, derivative, differenced]
    if any(law.output_filter for law in laws):
        filters = [in_steps(law, order + 1) for law in laws]
        command, shaping = through_filters(filters, command, shaping)
    commands = [command, *rest[remembered:]]  # newest first
    drive = (1 - fraction) * commands[int(whole)] + fraction * commands[waiting]
    after = [held[0] @ x + held[1] @ drive, *memory, drive, *shaping, *inner_memory]
    return _without_idle_states(np.concatenate([*after, *commands[:waiting]]), resting=1.0)


def _continuous(plant: SensedPlant, laws: Sequence[LinearLaw], loop: Loop) -> Array:
    """Return the analogue loop's state matrix, with a second-order Padé form of the delay.

    The drive is first treated as one more state, since an unfiltered derivative can make it
    depend on itself. It is then solved for.
    """
    axes, order = plant.b.shape[1], filter_length(laws) - 1
    x, (integral, filtered, first, second, *rest, drive) = _states(plant, 7 + order)
    shaping, inner = rest[:order], rest[order:]
    kp, ki, kd, filter_s = _columns(laws, "kp", "ki", "kd", "filter_s")
    delay, raw = loop.delay_s, filter_s == 0
    slope = plant.a @ x + plant.b @ drive
    angle, rate, body_rate = _readings(plant, laws[0], x, slope)
    command = -kp * angle + integral + kd * np.where(raw, -rate, filtered)
    smoothing = np.where(raw, 0.0, (-rate - filtered) / np.where(raw, 1.0, filter_s))
    memory, inner_memory = [-ki * angle, smoothing], [0 * each for each in inner]
    if laws[0].inner is not None:
        (kp, ki, kd), error = _inner_gains(laws), command - body_rate
        differenced = error if laws[0].derivative_on_error else -body_rate
        # An analogue rate loop cannot differentiate without some filter; half a step stands in.
        derivative = (differenced - inner[1]) / np.where(raw, loop.dt / 2, filter_s)
        command = kp * error + inner[0] + kd * derivative
        inner_memory = [ki * error, derivative]
    if any(law.output_filter for law in laws):
        filters = [in_s(law, order + 1, loop.dt) for law in laws]
        command, shaping = through_filters(filters, command, shaping)
    pade = np.vstack([second, command - 12 * first - 6 * second]) * (1 / delay if delay else 0.0)
    slopes = np.vstack([slope, *memory, pade, *shaping, *inner_memory])
    given = command - (12 * second if delay else 0.0)
    solved = np.linalg.solve(np.eye(axes) - given[:, -axes:], given[:, :-axes])
    return _without_idle_states(slopes[:, :-axes] + slopes[:, -axes:] @ solved, resting=0.0)
