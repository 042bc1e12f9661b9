"""A batch of closed loops in flight: the table that the kernel works on, by name."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from model.arrays import Array
from model.kernel.channel import Channel
from model.kernel.lanes import WIDTH
from model.kernel.layout import Layout, Leg
from model.kernel.records import Rows
from model.laws.law import Law
from model.plants import check_law, plant_of
from model.platform import Platform
from model.samples import ANGLES, RATES, TARGETS, TIME, TORQUES, WHEELS, Samples
from model.signals import Signal
from model.units import RPM
from model.workers import share_out

_NO_SCHEDULE = np.zeros((0, 3))
_TELEMETRY = ("angle", "sensor.angle_noise", "body_rate", "target", "momentum", "torque")


class Flight:
    """Every case flown with every candidate: run `case * candidates + candidate`.

    The cases are variants of one platform. They share its kind of plant, its loop rate and the
    timing of its manoeuvre, and may differ in anything else.
    """

    def __init__(
        self, cases: Sequence[Platform], law: Law, values: Array, noise_seed: int | None = None
    ) -> None:
        """`values[candidate, axis, parameter]`. Without a seed, the sensors are perfect."""
        self.cases, self.platform, self.law = cases, cases[0], law
        check_law(self.platform, law)
        self.plant = plant_of(self.platform)
        self._noisy = noise_seed is not None

        delays = np.array([case.loop.delay_s * case.loop.rate_hz for case in cases])
        delay_length = 2 * (math.floor(delays.max()) + 2) if delays.any() else 0
        axes = len(self.platform.axes)
        channels = [self._pack_channel(index, delays) for index in self.platform.axis_indices]
        plants = self.plant.pack(cases)
        laws_at = axes * Channel.size()
        line_at = laws_at + axes * law.record.size()
        self.layout = Layout(axes, laws_at, line_at, delay_length, line_at + axes * delay_length)

        self._at_rest = np.zeros((self.layout.plant + len(plants), len(cases)))
        self._at_rest[:laws_at], self._at_rest[self.layout.plant :] = np.vstack(channels), plants
        if noise_seed is not None:
            # All candidates meet the same noise, so that they differ by their gains alone.
            seeds = np.random.default_rng(noise_seed).integers(1, 2**31 - 1, (len(cases), axes))
            self._at_rest[self.channel_rows("sensor.generator")] = seeds.T
        self._begin(values)

    def _begin(self, values: Array) -> None:
        self.candidates, self.step = len(values), 0
        self.table = np.repeat(self._at_rest, self.candidates, axis=1)
        self.set_gains(values)

    def anew(self, values: Array) -> "Flight":
        """The same cases from their start with other candidates, without packing them again."""
        flight = copy.copy(self)
        flight._begin(values)
        return flight

    def _pack_channel(self, axis: int, delays: Array) -> Array:
        cases = self.cases
        start = np.radians([case.manoeuvre.start_deg[axis] for case in cases])
        steady = [case.disturbance.steady_nm[axis] for case in cases]
        sensors = {
            "sensor.angle_sigma": np.radians([case.sensors.angle_noise_deg for case in cases]),
            "sensor.rate_sigma": np.radians([case.sensors.rate_noise_deg_s for case in cases]),
        }
        return Channel.pack(
            len(cases),
            angle=start,
            target=start,
            held_target=start,
            sine_amplitude=np.radians([case.manoeuvre.sine_amplitude_deg[axis] for case in cases]),
            delay_steps=delays,
            disturbance=steady,
            steady_disturbance=steady,
            sine_disturbance=[case.disturbance.sine_nm[axis] for case in cases],
            **sensors,
        )

    def set_gains(self, values: Array) -> None:
        """Change the gains between two steps. What the laws remember is kept."""
        record = self.law.record
        memory = record.rows("memory").start
        by_case = self.table.reshape(-1, len(self.cases), self.candidates)
        for axis in range(self.layout.axes):
            columns = dict(zip(self.law.names, values[:, axis].T, strict=True))
            first = self.layout.law + axis * record.size()
            by_case[first : first + memory] = self.law.pack(columns, self.platform.loop)[
                :memory, None
            ]

    def channel_rows(self, path: str) -> list[int]:
        row = Channel.rows(path).start
        return [axis * Channel.size() + row for axis in range(self.layout.axes)]

    def law_rows(self, path: str) -> list[int]:
        record = self.law.record
        firsts = (self.layout.law + axis * record.size() for axis in range(self.layout.axes))
        return [first + row for first in firsts for row in record.rows(path)]

    def plant_rows(self, path: str) -> list[int]:
        return [self.layout.plant + row for row in self.plant.record.rows(path)]

    def read(self, path: str) -> Array:
        """A field of the channels, as [case, candidate, axis]."""
        return self.table[self.channel_rows(path)].T.reshape(len(self.cases), self.candidates, -1)

    def write(self, path: str, values: Array | float) -> None:
        shape = (len(self.cases), self.candidates, self.layout.axes)
        self.table[self.channel_rows(path)] = np.broadcast_to(values, shape).reshape(-1, shape[2]).T

    def advance(
        self,
        steps: int,
        *,
        armed: bool = True,
        measured: bool = False,
        traced_rows: Sequence[int] = (),
        trace_every: int = 1,
        schedule: Array = _NO_SCHEDULE,
    ) -> tuple[Array, Array]:
        """Fly on. Returns a trace's times and `trace[sample, row, run]`, both ends included."""
        from model.kernel.loop import fly  # with numba, which is slow to import
        from model.kernel.numba_records import token

        platform, dt, runs = self.platform, self.platform.loop.dt, self.table.shape[1]
        every = trace_every if traced_rows else 0
        leg = Leg(
            self.step,
            steps,
            dt,
            platform.manoeuvre.sine_frequency,
            platform.disturbance.frequency,
            self.plant.wraps,
            armed,
            self._noisy,
            measured,
            every,
        )
        end = self.step + steps
        times = np.arange(self.step + -self.step % every, end + 1, every) if every else np.zeros(0)
        trace = np.empty((len(times), len(traced_rows), runs))
        rows = np.array(traced_rows, dtype=np.intp)
        kinds = token(Channel), token(self.law.record), token(Rows), token(self.plant.record)
        schedule = np.ascontiguousarray(schedule, dtype=float)

        def work(first: int, last: int) -> None:
            fly(kinds, self.table, first, last, self.layout, leg, schedule, rows, trace)

        share_out(work, runs, WIDTH)
        self.step = end
        return times.astype(float) * dt, trace

    def signals(self) -> list[tuple[Signal, list[int]]]:
        """What the plant and the law offer beyond attitude and wheels, with the rows of each."""
        offered = self.plant.signals(self.platform)
        plants = [(signal, [self.layout.plant + row for row in rows]) for signal, rows in offered]
        return plants + [(signal, self.law_rows(signal.field)) for signal in self.law.signals]

    def telemetry_rows(self) -> list[int]:
        """The rows to trace for `as_samples`."""
        rows = [row for path in _TELEMETRY for row in self.channel_rows(path)]
        return rows + [row for _, signal_rows in self.signals() for row in signal_rows]

    def as_samples(self, times: Array, trace: Array) -> Samples:
        """One run's `trace[sample, row]` of the telemetry rows, as its sensors would report it."""
        groups = trace.shape[1] // self.layout.axes
        spread = np.full((groups, len(times), 3), np.nan)
        by_group = trace.reshape(len(times), groups, self.layout.axes).swapaxes(0, 1)
        spread[:, :, self.platform.axis_indices] = by_group
        angle, noise, rate, target, momentum, torque, *others = spread
        table = Samples.blank(len(times)).table
        table[:, TIME] = times
        with np.errstate(over="ignore", invalid="ignore"):  # a diverged run is data too
            table[:, ANGLES], table[:, RATES] = np.degrees(angle + noise), np.degrees(rate)
            table[:, WHEELS] = momentum / self.platform.wheel_inertia * RPM
        table[:, TARGETS], table[:, TORQUES] = np.degrees(target), torque
        names = [signal.wire for signal, _ in self.signals()]
        return Samples(table, dict(zip(names, others, strict=True)))
