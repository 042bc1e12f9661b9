"""Watching telemetry and targets against a platform's guards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hardware.session.divergence import USUAL_LIMIT_DEG, Divergence
from model.base.errors import InputError
from model.base.numerals import show
from model.base.samples import ANGLES, COLUMNS, RATES, WHEEL_CHANNELS, WHEELS, Samples
from model.base.units import AXES
from model.config.guards import Action
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform

_DEFAULT_SHARE = 0.95  # of the tilt stop or the top wheel speed, where no limit is stated
_CLEAR_SHARE = 0.9  # a guard that has tripped is set again below this share of its limit
_DIVERGENCE, _DIVERGENCE_ALARM_S = "divergence", 10.0
_TILTS = slice(ANGLES.start, ANGLES.stop - 1)


class Breach(NamedTuple):
    """A guard that has tripped: a sentence for the operator, and the action to take."""

    text: str
    action: Action


@dataclass(frozen=True)
class Guard:
    """A limit on the size of some of the samples' columns."""

    title: str
    unit: str
    columns: slice
    limit: float
    action: Action

    def watched(self, axes: Sequence[int]) -> dict[str, str]:
        """Return what each column that it watches is called, on a platform with these free axes."""
        by_axis = dict(zip(COLUMNS[self.columns], AXES, strict=False))
        if self.columns == WHEELS:  # all of them, however they lie
            numbered = {name: f"wheel {n} speed" for n, name in enumerate(WHEEL_CHANNELS, 1)}
            return {name: f"{axis} {self.title}" for name, axis in by_axis.items()} | numbered
        free = {name: axis for name, axis in by_axis.items() if AXES.index(axis) in axes}
        return {name: f"{axis} {self.title}" for name, axis in free.items()}


def guards_of(platform: Platform) -> list[Guard]:
    """Return a platform's guards on tilt [deg], rate [deg/s] and wheel speed [rpm].

    Where no limit is stated, it is 95% of the tilt stop or of the top wheel speed, or else
    infinite.
    """
    stated, stop = platform.guards, platform.body.tilt_stop_deg if platform.body else None
    top_rpm = float(platform.top_wheel_rpm.min()) if platform.wheels else math.inf
    tilt = stated.tilt_deg or _DEFAULT_SHARE * (stop or math.inf)
    wheel = stated.wheel_rpm or _DEFAULT_SHARE * top_rpm
    return [
        Guard("tilt", "°", _TILTS, tilt, stated.tilt_action),
        Guard("rate", "°/s", RATES, stated.rate_deg_s or math.inf, stated.rate_action),
        Guard("wheel speed", "rpm", WHEELS, wheel, stated.wheel_action),
    ]


class GuardMonitor:
    """Checks samples and targets against a platform's guards.

    A guard acts only once as its limit is passed, so that the operator can fly back from beyond it.
    """

    def __init__(self, platform: Platform | None = None) -> None:
        guards = guards_of(platform) if platform else []
        self.axes = tuple(platform.axis_indices if platform else range(len(AXES)))  # the free ones
        watching = [(guard, guard.watched(self.axes)) for guard in guards]
        self._guards = [
            (guard, names) for guard, names in watching if names and guard.limit < math.inf
        ]
        self._fastest = (platform and platform.guards.rate_deg_s) or math.inf
        stop = platform.body.tilt_stop_deg if platform and platform.body else None
        self._furthest = min((platform and platform.guards.tilt_deg) or math.inf, stop or math.inf)
        self.alarms: tuple[str, ...] = ()
        self._divergence, self._diverged_s = None, -math.inf
        if platform:
            limit = platform.guards.divergence_deg or USUAL_LIMIT_DEG
            wraps = platform.body is not None and platform.loop.wrap
            self._divergence = Divergence(self.axes, limit, wraps=wraps)
        self._on_divergence: Action = platform.guards.divergence_action if platform else "warn"

    def check_target(self, target_deg: Sequence[float]) -> None:
        """Raise InputError for a target [deg] whose roll or pitch is beyond the tilt limit."""
        for axis, angle in zip(AXES[:2], target_deg, strict=False):
            if abs(angle) > self._furthest and AXES.index(axis) in self.axes:
                limit = f"the tilt limit of {self._furthest:g}°"
                raise InputError(f"a {axis} target of {angle:g}° lies beyond {limit}")

    def check_rates(self, target_deg_s: Sequence[float]) -> None:
        """Raise InputError for a rate target [deg/s] that lies beyond the rate guard."""
        for axis in self.axes:
            if abs(rate := target_deg_s[axis]) > self._fastest:
                limit = f"the rate limit of {self._fastest:g}°/s"
                raise InputError(f"a {AXES[axis]} rate target of {rate:g}°/s lies beyond {limit}")

    def check_manoeuvre(self, manoeuvre: Manoeuvre, *, of_rates: bool = False) -> None:
        """Raise InputError if any of its targets, or of its rate targets, lies beyond a guard."""
        if of_rates:
            for _, target in manoeuvre.of_rates().targets:
                self.check_rates(target)
            return
        self.check_target(manoeuvre.start_deg)
        for _, target in manoeuvre.targets:
            self.check_target((np.abs(target) + np.abs(manoeuvre.sine_amplitude_deg)).tolist())

    def watch(
        self, samples: Samples, *, armed: bool = False, of_rates: bool = False
    ) -> list[Breach]:
        """Return the guards that these samples trip. What is not known neither trips nor clears.

        Only an `armed` platform can diverge. With `of_rates`, it is judged by its rate targets.
        """
        breaches, alarms = [], set(self.alarms) - {_DIVERGENCE}
        if self._divergence and not armed:
            self._divergence.forget()
        elif self._divergence and (text := self._divergence.watch(samples, of_rates=of_rates)):
            if self._on_divergence == "stop" or _DIVERGENCE not in self.alarms:
                breaches.append(Breach(text, self._on_divergence))
            self._diverged_s = samples.time_s[-1]
        if len(samples) and samples.time_s[-1] - self._diverged_s < _DIVERGENCE_ALARM_S:
            alarms.add(_DIVERGENCE)
        for guard, names in self._guards:
            peaks = np.fmax.reduce(np.abs(samples.columns(list(names))), axis=0)
            if guard.title in alarms:
                if np.fmax.reduce(peaks) < _CLEAR_SHARE * guard.limit:
                    alarms.remove(guard.title)
            elif np.any(peaks > guard.limit):
                alarms.add(guard.title)
                worst = int(np.nanargmax(peaks))
                value, limit = (show(x, guard.unit) for x in (peaks[worst], guard.limit))
                text = f"{list(names.values())[worst]} of {value} passed its limit of {limit}"
                breaches.append(Breach(text, guard.action))
        self.alarms = tuple(sorted(alarms))
        return breaches
