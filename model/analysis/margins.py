"""Gain, phase and delay margins: how far each axis's loop may change before it turns unstable.

The loop is broken at one axis's command, and the other axes' loops stay closed. A margin is then
the very change at which a pole of the whole loop crosses into instability.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from model.analysis.frequency import (
    BrokenLoop,
    Crossings,
    Response,
    delay_response,
    frequencies,
    gain_crossings,
    is_clear,
    phase_crossings,
    phase_margin,
)
from model.analysis.stability import SensedPlant, sensed_plants
from model.base.arrays import Array
from model.config.platform import Platform
from model.laws.law import LinearLaw
from model.laws.loop_settings import Loop
from model.plants import plant_of
from model.timeseries.metrics import finite

_SLOW_NOTCH = 0.01  # rad/s; this is above the rate of any orbit
_LIGHT_DAMPING = 0.2  # a resonance with less is sharper than the usual frequencies resolve
_NEAR_RESONANCE = np.geomspace(1e-4, 0.1, 10)  # shares of its frequency, to either side
_TOWARDS_ZERO = np.geomspace(0.01, 1, 6, endpoint=False)  # shares of the usual lowest frequency
_FINE_POINTS_PER_DECADE = 120
_ZOOM = 400  # the points that are added about each crossover
_LONGEST_BLENDED_STEPS = 300  # a longer delay margin is at so low a frequency that a blend is exact


class Crossover(NamedTuple):
    """A margin, and the frequency at which the loop would oscillate if it were used up."""

    margin: float  # dB or degrees; a negative gain margin is by how much the gain may fall
    frequency: float  # rad/s


class AxisMargins(NamedTuple):
    """Every margin of one axis. Crossovers come nearest to instability first."""

    gain: list[Crossover]
    phase: list[Crossover]
    delay_s: float  # by how much the delay may grow; infinite if no delay is too long

    @property
    def upward_db(self) -> float:
        """How much the gain may rise [dB], which is infinite if there is no limit."""
        return min((margin for margin, _ in self.gain if margin >= 0), default=math.inf)

    @property
    def downward_db(self) -> float:
        """How much the gain may fall [dB], as a positive number that may be infinite."""
        return min((-margin for margin, _ in self.gain if margin < 0), default=math.inf)

    @property
    def gain_db(self) -> float:
        """The lesser of the upward and the downward margin [dB]."""
        return min(self.upward_db, self.downward_db)

    @property
    def phase_deg(self) -> float:
        """The least shift of phase [deg], lag or lead, that makes the loop oscillate."""
        return min((abs(margin) for margin, _ in self.phase), default=math.inf)

    def summary(self) -> dict[str, float | None]:
        """Return the four margins as the commands give them in JSON; None if it is unlimited."""
        return {
            "upward_gain_margin_db": finite(self.upward_db),
            "downward_gain_margin_db": finite(self.downward_db),
            "phase_margin_deg": finite(self.phase_deg),
            "delay_margin_s": finite(self.delay_s),
        }


def _nearest_first(crossovers: Iterable[Crossover]) -> list[Crossover]:
    return sorted(crossovers, key=lambda each: abs(each.margin))


def least_of(margins: Sequence[AxisMargins]) -> AxisMargins:
    """Return margins that are the least of each kind among one or more others."""
    gain, phase, delays = zip(*margins, strict=True)
    return AxisMargins(_nearest_first(chain(*gain)), _nearest_first(chain(*phase)), min(delays))


def above_notches(platform: Platform) -> float:
    """Return the frequency [rad/s] below which a crossover is no margin.

    Momentum kept in orbit puts slow zeros on the imaginary axis, and the loop's gain dips through
    1 at each, whatever the gains.
    """
    if platform.body is not None and platform.orbit is None:
        return 0.0
    transfers = (plant_of(platform).transfer(platform, axis) for axis in range(len(platform.axes)))
    zeros = np.concatenate([np.roots(each.numerator) for each in transfers])
    notches = (np.abs(zeros.real) < 1e-3 * np.abs(zeros)) & (np.abs(zeros) < _SLOW_NOTCH)
    return 1.5 * float(np.abs(zeros[notches]).max(initial=0.0))


def _with_resonances(omega: Array, plant: SensedPlant, slowest: float) -> Array:
    """Return the frequencies from `slowest` up, with more about each sharp resonance."""
    poles = np.linalg.eigvals(plant.a)
    sharp = poles.imag[np.abs(poles.real) < _LIGHT_DAMPING * poles.imag]
    near = np.outer(sharp, 1 + np.append(-_NEAR_RESONANCE, _NEAR_RESONANCE))
    merged = np.union1d(omega, near[(omega[0] < near) & (near < omega[-1])])
    return merged[merged >= min(slowest, omega[-2])]


class MarginScreen:
    """A platform prepared once, on which the least margins of many gains are found quickly."""

    def __init__(self, platform: Platform) -> None:
        usual, slowest = frequencies(platform), above_notches(platform)
        omega = np.append(usual[0] * _TOWARDS_ZERO, usual)
        self._loops = [
            BrokenLoop(plant, platform.loop, _with_resonances(omega, plant, slowest))
            for plant in sensed_plants(platform)
        ]
        self.coupled = any(each.coupled for each in self._loops)

    def least(
        self, laws: Sequence[LinearLaw], enough: tuple[float, float] | None = None
    ) -> tuple[Array, Array]:
        """Return the gain margin [dB], up or down, and the phase margin [deg] of each axis.

        The laws' gains are arrays over the candidates, and the results are [candidate, axis]. Where
        both margins are above those that are `enough`, they may be given as infinite.
        """
        found = []
        for each in self._loops:
            response = each.response(laws)
            margins = np.full((2, *response.shape[:-1]), np.inf)
            wanted = ~is_clear(response, *enough) if enough else np.ones(margins.shape[1:], bool)
            if len(response := response[wanted]):
                crossings = phase_crossings(response, each.omega, sampled=not each.loop.continuous)
                gain = np.abs(crossings.nearest(response.shape[:-1]))
                margins[:, wanted] = gain, phase_margin(response)
            found.append(margins)
        gain, phase = reduce(np.minimum, found)
        return gain, phase


def _fine_frequencies(platform: Platform) -> Array:
    """Return frequencies that resolve every turn of the delay's phase."""
    usual, loop = frequencies(platform), platform.loop
    lowest, highest = usual[0] * _TOWARDS_ZERO[0], usual[-1]
    if loop.continuous:
        highest = min(1000 * highest, 30 / loop.delay_s if loop.delay_s else math.inf)
    count = round(_FINE_POINTS_PER_DECADE * math.log10(highest / lowest))
    even = np.linspace(0, highest, 50 + round(5 * highest * loop.delay_s))[1:-1]
    return np.union1d(np.geomspace(lowest, highest, max(count, 2)), even[even > lowest])


