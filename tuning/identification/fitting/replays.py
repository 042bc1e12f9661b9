"""Simulating the windows of a log again, for many trial platforms at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from model.base.arrays import Array
from model.base.samples import MOST_WHEELS
from model.base.units import RPM
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform
from model.config.wheels import Wheels
from model.laws import LAWS
from model.laws.law import Law
from model.laws.loop_settings import Sensors
from model.simulator.batch_state import BatchState
from tuning.identification.fitting import parameters
from tuning.identification.fitting.regression import body_rates
from tuning.identification.fitting.stretches import Stretch, resampled

# The parts of the state in which a window starts. The first two are also what is compared.
ANGLE, RATE, MOMENTUM, INTEGRAL = (slice(first, first + 3) for first in range(0, 12, 3))
_START_SIZE = 9 + MOST_WHEELS
_WHEEL_STARTS = [6, 7, 8, *range(12, _START_SIZE)]
WHEELS = slice(6, None)  # the compared channels that hold each wheel's momentum
MOST_STEPS = 400  # of a window that is driven by its torques
_MOST_COMPARED = 1200
_SETTLING_S = 0.3  # the commands that were on their way when a window opened are not known
_QUIETEST = 2e-5  # rad or rad/s: no channel is trusted further, not even a simulator's
_PID = LAWS["pid"]


def _wrapped(angles: Array) -> Array:
    return angles - math.tau * np.round(angles / math.tau)


def _at_steps(trace: Array, steps: Array, shifts: Array) -> Array:
    """Return `trace[step, channel, trial]` at fractional steps, shifted for each trial."""

    def at(values: Array, position: Array) -> Array:
        before = np.floor(position).astype(int).clip(0, len(trace) - 2)
        early = values[before]
        return early + (values[before + 1] - early) * (position - before)[:, None, None]

    found = at(trace, steps + shifts[0])
    for trial in np.flatnonzero(shifts != shifts[0]):
        found[..., [trial]] = at(trace[..., [trial]], steps + shifts[trial])
    return found


class Replay(ABC):
    """The base class of the ways to simulate a log's windows and compare them with the log.

    The state at each window's start is unknown too, and is fitted along with the platform.
    """

    on_wheels_clock = False
    """Whether it is flown from the wheel columns, so that the skew shifts the attitude instead."""

    def __init__(self, platform: Platform, windows: Sequence[Stretch], stored: Array) -> None:
        """Prepare the windows. `stored[window, wheel]` is a first guess of the momenta [N·m·s]."""
        self.platform = platform.but(
            body=platform.rigid[0].but(tilt_stop_deg=None),
            manoeuvre=Manoeuvre.model_construct(duration_s=1.0),
            sensors=Sensors(),
        )
        self.windows = windows
        self.compared = [each[:: -(-len(each) // _MOST_COMPARED)] for each in windows]
        self.observed = [self._observe(each) for each in self.compared]  # [sample, channel]
        self.wheel_starts = _WHEEL_STARTS[: platform.wheel_count]
        self.starts = np.zeros((len(windows), _START_SIZE))
        self.starts[:, ANGLE] = [each.angles[0] for each in windows]
        self.starts[:, RATE] = [body_rates(each)[0] for each in windows]
        self.starts[:, self.wheel_starts] = stored

    @property
    def stored(self) -> Array:
        """The first guess of the wheels' momentum, as [window, wheel]."""
        return self.starts[:, self.wheel_starts]

    def _observe(self, window: Stretch) -> Array:
        speeds = np.full((len(window), self.platform.wheel_count), np.nan)
        if window.wheel_speeds is not None and not self.on_wheels_clock:
            speeds = np.where(self.platform.allocation.any(axis=1), window.wheel_speeds, np.nan)
        return np.hstack([window.logged_angles, window.rates, speeds * self.platform.wheel_inertia])

    def judged(self, index: int) -> slice:
        """Return the channels by which a window's fit is judged: its angles, or its rates."""
        return RATE if self.windows[index].by_rates else ANGLE

    def floor(self, vector: Array) -> Array:
        """Return the least error that each channel is believed to have."""
        # The wheels' momentum is compared in N·m·s, so its floor follows the body's size.
        size = vector[parameters.INERTIA][self.platform.axis_indices].mean()
        return _QUIETEST * np.concatenate([np.ones(6), np.full(len(self.wheel_starts), size)])

    def reach(self, figures: Array) -> Array:
        """Return how far each part of a start may be from its first guess; 0 if it is known."""
        free, reach = self.platform.axis_indices, np.zeros(_START_SIZE)
        reach[ANGLE][free] = reach[RATE][free] = 0.1
        reach[2] *= any(window.has_angle[2] for window in self.windows)
        turning = np.asarray(self.platform.allocation.any(axis=1))
        reach[self.wheel_starts] = 0.5 * figures[parameters.INERTIA][free].mean() * turning
        return reach

    def errors(self, figures: Array, starts: Array, chosen: Sequence[int]) -> list[Array]:
        """Return simulated minus logged, as [sample, channel, trial], for each chosen window.

        The arguments are `figures[trial, parameter]` and `starts[trial, chosen window, part]`.
        """
        cases, errors = [self._case(each) for each in figures], []
        batches: dict[str, BatchState] = {}  # packing the cases takes longer than flying a window
        for place, index in enumerate(chosen):
            law, values = self._gains(self.windows[index])
            if law.name not in batches:
                batches[law.name] = BatchState(cases, law, values)
            batch = batches[law.name].anew(values)
            trace, dt = self._fly(index, batch, figures, starts[:, place])
            errors.append(self._compare(index, trace, dt, figures))
        return errors

    def _case(self, vector: Array) -> Platform:
        return parameters.with_figures(self.platform, vector)

    def _gains(self, _window: Stretch) -> tuple[Law, Array]:
        """Return the law and its values. Where the loop is open, they are never used."""
        return _PID, np.zeros((1, len(self.platform.axes), len(_PID.names)))

    @abstractmethod
    def _fly(
        self, index: int, batch: BatchState, vector: Array, starts: Array
    ) -> tuple[Array, float]:
        """Return a window's trace of `_traced_rows`, and the time between its samples."""

    @staticmethod
    def _traced_rows(batch: BatchState) -> list[int]:
        paths = ("angle", "sensor.angle_error", "body_rate")
        rows = [row for path in paths for row in batch.channel_rows(path)]
        return rows + batch.wheel_rows("sensed_momentum")

    def _compare(self, index: int, trace: Array, dt: float, vector: Array) -> Array:
        """Return the trace less the samples, at the samples' own times."""
        time, observed = self.compared[index].time, self.observed[index]
        free, wraps = np.array(self.platform.axis_indices), self.platform.loop.wrap
        if not np.abs(trace[-1]).max() < 1e6:  # a trial may diverge
            trace = np.nan_to_num(trace.clip(-1e6, 1e6), nan=1e6)
        angles, sensor_errors, rates, momenta = np.split(trace, len(free) * np.arange(1, 4), axis=1)
        angles = np.unwrap(angles, axis=0) if wraps else angles
        rates = rates * (1 + vector[:, parameters.GYRO_SCALE][:, free].T)
        position, skew = (time - time[0]) / dt, vector[:, parameters.SKEW] / dt
        flown = np.zeros((*observed.shape, len(vector)))
        flown[:, np.r_[free, 3 + free]] = _at_steps(
            np.hstack([angles + sensor_errors, rates]), position, skew * self.on_wheels_clock
        )
        if np.isfinite(observed[:, WHEELS]).any():
            flown[:, WHEELS] = _at_steps(momenta, position, -skew)
        errors = flown - observed[:, :, None]
        if wraps:
            errors[:, ANGLE] = _wrapped(errors[:, ANGLE])
        return errors


