"""Frequency responses of the loop and their crossovers, for whole batches of gains at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from model.analysis.output_filter import filter_response
from model.analysis.stability import SensedPlant
from model.base.arrays import Array, Flags
from model.config.platform import Platform
from model.laws.law import LinearLaw
from model.laws.loop_settings import Loop
from model.plants import plant_of
from model.plants.plant import hold

Response: TypeAlias = NDArray[np.complex128]

_POINTS_PER_DECADE = 40
_WIDEST_DB = 150.0  # a wider margin is a pole or a zero on the imaginary axis
_UNCOUPLED = 1e-7  # of two axes' own responses: less than this between them is rounding error


def _imaginary(omega: Array) -> Response:
    return np.asarray(1j * omega, np.complex128)


def dead_time(loop: Loop) -> float:
    """Return the loop's delay plus the half step by which a held command is late on average [s]."""
    return loop.delay_s + (0.0 if loop.continuous else loop.dt / 2)


def frequencies(platform: Platform) -> Array:
    """Return frequencies [rad/s] from far below the manoeuvre's up to the Nyquist frequency."""
    slowest, fastest = 0.02 / platform.manoeuvre.duration_s, math.pi * platform.loop.rate_hz
    return np.geomspace(slowest, fastest, round(_POINTS_PER_DECADE * math.log10(fastest / slowest)))


def plant_response(platform: Platform, axis: int, omega: Array) -> Response:
    """Return the response from an axis's command to its angle, with the other axes held still.

    The hold counts as dead time, which is true only well below the Nyquist frequency.
    """
    numerator, denominator = plant_of(platform).transfer(platform, axis)
    s = _imaginary(omega)
    late = np.exp(-s * dead_time(platform.loop))
    return np.polyval(numerator, s) / np.polyval(denominator, s) * late


def delay_response(loop: Loop, omega: Array) -> Response:
    """Return the response of the loop's delay. A fraction of a step blends two commands."""
    s = _imaginary(omega)
    if loop.continuous:
        return np.exp(-s * loop.delay_s)
    whole, fraction = divmod(loop.delay_s * loop.rate_hz, 1.0)
    blend = 1 - fraction + fraction * np.exp(-s * loop.dt)
    return np.asarray(np.exp(-s * loop.dt * whole) * blend, np.complex128)


class _Terms(NamedTuple):
    """The responses of the operations that a law is made of."""

    integral: Response
    smoothing: Response  # of the derivative's filter
    slope: Response  # of the derivative that a rate loop takes, with that filter


def _analogue_terms(omega: Array, filter_s: Array | float, least_filter_s: float = 0.0) -> _Terms:
    s = _imaginary(omega)
    slope_filter_s = np.where(filter_s, filter_s, least_filter_s)
    return _Terms(1 / s, 1 / (filter_s * s + 1), s / (slope_filter_s * s + 1))


def _terms(omega: Array, filter_s: Array, loop: Loop) -> _Terms:
    if loop.continuous:
        return _analogue_terms(omega, filter_s, loop.dt / 2)
    step = np.expm1(_imaginary(omega) * loop.dt)  # z − 1
    retained = np.vectorize(loop.retained, otypes=[float])(filter_s)
    smoothing = (1 - retained) / (1 - retained / (1 + step))
    return _Terms(
        np.asarray(loop.dt / step, np.complex128),
        smoothing,
        smoothing * step / (1 + step) / loop.dt,
    )


def _minus_command(
    law: LinearLaw, terms: _Terms, angle: Response, rate: Response, body_rate: Response
) -> Response:
    """Return minus the law's output for these readings, as [candidate, ...the readings' shape]."""

    def spread(gains: Sequence[float]) -> list[Array]:
        return [np.reshape(gain, np.shape(gain) + (1,) * angle.ndim) for gain in gains]

    kp, ki, kd = spread((law.kp, law.ki, law.kd))
    outer = kp * angle + ki * (terms.integral * angle) + kd * (terms.smoothing * rate)
    if law.inner is None:
        return outer
    kp, ki, kd = spread(law.inner)
    error = outer + body_rate
    differenced = error if law.derivative_on_error else body_rate
    return (kp + ki * terms.integral) * error + kd * (terms.slope * differenced)