def _blended_delay_margin(response: Response, omega: Array, loop: Loop, steps: int) -> float:
    """Return the least further delay [s], within `steps`, that puts the loop through −1.

    A fraction f of a step blends two commands, so it also lowers the gain. The loop is on the edge
    where the f that solves L·z^−n·(1 − f + f/z) = −1 is real, and between 0 and 1.
    """
    back, present = np.exp(-1j * omega * loop.dt), loop.delay_s * loop.rate_hz
    needed = -delay_response(loop, omega) / response / back ** int(present)
    ahead, scale = 1 / back, 1 / (1 - back)
    for whole in range(int(present), int(present) + steps):
        f, needed = (1 - needed) * scale, needed * ahead
        at = np.flatnonzero(f.imag[:-2] * f.imag[1:-1] < 0)
        share = f.imag[at] / (f.imag[at] - f.imag[at + 1])
        smooth = np.abs(f[at + 1] - f[at]) < 1
        real = np.append((f[at] + share * (f[at + 1] - f[at])).real[smooth], f[-1].real)
        found = real[(real >= max(present - whole, 0)) & (real <= 1)]
        if len(found):
            return float(whole + found.min() - present) * loop.dt
    return math.inf


def _delay_margin(response: Response, omega: Array, loop: Loop) -> float:
    crossings = gain_crossings(response, omega)
    by_phase = float((np.radians(crossings.margin % 360) / crossings.omega).min(initial=math.inf))
    if loop.continuous:
        return 0.0 if abs(response[-1]) > 1 else by_phase
    steps = int(min(by_phase * loop.rate_hz, _LONGEST_BLENDED_STEPS)) + 4
    blended = _blended_delay_margin(response, omega, loop, steps)
    return blended if math.isfinite(blended) else by_phase


def _crossings(response: Response, omega: Array, loop: Loop) -> tuple[Crossings, Crossings]:
    return (
        phase_crossings(response, omega, sampled=not loop.continuous),
        gain_crossings(response, omega),
    )


def _zoom(omega: Array, found: Sequence[Crossings]) -> Array:
    """Return many more frequencies in the intervals that hold a crossover."""
    at = np.unique(np.searchsorted(omega, np.concatenate([each.omega for each in found])))
    at = at[(at > 0) & (at < len(omega))]
    added = np.linspace(omega[at - 1], omega[at], max(_ZOOM // max(len(at), 1), 12))
    return added[1:-1].ravel()


def find_margins(platform: Platform, laws: Sequence[LinearLaw]) -> list[AxisMargins]:
    """Return each axis's margins under one linear law for each, over all the targets."""
    loop, slowest, fine = platform.loop, above_notches(platform), _fine_frequencies(platform)
    by_axis: list[list[AxisMargins]] = [[] for _ in laws]
    with np.errstate(all="ignore"):
        for plant in sensed_plants(platform):
            omega = _with_resonances(fine, plant, slowest)
            first = BrokenLoop(plant, loop, omega).response(laws)
            added = _zoom(omega, _crossings(first, omega, loop))
            both = np.hstack([first, BrokenLoop(plant, loop, added).response(laws)])
            omega, order = np.unique(np.append(omega, added), return_index=True)
            for axis, response in enumerate(both[:, order]):
                gain, phase = (
                    list(map(Crossover, found.margin.tolist(), found.omega.tolist()))
                    for found in _crossings(response, omega, loop)
                )
                by_axis[axis].append(AxisMargins(gain, phase, _delay_margin(response, omega, loop)))
    return list(map(least_of, by_axis))
