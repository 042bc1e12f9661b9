"""Watching gains that are on trial, for oscillation and for divergence."""

import math
from collections import deque

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import AXES, short_way
from model.config.platform import Platform
from tuning.autotune.room import Room

_SWINGS = 6  # half cycles that must follow one another
_LASTING = 0.75  # a swing that keeps this share of its size over two cycles is not dying away
_NOISE_SIGMAS = 8.0
_LEAST_RATE_DEG_S = 0.5
_WIDE_DEG = 1.5  # from one side to the other; a smaller swing matters only if it is also violent
_VIOLENT_SHARE = 0.4  # of the acceleration that the wheels can give
_GROWING = 1.6  # over two cycles; such a swing matters as soon as it is wider than the wander
_WANDER_SIGMAS = 6.0  # of the angle's noise, from one side to the other; a stiff loop follows it
_SLACK_DEG, _JUMP_DEG = 6.0, 0.9
_BRAKING_S = 1.5  # for which a table that is moving may go on, when it is given a target
# Following a restless target shakes a table too, but by no more than its wheels can give.
_STEADY_S, _BEYOND_FOLLOWING = 4.0, 8.0
_ABOVE_THE_SINE = 1.5  # times the frequency of a target's sine, which the table is meant to follow
_STOP_SHARE, _AHEAD_S = 0.9, 0.3  # of the room for tilt, which a table must not be about to take


class _Swings:
    """The turning points of one axis's rate since its target last jumped."""

    def __init__(self, least_deg_s: float, violent_deg_s2: float, wander_deg: float) -> None:
        self._least, self._violent, self._wander = least_deg_s, violent_deg_s2, wander_deg
        self._turns: deque[tuple[float, float]] = deque(maxlen=_SWINGS + 1)
        self._way, self._extreme = 1.0, (0.0, -math.inf)

    def forget(self) -> None:
        self._turns.clear()

    def frequency_of_oscillation(self, time_s: float, rate: float, violence: float) -> float:
        """Take a rate [deg/s], and return any lasting oscillation's frequency [rad/s], or 0.

        With a `violence` above 0, only a swing counts that is so many times as violent as need be.
        """
        if self._way * (rate - self._extreme[1]) > 0:
            self._extreme = time_s, rate
        if not self._way * (self._extreme[1] - rate) > self._least:
            return 0.0
        self._turns.append(self._extreme)
        self._way, self._extreme = -self._way, (time_s, rate)
        if len(self._turns) <= _SWINGS:
            return 0.0
        halves_s, changes = np.abs(np.diff(self._turns, axis=0)).T
        if (
            halves_s.max() > 2.5 * halves_s.min()
            or changes[-2:].sum() < _LASTING * changes[:2].sum()
        ):
            return 0.0
        frequency, change = math.pi / halves_s.mean(), changes[-4:].min()
        grows = changes[-2:].sum() > _GROWING * changes[:2].sum() and (np.diff(changes) > 0).all()
        grows = grows and changes[-1] / frequency > self._wander
        matters = not violence and (grows or change / frequency > _WIDE_DEG)
        matters = matters or change / 2 * frequency > max(violence, 1.0) * self._violent
        return frequency if matters else 0.0


