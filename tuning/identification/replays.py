"""Windows of a log flown again by the compiled step, for many trial platforms at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from model.arrays import Array
from model.flight import Flight
from model.laws import LAWS
from model.manoeuvre import Manoeuvre
from model.platform import Platform
from tuning.identification import figures as fig
from tuning.identification.regression import body_rates
from tuning.identification.stretches import Stretch, resampled

# What is compared; and, with the integral, the state in which a window starts.
ANGLE, RATE, MOMENTUM, INTEGRAL = (slice(first, first + 3) for first in range(0, 12, 3))
MOST_STEPS = 400  # of a window that is driven by its torques
_MOST_COMPARED = 1200
_SETTLING_S = 0.3  # the commands that were on their way when a window opened are not known
_PID = LAWS["pid"]


def _wrapped(angles: Array) -> Array:
    return angles - math.tau * np.round(angles / math.tau)


class Replay(ABC):
    """The state at each window's start is as unknown as the platform, and is fitted with it."""

    def __init__(self, platform: Platform, windows: Sequence[Stretch], stored: Array) -> None:
        """`stored[window, axis]` is a first guess of the wheels' momentum."""
        still = Manoeuvre.model_construct(duration_s=1.0)
        self.platform = platform.but(
            body=platform.rigid[0].but(tilt_stop_deg=None), manoeuvre=still
        )
        self.windows = windows
        self.compared = [each[:: -(-len(each) // _MOST_COMPARED)] for each in windows]
        self.observed = [self._observe(each) for each in self.compared]  # [sample, channel]
        self.starts = np.zeros((len(windows), 12))
        self.starts[:, ANGLE] = [each.angles[0] for each in windows]
        self.starts[:, RATE] = [body_rates(each)[0] for each in windows]
        self.starts[:, MOMENTUM] = stored

    def _observe(self, window: Stretch) -> Array:
        return np.hstack([window.angles, window.rates])

    @abstractmethod
    def reach(self, figures: Array) -> Array:
        """How far each unknown part of a start may be from its first guess."""

    @abstractmethod
    def errors(self, figures: Array, starts: Array, chosen: Sequence[int]) -> list[Array]:
        """Flown less logged, [sample, channel, trial], for each chosen window.

        `figures[trial, figure]`, `starts[trial, chosen window, part]`.
        """

    @staticmethod
    def _motion_reach(figures: Array) -> Array:
        return np.concatenate([np.full(6, 0.1), 0.5 * figures[fig.INERTIA]])

    @staticmethod
    def _place(flight: Flight, figures: Array, starts: Array) -> None:
        from scipy.spatial.transform import Rotation

        tensors = np.array([fig.tensor_of(each) for each in figures])
        own = np.einsum("tij,twj->twi", tensors, starts[..., RATE]).reshape(-1, 3)
        flat = starts.reshape(-1, 12)
        attitude = Rotation.from_euler("ZYX", flat[:, ANGLE][:, ::-1]).as_quat()
        flight.table[flight.plant_rows("attitude")] = np.roll(attitude, 1, axis=1).T
        flight.table[flight.plant_rows("momentum")] = (own + flat[:, MOMENTUM]).T
        flight.table[flight.wheel_rows("momentum")] = flat[:, MOMENTUM].T
        flight.table[flight.plant_rows("stored")] = flat[:, MOMENTUM].T

    def _compare(self, index: int, trace: Array, dt: float, figures: Array) -> Array:
        """`trace[step, channel, trial]` against the samples, at their own times."""
        time, observed = self.compared[index].time, self.observed[index]
        position = (time - time[0]) / dt
        before = position.astype(int).clip(max=len(trace) - 2)
        with np.errstate(invalid="ignore", over="ignore"):  # a trial may diverge
            change = trace[before + 1] - trace[before]
            change[:, ANGLE] = _wrapped(change[:, ANGLE])
            flown = trace[before] + change * (position - before)[:, None, None]
            errors = np.nan_to_num(flown.clip(-1e6, 1e6), nan=1e6) - observed[:, :, None]
        errors[:, ANGLE] = _wrapped(errors[:, ANGLE])
        errors[:, RATE] += figures[:, fig.GYRO_BIAS].T
        return errors


class Driven(Replay):
    """The body alone, under the torques that were logged. It needs to know nothing of the law."""

    def __init__(self, platform: Platform, windows: Sequence[Stretch], stored: Array) -> None:
        longest = max(each.duration for each in windows)
        dt = max(min(each.interval for each in windows), longest / MOST_STEPS)
        super().__init__(platform.but(loop=platform.loop.but(rate_hz=1 / dt)), windows, stored)
        self._by_speeds = windows[0].wheel_speeds is not None
        times = np.arange(math.ceil(longest / dt) + 1) * dt
        impulses = [resampled(w.time, self._impulse(w), w.time[0] + times) for w in windows]
        self._impulses = np.stack(impulses, axis=-1)  # [step, axis, window]

    def _impulse(self, window: Stretch) -> Array:
        if window.wheel_speeds is not None:
            return -window.wheel_speeds * self.platform.wheel_inertia
        assert window.impulse is not None
        return window.impulse

    def reach(self, figures: Array) -> Array:
        return self._motion_reach(figures)[: 6 if self._by_speeds else 9]

    def errors(self, figures: Array, starts: Array, chosen: Sequence[int]) -> list[Array]:
        ideal = fig.blank()
        bare = [*fig.GAIN, *fig.TORQUE_LIMIT, *fig.MOMENTUM_LIMIT, fig.DELAY, fig.LAG]
        bare += [fig.FRICTION, fig.DRY_FRICTION] if self._by_speeds else []
        cases = [
            fig.with_figures(self.platform, fig.changed(f, bare, ideal[bare])) for f in figures
        ]
        # A PID with no gain to speak of gives out its integral, so the torque is written there.
        flight = Flight(cases, _PID, np.tile([0.0, 1e-30, 0.0, 0.0], (len(chosen), 3, 1)))
        self._place(flight, figures, starts)
        dt, impulses = self.platform.loop.dt, self._impulses[:, :, None, chosen]
        shifted = impulses + np.gradient(impulses, dt, axis=0) * figures[:, fig.SKEW, None]
        torques = np.diff(shifted, axis=0).reshape(len(impulses) - 1, 3, -1) / dt

        inlet = flight.law_rows("memory.integral")
        rows = flight.channel_rows("angle") + flight.channel_rows("body_rate")
        flight.advance(0)
        trace = [flight.table[rows]]
        for torque in torques:
            flight.table[inlet] = torque
            flight.advance(1)
            trace.append(flight.table[rows])
        traces = np.reshape(trace, (len(trace), 6, len(cases), len(chosen)))
        return [self._compare(i, traces[..., k], dt, figures) for k, i in enumerate(chosen)]


class Steered(Replay):
    """The whole loop, given only the targets that were logged and the gains."""

    def _observe(self, window: Stretch) -> Array:
        speeds = np.full((len(window), 3), np.nan)
        speeds = speeds if window.wheel_speeds is None else window.wheel_speeds
        observed = np.hstack([window.angles, window.rates, speeds * self.platform.wheel_inertia])
        observed[window.time < window.time[0] + min(_SETTLING_S, window.duration / 10)] = np.nan
        return observed

    def reach(self, figures: Array) -> Array:
        gains = [each.gains.array[:, 0] for each in self.windows if each.gains]
        return np.concatenate([self._motion_reach(figures), 0.3 * np.abs(gains).max(axis=0)])

    def errors(self, figures: Array, starts: Array, chosen: Sequence[int]) -> list[Array]:
        cases = [fig.with_figures(self.platform, each) for each in figures]
        return [self._fly(i, cases, figures, starts[:, k, None]) for k, i in enumerate(chosen)]

    def _fly(self, index: int, cases: Sequence[Platform], figures: Array, starts: Array) -> Array:
        window, dt = self.windows[index], self.platform.loop.dt
        assert window.gains is not None
        steps = math.ceil(window.duration / dt)
        schedule = window.targets_at(window.time[0] + np.arange(steps + 1) * dt)
        flight = Flight(cases, window.gains.law, window.gains.array[None])
        self._place(flight, figures, starts)
        flight.write("target", schedule[0])
        if window.gains.law is _PID:
            flight.table[flight.law_rows("memory.integral")] = starts[:, 0, INTEGRAL].T
        rows = [
            row for name in ("angle", "body_rate", "momentum") for row in flight.channel_rows(name)
        ]
        every = max(int(window.interval / dt + 0.01), 1)
        _, trace = flight.advance(steps, traced_rows=rows, trace_every=every, schedule=schedule)
        return self._compare(index, trace, every * dt, figures)