class WheelReplay(Replay):
    """A replay of the body alone under its wheels' logged motion, which needs no law or drive."""

    on_wheels_clock = True

    def __init__(self, platform: Platform, windows: Sequence[Stretch], stored: Array) -> None:
        dt = max(min(w.interval for w in windows), max(w.duration for w in windows) / MOST_STEPS)
        self._by_speeds, self._torques = windows[0].wheel_speeds is not None, []
        spin = platform.wheel_axes[:, platform.axis_indices]
        for window in windows:
            impulse = window.impulse
            if window.wheel_speeds is not None:
                impulse = -window.wheel_speeds * platform.wheel_inertia
            assert impulse is not None
            edges = window.time[0] + np.arange(math.ceil(window.duration / dt) + 1) * dt
            self._torques.append(
                np.diff(resampled(window.time, impulse @ spin, edges), axis=0) / dt
            )
        # One ideal wheel on each free axis stands for all the real ones.
        ideal = Wheels(max_torque_nm=(1.0,) * 3).but(inertia_kg_m2=platform.wheel_inertia.mean())
        loop = platform.loop.but(rate_hz=1 / dt, wrap=False)
        super().__init__(platform.but(wheels=ideal, loop=loop), windows, stored @ spin)

    def reach(self, figures: Array) -> Array:
        """Return how far each part of a start may be from its first guess; 0 if it is known."""
        reach = super().reach(figures)
        reach[self.wheel_starts] *= not self._by_speeds
        return reach

    def _case(self, vector: Array) -> Platform:
        bare = [
            *parameters.GAINS,
            *parameters.TORQUE_LIMITS,
            *parameters.MOMENTUM_LIMITS,
            *parameters.EXTRA_FRICTIONS,
        ]
        bare += [
            parameters.DELAY,
            parameters.LAG,
            *([parameters.FRICTION, parameters.DRY_FRICTION] * self._by_speeds),
        ]
        return super()._case(parameters.changed(vector, bare, parameters.blank()[bare]))

    def _fly(self, index: int, batch: BatchState, _: Array, starts: Array) -> tuple[Array, float]:
        batch.place(starts[:, ANGLE], starts[:, RATE], starts[:, self.wheel_starts])
        torques, rows = self._torques[index], self._traced_rows(batch)
        _, trace = batch.advance(len(torques), traced_rows=rows, schedule=torques, open_loop=True)
        return trace, self.platform.loop.dt