class TrialWatch:
    """Finds the first sign that gains must be taken back. It is given every sample in order."""

    def __init__(self, twin: Platform, *, of_rates: bool) -> None:
        self._free, self._of_rates, self._room = twin.axis_indices, of_rates, Room(twin)
        self._wraps = twin.loop.wrap and not of_rates
        sensors = twin.sensors
        self._gyro_noise = sensors.rate_noise_deg_s
        self._angle_noise = math.hypot(sensors.angle_noise_deg, sensors.angle_step_deg / 2)
        self._violent = _VIOLENT_SHARE * np.degrees(twin.agility[0])
        self._sine = 0.0 if of_rates else twin.manoeuvre.sine_frequency
        self._swings: list[_Swings] = []
        self._last = Samples.blank()
        self._target, self._allowed = np.full(3, np.nan), np.zeros(3)
        self._steady_target, self._moved_s = np.full(3, np.nan), -math.inf
        self.oscillation_rad_s = 0.0
        """The frequency of the oscillation that was found, or 0."""

    def fault(self, samples: Samples) -> str:
        """Return what is wrong, as in "roll oscillates at 2.1 Hz", or "" if nothing is."""
        if (rates := self._rates(samples)) is None:
            return ""
        return self._divergence(samples, rates[-1]) or self._oscillation(samples, rates)

    def shaking(self, samples: Samples) -> str:
        """Return only a violent oscillation, as `fault` does. This is for gains that were kept."""
        rates = self._rates(samples)
        return "" if rates is None else self._oscillation(samples, rates, violent=True)

    def _rates(self, samples: Samples) -> Array | None:
        """Return the newest samples' rates [deg/s], from the angles where there is no gyro."""
        joined, self._last = Samples.joined([self._last, samples]), samples[-1:]
        if len(joined) < 2:
            return None
        rates = joined.rates_deg_s[1:]
        interval = np.diff(joined.time_s).clip(1e-6)
        has_gyro = np.isfinite(rates[-1])
        rates = np.where(
            has_gyro, rates, short_way(np.diff(joined.angles_deg, axis=0)) / interval[:, None]
        )
        if not self._swings:
            noise = np.where(has_gyro, self._gyro_noise, 1.4 * self._angle_noise / interval[-1])
            least = np.maximum(_NOISE_SIGMAS * noise, _LEAST_RATE_DEG_S)[self._free]
            wander = 0.0 if self._of_rates else _WANDER_SIGMAS * self._angle_noise
            self._swings = [
                _Swings(*each, wander) for each in zip(least, self._violent, strict=True)
            ]
        return rates

    def _divergence(self, samples: Samples, rates: Array) -> str:
        targets = (samples.target_rates_deg_s if self._of_rates else samples.targets_deg)[-1]
        errors = targets - (samples.rates_deg_s if self._of_rates else samples.angles_deg)[-1]
        errors = np.abs(short_way(errors) if self._wraps else errors)
        moved = ~(np.abs(targets - self._target) < 0.05)[self._free]
        if moved.any():  # one axis's move also disturbs the others
            largest = np.nan_to_num(errors[self._free]).max()
            coasting = 0.0 if self._of_rates else _BRAKING_S * np.nan_to_num(np.abs(rates))
            allowed = 1.2 * errors + 0.3 * largest + coasting + _SLACK_DEG
            self._allowed = np.fmax(self._allowed, allowed)
            self._target = targets
        ahead = np.abs(samples.angles_deg[-1] + _AHEAD_S * np.nan_to_num(rates))
        for axis in self._free:
            if errors[axis] > self._allowed[axis]:
                return f"{AXES[axis]} moves away from its target"
            outward = samples.angles_deg[-1, axis] * rates[axis] > 0
            if AXES[axis] != "yaw" and outward and ahead[axis] > _STOP_SHARE * self._room.tilt_deg:
                return f"{AXES[axis]} is about to meet its stop"
        return ""

    def _oscillation(self, samples: Samples, rates: Array, *, violent: bool = False) -> str:
        targets = (samples.target_rates_deg_s if self._of_rates else samples.targets_deg)[-1]
        moved = np.nan_to_num(np.abs(targets - self._steady_target))[self._free].max()
        self._moved_s = samples.time_s[-1] if moved > 0.05 else self._moved_s
        is_steady = samples.time_s[-1] - self._moved_s > _STEADY_S
        violence = violent * (1.0 if is_steady else _BEYOND_FOLLOWING)
        self._steady_target, times = targets, samples.time_s[-len(rates) :].tolist()
        for axis, swings in zip(self._free, self._swings, strict=True):
            if moved > _JUMP_DEG and not self._sine:
                swings.forget()
            for time_s, rate in zip(times, rates[:, axis].tolist(), strict=True):
                frequency = swings.frequency_of_oscillation(time_s, rate, violence)
                if frequency > _ABOVE_THE_SINE * self._sine:
                    self.oscillation_rad_s = frequency
                    return f"{AXES[axis]} oscillates at {frequency / math.tau:.2g} Hz"
        return ""
