"""Noticing that an axis runs away from its target, as it does when a motor is reversed."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from model.base.samples import Samples
from model.base.units import AXES

USUAL_LIMIT_DEG = 10.0
_LEGS = 4  # stretches of the motion away from the target, each of which must be faster
_SHORTEST_LEG_S = 0.2  # so that a push by hand is over before the last one
_FASTER = 1.04
_SPIN_DEG = 360.0  # of motion away from the target without turning back
_STEEPEST_PITCH_DEG = 60.0  # beyond which roll and yaw swing, whatever the body does
_LONGEST_GAP_S, _SETTLED_S = 2.0, 3.0


class _Axis:
    """The motion of one angle or rate, cut into legs of a least length and duration."""

    def __init__(self, limit: float, *, of_rate: bool, wraps: bool) -> None:
        self._leg, self._of_rate, self._wraps = limit / _LEGS, of_rate, wraps
        self._mark: tuple[float, float] | None = None  # the time and value where this leg began
        self._speeds: deque[float] = deque(maxlen=_LEGS)  # of successive legs away from the target
        self._direction = self._away = 0.0
        self._target = self._settled_s = 0.0
        self._step = 0.0  # the error just after the last step of the target, until it has settled
        self.error = 0.0

    def forget(self) -> None:
        self._mark, self._away = None, 0.0
        self._speeds.clear()

    def _between(self, first: float, second: float) -> float:
        return math.remainder(second - first, 360) if self._wraps else second - first

    def _note_steps(self, time_s: float, target: float) -> None:
        stepped = self._mark is None or abs(self._between(self._target, target)) > self._leg
        self._target = target
        if stepped:
            self._step = abs(self.error)
        if stepped or abs(self.error) > self._leg:
            self._settled_s = time_s + _SETTLED_S
        elif time_s > self._settled_s:
            self._step = 0.0

    def runs_away(self, time_s: float, value: float, target: float) -> bool:
        self.error = self._between(target, value)
        self._note_steps(time_s, target)
        if self._mark is None:
            self._mark = time_s, value
        seconds, moved = time_s - self._mark[0], self._between(self._mark[1], value)
        if abs(moved) < self._leg or seconds < _SHORTEST_LEG_S - 1e-6:
            return False
        self._mark, direction = (time_s, value), math.copysign(1, moved)
        if direction != self._direction:
            self._direction, self._away = direction, 0.0
            self._speeds.clear()
        # Some firmware goes the long way round, whatever its platform file says.
        if min(direction * self.error, direction * (value - target)) < abs(moved) / 2:
            self._speeds.clear()
            return False
        self._away += abs(moved)
        self._speeds.append(abs(moved) / seconds)
        if self._of_rate:  # an overshoot, or a wheel that is full, does not turn it the wrong way
            wrong_way = direction * value > self._step / 2 and direction * target <= 0
            return wrong_way and len(self._speeds) == _LEGS
        worse = abs(self.error) > self._step + (_LEGS - 1) * self._leg  # than a swing can explain
        return self._away > _SPIN_DEG or (worse and self._accelerates())

    def _accelerates(self) -> bool:
        faster = [later > _FASTER * each for each, later in pairwise(self._speeds)]
        return faster == [True] * (_LEGS - 1)


class Divergence:
    """Watches the free axes of an armed platform, on the platform's own clock.

    A sound loop slows an axis that moves away from its target, whatever set it moving. So an axis
    diverges if it gains speed away from its target over `limit_deg` and 0.8 s, or spins on for two
    turns. Under the rate law, it diverges if its rate grows the wrong way by that many deg/s.
    """

    def __init__(self, axes: Sequence[int], limit_deg: float, *, wraps: bool = True) -> None:
        self._angles = {axis: _Axis(limit_deg, of_rate=False, wraps=wraps) for axis in axes}
        self._rates = {axis: _Axis(limit_deg, of_rate=True, wraps=False) for axis in axes}
        self._time_s = -math.inf

    def forget(self) -> None:
        """Start afresh, as when the platform is disarmed."""
        for each in (*self._angles.values(), *self._rates.values()):
            each.forget()

    def watch(self, samples: Samples, *, of_rates: bool = False) -> str:
        """Take the next samples, and return a sentence that names a diverging axis, or ""."""
        axes = self._rates if of_rates else self._angles
        values = samples.rates_deg_s if of_rates else samples.angles_deg
        targets = samples.target_rates_deg_s if of_rates else samples.targets_deg
        for time_s, row, aims in zip(
            samples.time_s.tolist(), values.tolist(), targets.tolist(), strict=True
        ):
            steep = not of_rates and abs(row[1]) > _STEEPEST_PITCH_DEG
            if steep or time_s - self._time_s > _LONGEST_GAP_S:
                self.forget()
            self._time_s = time_s
            for index, axis in axes.items():
                known = math.isfinite(row[index] + aims[index])
                if known and axis.runs_away(time_s, row[index], aims[index]):
                    self.forget()
                    away = f"{abs(axis.error):.0f}{'°/s' if of_rates else '°'}"
                    return (
                        f"{AXES[index]} runs away from its target, and is {away} off: a motor or "
                        "a sensor may be reversed, a wheel may be full, or the gains unstable"
                    )
        return ""