class CommandReplay(Replay):
    """A replay of the wheels and the body under the logged commands, which needs no law.

    Where the wheels' speeds were logged, those alone are compared.
    """

    def __init__(
        self, platform: Platform, windows: Sequence[Stretch], stored: Array, memory_s: float = 0.0
    ) -> None:
        """Prepare the windows. `memory_s` is how long a duty or speed drive remembers a command.

        If it is given, the wheels' speeds at a window's start follow from the commands before it.
        """
        self._loop_dt, self._memory_s = platform.loop.dt, memory_s
        self._runs = list(dict.fromkeys(window.whole or window for window in windows))
        interval = min(window.interval for window in windows)
        dt = min(max(self._loop_dt, interval / 4), interval)
        loop = platform.loop.but(rate_hz=1 / dt, wrap=False)
        super().__init__(platform.but(loop=loop), windows, stored)

    @property
    def start_speeds(self) -> list[int]:
        """The places of the wheels' speeds where each run begins, if they matter."""
        count = len(self._runs) * len(self.wheel_starts) if self._memory_s else 0
        return parameters.START_SPEEDS[:count]

    def _observe(self, window: Stretch) -> Array:
        observed = super()._observe(window)
        if window.wheel_speeds is not None:
            observed[:, ANGLE] = observed[:, RATE] = np.nan
        return observed

    def judged(self, index: int) -> slice:
        """Return the channels by which a window's fit is judged."""
        return super().judged(index) if self.windows[index].wheel_speeds is None else WHEELS

    def reach(self, figures: Array) -> Array:
        """Return how far each part of a start may be from its first guess; 0 if it is known."""
        reach = super().reach(figures)
        reach[:6] *= self.windows[0].wheel_speeds is None
        reach[self.wheel_starts] *= not self._memory_s
        return reach

    def momenta(self, vector: Array) -> list[Array]:
        """Return the wheels' momentum in each window, as [sample, wheel, trial]."""
        law, values = self._gains(self.windows[0])
        fresh, found = BatchState([self._case(each) for each in vector], law, values), []
        for index, window in enumerate(self.windows):
            starts = np.tile(self.starts[index], (len(vector), 1))
            trace, dt = self._fly(index, fresh.anew(values), vector, starts)
            position = (window.time - window.time[0]) / dt
            found.append(_at_steps(trace[:, -len(self.wheel_starts) :], position, np.zeros(1)))
        return found

    def _fly(
        self, index: int, batch: BatchState, vector: Array, starts: Array
    ) -> tuple[Array, float]:
        window, dt, wheels = self.windows[index], self.platform.loop.dt, len(self.wheel_starts)
        run, rows = window.whole or window, batch.wheel_rows("momentum")
        history = math.floor((window.time[0] - run.time[0]) / dt + 1e-6)
        lead = min(math.ceil((self._memory_s + _SETTLING_S) / dt), history)
        edges = window.time[0] + np.arange(-lead, math.ceil(window.duration / dt) + 1) * dt
        commands = window.commands_over(edges, self._loop_dt)[:, self.platform.axis_indices]
        speeds = vector[:, parameters.BIAS_SPEEDS[:wheels]]
        first = self._runs.index(run) * wheels
        if lead == history and len(places := self.start_speeds[first : first + wheels]) == wheels:
            speeds = speeds + vector[:, places]
        batch.table[rows] = (speeds / RPM * self.platform.wheel_inertia).T
        batch.advance(lead, schedule=commands[:lead], open_loop=True)
        momenta = batch.table[rows].T if self._memory_s else starts[:, self.wheel_starts]
        batch.place(starts[:, ANGLE], starts[:, RATE], momenta)
        _, trace = batch.advance(
            len(commands) - lead,
            traced_rows=self._traced_rows(batch),
            schedule=commands[lead:],
            open_loop=True,
        )
        return trace, dt


