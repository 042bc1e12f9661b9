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


def _weights(law: LinearLaw) -> list[float]:
    """Return the factors by which the law's `_paths` add up to minus its output."""
    outer = [law.kp, law.ki, law.kd]
    if law.inner is None:
        return outer
    kp, ki, kd = law.inner
    on_error = (kp, ki, kd) if law.derivative_on_error else (kp, ki)
    return [kp, ki, kd, *(inner * each for inner in on_error for each in outer)]


def _paths(
    law: LinearLaw, terms: _Terms, angle: Response, rate: Response, body_rate: Response
) -> list[Response]:
    """Return the response of each path from these readings through the law, with unit gains."""
    outer = [angle, terms.integral * angle, terms.smoothing * rate]
    if law.inner is None:
        return outer
    inner = (1.0, terms.integral, terms.slope)
    on_error = inner if law.derivative_on_error else inner[:2]
    return [
        *(term * body_rate for term in inner),
        *(term * each for term in on_error for each in outer),
    ]


def _minus_command(
    law: LinearLaw, terms: _Terms, angle: Response, rate: Response, body_rate: Response
) -> Response:
    """Return minus the law's output for these readings, as [candidate, ...the readings' shape]."""
    pairs = zip(_weights(law), _paths(law, terms, angle, rate, body_rate), strict=True)
    return np.asarray(sum(np.reshape(w, np.shape(w) + (1,) * angle.ndim) * p for w, p in pairs))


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
        self.coupled = bool(felt[:, ~np.eye(len(plant.c), dtype=bool)].any())
        self._known_paths: dict[tuple[object, ...], Array] = {}

    def _row(self, law: LinearLaw, axis: int, alone: bool) -> Response:
        """Return the response of an axis's law to every command, or to its own `alone`."""
        readings = self._readings[:, axis, axis] if alone else self._readings[:, axis]
        shape = readings.shape[1:]

        def signals(filter_s: Array) -> tuple[_Terms, Response, Response, Response]:
            angle, rate = readings[2:] if law.body_axes else readings[:2]
            return _terms(self.omega, filter_s, self.loop), angle, rate, readings[3]

        if isinstance(law.filter_s, np.ndarray):
            filter_s = law.filter_s.reshape(law.filter_s.shape + (1,) * len(shape))
            row = _minus_command(law, *signals(filter_s))
        else:  # all candidates have the same paths, so one product of matrices gives every response
            form = axis, alone, law.filter_s, law.body_axes, law.derivative_on_error, not law.inner
            if form not in self._known_paths:
                paths = np.array(_paths(law, *signals(np.array(law.filter_s))))
                self._known_paths[form] = paths.reshape(len(paths), paths[0].size).view(float)
            factors = _weights(law)
            weights = np.empty((*np.broadcast(*factors).shape, len(factors)))
            for path, factor in enumerate(factors):
                weights[..., path] = factor
            row = (weights @ self._known_paths[form]).view(complex)
            row = row.reshape(weights.shape[:-1] + shape)
        if law.output_filter is None:
            return row
        shaping = filter_response(law, self.omega, self.loop)
        return row * (shaping if alone else shaping[..., None, :])

    def alone(self, law: LinearLaw, axis: int) -> Response:
        """Return one axis's response while the other axes get no command."""
        return self._row(law, axis, alone=True)

    def response(self, laws: Sequence[LinearLaw]) -> Response:
        """Return [candidate, axis, frequency] for a law on each axis, whose gains may be arrays."""
        axes = range(len(laws))
        if self.coupled:
            rows = [np.moveaxis(self._row(laws[i], i, alone=False), -2, 0) for i in axes]
            by_axis = [_with_others_closed(rows, axis) for axis in axes]
        else:
            by_axis = [self.alone(laws[axis], axis) for axis in axes]
        return np.concatenate([each[..., None, :] for each in by_axis], axis=-2)


def _with_others_closed(rows: Sequence[Response], axis: int) -> Response:
    """Return what is left of the matrix `rows[output][input]` once all other loops are closed."""
    left = {(i, j): each for i, row in enumerate(rows) for j, each in enumerate(row)}
    for closed in set(range(len(rows))) - {axis}:
        relief = 1 / (1 + left[closed, closed])
        fed_back = {i: each * relief for (i, j), each in left.items() if j == closed != i}
        left = {
            (i, j): each - fed_back[i] * left[closed, j]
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
        nearest, widest_first = np.full(shape, np.inf), (-np.abs(self.margin)).argsort()
        nearest.put(self.response[widest_first], self.margin[widest_first])
        return nearest


def _changes(
    loop: Response, side: Flags, usable: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], Response, Response]:
    """Return where `side` changes within the first `usable` frequencies.

    That is the response, the frequency, the value there, and the logarithm of its change.
    """
    values, sides = loop.ravel(), side.ravel()
    (places,) = (sides[:-1] != sides[1:]).nonzero()
    places = places[places % loop.shape[-1] < usable - 1]
    before, after = values[places] + 1e-300, values[places + 1] + 1e-300
    return *np.divmod(places, loop.shape[-1]), before, np.log(after / before)