def law_response(law: LinearLaw, omega: Array, sensor_lag_s: float = 0.0) -> Response:
    """Return an analogue law's response from the true angle to minus the command.

    The gains may be arrays, and the result is then [candidate, frequency]. The angle is read
    through `sensor_lag_s`, and the gyro is not. Any `output_filter` is left out.
    """
    s = _imaginary(omega)
    return _minus_command(
        law, _analogue_terms(omega, law.filter_s), 1 / (sensor_lag_s * s + 1), s, s
    )


class BrokenLoop:
    """The loop's exact response at some frequencies, broken at each axis's command in turn.

    It is sampled, held and delayed as the firmware's is, and the other axes' loops are closed.
    """

    def __init__(self, plant: SensedPlant, loop: Loop, omega: Array) -> None:
        self.loop, self.omega = loop, omega
        a, b, identity = plant.a, plant.b, np.eye(len(plant.a))
        shift, last_drive = 1j * omega[:, None, None], b
        if not loop.continuous:  # z − 1 and the step's change keep their digits at low frequencies
            shift, (a, b) = np.expm1(shift * loop.dt), hold(a, b, loop.dt)
            a, last_drive = a - identity, last_drive / (1 + shift)
        x = np.linalg.solve(shift * identity - a, b[None])
        angle, rate = plant.c @ x, plant.true_c @ plant.a @ x + plant.true_c @ last_drive
        readings = np.array([angle, rate, plant.to_body @ angle, plant.to_body @ rate])
        readings = np.moveaxis(readings, 1, -1) * delay_response(loop, omega)
        self._readings = np.ascontiguousarray(readings)  # [reading, axis, command, frequency]
        own = np.sqrt(np.abs(np.einsum("riif->rif", readings)))
        felt = np.abs(readings) > _UNCOUPLED * own[:, :, None] * own[:, None]
        self._coupled = bool(felt[:, ~np.eye(len(plant.c), dtype=bool)].any())

    def _row(self, law: LinearLaw, readings: Response) -> Response:
        angle, rate, body_angle, body_rate = readings
        seen = (body_angle, body_rate) if law.body_axes else (angle, rate)
        filter_s = np.reshape(law.filter_s, np.shape(law.filter_s) + (1,) * angle.ndim)
        row = _minus_command(law, _terms(self.omega, filter_s, self.loop), *seen, body_rate)
        if law.output_filter is None:
            return row
        shaping = filter_response(law, self.omega, self.loop)
        return row * (shaping if angle.ndim == 1 else shaping[..., None, :])

    def alone(self, law: LinearLaw, axis: int) -> Response:
        """Return one axis's response while the other axes get no command."""
        return self._row(law, self._readings[:, axis, axis])

    def response(self, laws: Sequence[LinearLaw]) -> Response:
        """Return [candidate, axis, frequency] for a law on each axis, whose gains may be arrays."""
        axes = range(len(laws))
        if not self._coupled:
            return np.stack([self.alone(laws[axis], axis) for axis in axes], axis=-2)
        rows = [np.moveaxis(self._row(laws[i], self._readings[:, i]), -2, 0) for i in axes]
        return np.stack([_with_others_closed(rows, axis) for axis in axes], axis=-2)


def _with_others_closed(rows: Sequence[Response], axis: int) -> Response:
    """Return what is left of the matrix `rows[output][input]` once all other loops are closed."""
    left = {(i, j): each for i, row in enumerate(rows) for j, each in enumerate(row)}
    for closed in set(range(len(rows))) - {axis}:
        relief = 1 / (1 + left[closed, closed])
        left = {
            (i, j): each - left[i, closed] * relief * left[closed, j]
            for (i, j), each in left.items()
            if closed not in (i, j)
        }
    return left[axis, axis]