class TargetReplay(Replay):
    """A replay of the whole closed loop, given only the logged targets and the gains."""

    def _observe(self, window: Stretch) -> Array:
        observed = super()._observe(window)
        observed[window.time < window.time[0] + min(_SETTLING_S, window.duration / 10)] = np.nan
        return observed

    def reach(self, figures: Array) -> Array:
        """Return how far each part of a start may be from its first guess; 0 if it is known."""
        reach = super().reach(figures)
        flown = [each.gains for each in self.windows if each.gains and each.gains.law.integral]
        for index, axis in zip(self.platform.axis_indices, self.platform.axes, strict=True):
            stiffness = [g.of(axis)["kp"] * g.of(axis).get("rate_kp", 1.0) for g in flown]
            reach[INTEGRAL][index] = 0.3 * np.abs(stiffness).max(initial=0.0)
        return reach

    def _gains(self, window: Stretch) -> tuple[Law, Array]:
        assert window.gains is not None
        return window.gains.law, window.gains.array[None]

    def _fly(self, index: int, batch: BatchState, _: Array, starts: Array) -> tuple[Array, float]:
        window, dt, free = self.windows[index], self.platform.loop.dt, self.platform.axis_indices
        every = max(int(window.interval / dt + 0.01), 1)
        steps = math.ceil(window.duration / dt / every) * every
        schedule = window.targets_at(window.time[0] + np.arange(steps + 1) * dt)[:, free]
        batch.place(starts[:, ANGLE], starts[:, RATE], starts[:, self.wheel_starts])
        batch.write("target", schedule[0])
        if batch.law.integral:
            batch.table[batch.law_rows(batch.law.integral)] = starts[:, INTEGRAL][:, free].T
        rows = self._traced_rows(batch)
        _, trace = batch.advance(steps, traced_rows=rows, trace_every=every, schedule=schedule)
        return trace, every * dt