def _between(omega: Array, at: NDArray[np.intp], share: Array) -> Array:
    return omega[at] * (omega[at + 1] / omega[at]) ** share


def _unit_gains(loop: Response) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, Array, Flags]:
    """Return each gain crossover's response, interval, share of it, margin, and if it falls."""
    rows, at, before, change = _changes(loop, np.abs(loop) > 1, loop.shape[-1])
    before = np.log(before)
    share = -before.real / change.real
    margins = np.degrees(before.imag + share * change.imag) % 360 - 180
    return rows, at, share, margins, before.real > 0


def gain_crossings(loop: Response, omega: Array) -> Crossings:
    """Return the phase margins [deg] of `loop[..., frequency]`, where its gain crosses 1."""
    rows, at, share, margins, _ = _unit_gains(loop)
    return Crossings(rows, margins, _between(omega, at, share))


def phase_crossings(loop: Response, omega: Array, *, sampled: bool) -> Crossings:
    """Return the gain margins [dB] of `loop[..., frequency]`, where it is real and negative.

    That may be so at zero frequency, as for a top-heavy table. The frequencies of a `sampled` loop
    end at the Nyquist frequency, where it is always real.
    """
    flat = loop.reshape(-1, len(omega))
    rows, at, before, change = _changes(flat, flat.imag > 0, len(omega) - sampled)
    before = np.log(-before)
    # Half a turn between two frequencies is a pole or a zero on the axis, and no crossover.
    true = (np.abs(change.imag) < 2) & (np.cos(before.imag + change.imag / 2) > 0)
    before, change = before[true], change[true]
    share = -before.imag / change.imag
    gains = np.exp(before.real + share * change.real)

    first, second, last = flat[:, 0], flat[:, 1], flat[:, -1].real
    (steady,) = (np.abs(second - first) < -0.05 * (omega[1] / omega[0] - 1) * first.real).nonzero()
    (nyquist,) = (last < (0 if sampled else -np.inf)).nonzero()
    rows = np.concatenate([rows[true], steady, nyquist])
    gains = np.concatenate([gains, -first.real[steady], -last[nyquist]])
    ends = [0.0] * len(steady) + [omega[-1]] * len(nyquist)
    at_omega = np.concatenate([_between(omega, at[true], share), ends])
    margins = -20 * np.log10(gains)
    kept = np.abs(margins) <= _WIDEST_DB
    return Crossings(rows[kept], margins[kept], at_omega[kept])


def is_clear(loop: Response, gain_db: float, phase_deg: float) -> Flags:
    """Return which of `loop[..., frequency]` plainly have these margins, without finding them.

    That is so where the gain is far from 1 at both ends, and wherever it comes near, the phase
    lags by less than 180° − `phase_deg`. A loop that is not clear may still have the margins.
    """
    size, factor = np.abs(loop), 10 ** (gain_db / 20)
    high, low = size > factor, size < 1 / factor
    lagging = (loop.imag < 0) & (loop.real > -math.cos(math.radians(phase_deg)) * size)
    zones = high.view(np.uint8) + 2 * low.view(np.uint8) + 4 * lagging.view(np.uint8)
    stays = (zones[..., :-1] & zones[..., 1:]).all(axis=-1)
    return np.asarray(stays & (high[..., 0] | low[..., 0]) & low[..., -1])


def phase_margin(loop: Response, times: Response | float = 1.0) -> Array:
    """Return the least margin [deg] of each `(loop * times)[..., frequency]`; infinite if none.

    Where the gain rises through 1, as it does below a pendulum's swing, a lead is as good as a lag.
    """
    if isinstance(times, np.ndarray) or times != 1:
        loop = loop * times
    rows, _, share, margins, falls = _unit_gains(loop)
    found = Crossings(rows, np.where(falls, margins, np.abs(margins)), share)
    nearest = found.nearest(loop.shape[:-1])
    return np.where(np.abs(loop[..., -1]) > 1, 0.0, nearest)  # still above 1 at the last frequency