class Crossings(NamedTuple):
    """The crossovers of many responses, in one list."""

    response: NDArray[np.intp]  # which of the responses, counted flat, each belongs to
    margin: Array
    omega: Array

    def nearest(self, shape: tuple[int, ...]) -> Array:
        """Return each response's margin that is nearest to zero; infinite if it has none."""
        nearest, widest_first = np.full(shape, np.inf), np.argsort(-np.abs(self.margin))
        nearest.flat[self.response[widest_first]] = self.margin[widest_first]
        return nearest


def _changes(loop: Response, side: Flags) -> tuple[NDArray[np.intp], NDArray[np.intp], Response]:
    """Return where `side` changes, by response and frequency, with the values before and after."""
    rows, at = np.divmod(np.flatnonzero(side[..., :-1] != side[..., 1:]), loop.shape[-1] - 1)
    return rows, at, loop.reshape(-1, loop.shape[-1])[rows, [at, at + 1]] + 1e-300


def _between(omega: Array, at: NDArray[np.intp], share: Array) -> Array:
    return omega[at] * (omega[at + 1] / omega[at]) ** share


def gain_crossings(loop: Response, omega: Array) -> Crossings:
    """Return the phase margins [deg] of `loop[..., frequency]`, where its gain crosses 1."""
    rows, at, (before, after) = _changes(loop, loop.real**2 + loop.imag**2 > 1)
    change = np.log(after / before)
    share = -np.log(np.abs(before)) / change.real
    phase = np.angle(before) + share * change.imag
    return Crossings(rows, np.degrees(phase) % 360 - 180, _between(omega, at, share))


def phase_crossings(loop: Response, omega: Array, *, sampled: bool) -> Crossings:
    """Return the gain margins [dB] of `loop[..., frequency]`, where it is real and negative.

    That may be so at zero frequency, as for a top-heavy table. The frequencies of a `sampled` loop
    end at the Nyquist frequency, where it is always real.
    """
    flat = loop.reshape(-1, len(omega))
    inner = flat[:, :-1] if sampled else flat
    rows, at, (before, after) = _changes(inner, inner.imag > 0)
    change = np.log(after / before)
    # Half a turn between two frequencies is a pole or a zero on the axis, and no crossover.
    true = (np.abs(change.imag) < 2) & (
        before.real / np.abs(before) + after.real / np.abs(after) < 0
    )
    share = -np.angle(-before[true]) / change.imag[true]
    gains = np.abs(before[true]) * np.exp(share * change.real[true])
    found = [(rows[true], gains, _between(omega, at[true], share))]

    first, second, last = flat[:, 0], flat[:, 1], flat[:, -1]
    steady = np.abs(second - first) < 0.05 * (omega[1] / omega[0] - 1) * -first.real
    for crosses, values, frequency in (
        (steady, first, 0.0),
        (sampled & (last.real < 0), last, omega[-1]),
    ):
        found.append(
            (np.flatnonzero(crosses), -values.real[crosses], np.full(crosses.sum(), frequency))
        )
    rows, gains, at_omega = map(np.concatenate, zip(*found, strict=True))
    margins = -20 * np.log10(gains)
    kept = np.abs(margins) <= _WIDEST_DB
    return Crossings(rows[kept], margins[kept], at_omega[kept])


def phase_margin(loop: Response, times: Response | float = 1.0) -> Array:
    """Return the least margin [deg] of each `(loop * times)[..., frequency]`; infinite if none.

    Where the gain rises through 1, as it does below a pendulum's swing, a lead is as good as a lag.
    """
    loop = loop * times
    found = gain_crossings(loop, np.arange(1.0, loop.shape[-1] + 1))
    before = loop.reshape(-1, loop.shape[-1])[found.response, found.omega.astype(int) - 1]
    margins = np.where(np.abs(before) > 1, found.margin, np.abs(found.margin))
    nearest = found._replace(margin=margins).nearest(loop.shape[:-1])
    return np.where(np.abs(loop[..., -1]) > 1, 0.0, nearest)  # still above 1 at the last frequency
