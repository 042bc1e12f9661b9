"""One platform flown a little at a time, while its target and gains change."""

from collections.abc import Sequence

import numpy as np

from model.base.samples import Samples
from model.base.signals import Signal
from model.config.manoeuvre import LEVEL, Manoeuvre
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.batch import hold_start
from model.simulator.batch_state import BatchState


class LiveFlight:
    """A simulation that is advanced a few steps at a time, as the virtual platform needs.

    It starts at rest at the manoeuvre's start, with that attitude as its target. Every triple is in
    the order roll, pitch, yaw.
    """

    def __init__(self, platform: Platform, gains: Gains, noise_seed: int | None = 0) -> None:
        self.platform = platform
        self.gains = gains.on(platform.axes)
        self._noise_seed = noise_seed
        self._open_loop = False
        self._batch = self._begin(platform.manoeuvre.start_deg)
        self._aim_at_start()

    def _begin(self, angles_deg: Sequence[float]) -> BatchState:
        still = Manoeuvre.model_construct(
            start_deg=tuple(angles_deg),
            start_wheel_rpm=self.platform.manoeuvre.start_wheel_rpm,
            duration_s=1.0,
        )
        cases = [self.platform.but(manoeuvre=still)]
        return BatchState(cases, self.gains.law, self.gains.array[None], self._noise_seed)

    def _aim_at_start(self) -> None:
        angles = self._batch.read("angle")[0, 0]
        self._targets = {False: angles, True: np.zeros_like(angles)}  # by `Law.tracks_rate`

    @property
    def time_s(self) -> float:
        """The simulated time since the start [s]."""
        return self._batch.step * self.platform.loop.dt

    @property
    def signals(self) -> list[Signal]:
        """The further signals that the plant and the present law add to each sample."""
        return [signal for signal, _ in self._batch.signals()]

    def place(self, angles_deg: Sequence[float]) -> None:
        """Put the platform at rest at an attitude [deg], and make that its target.

        The wheels go back to their starting speeds.
        """
        step = self._batch.step
        self._batch = self._begin(angles_deg)
        self._batch.step = step
        self._aim_at_start()

    def launch(self) -> None:
        """Begin at time zero as a simulation of the manoeuvre does, and aim at where that is.

        It has the manoeuvre's starting rates and integral, and its approach is already flown.
        Raises InputError if the law cannot start so.
        """
        stated = self.platform.manoeuvre
        case = self.platform.but(manoeuvre=stated.but(sine_amplitude_deg=LEVEL))
        self._batch = BatchState([case], self.gains.law, self.gains.array[None], self._noise_seed)
        hold_start(self._batch)
        self._aim_at_start()

    def aim(self, target_deg: Sequence[float]) -> None:
        """Set the target attitude [deg]. The rate law has no use for it."""
        self._targets[False] = np.radians(target_deg)[self.platform.axis_indices]
        self._batch.write("held_target", self._targets[self.gains.law.tracks_rate])

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Set the target body rates [deg/s], which only the rate law follows."""
        self._targets[True] = np.radians(target_deg_s)[self.platform.axis_indices]
        self._batch.write("held_target", self._targets[self.gains.law.tracks_rate])

    def set_commands(self, commands: Sequence[float] | None) -> None:
        """Hold these outputs in place of the law's; None hands control back to the law."""
        self._open_loop = commands is not None
        if commands is not None:
            self._batch.write("given_command", np.array(commands)[self.platform.axis_indices])

    def set_gains(self, gains: Gains) -> None:
        """Change all gains at once, between two steps. A different law starts with no memory."""
        old, self.gains = self._batch, gains.on(self.platform.axes)
        new = self._batch = old.under(gains.law, self.gains.array[None])
        if gains.law.tracks_rate != old.law.tracks_rate:
            for field in ("held_target", "target"):
                new.write(field, self._targets[gains.law.tracks_rate])

    def push(self, torque_nm: Sequence[float]) -> None:
        """Apply a torque [N·m] on top of the platform's own disturbance, until the next push."""
        total = np.add(self.platform.disturbance.steady_nm, torque_nm)[self.platform.axis_indices]
        self._batch.write("steady_disturbance", total)
        self._batch.write("disturbance", total)

    def set_wheel_working(self, axis: int, working: bool) -> None:
        """Fail or mend the wheel of that index, counted from 0. A failed motor gives no torque."""
        torque = self.platform.per_wheel("max_torque_nm")[axis] if working else 0.0
        self._batch.table[self._batch.wheel_rows("max_torque")[axis]] = torque

    def advance(self, steps: int, *, armed: bool = True, every: int = 1) -> Samples:
        """Simulate `steps` control steps, and return a sample for each multiple of `every`."""
        batch = self._batch
        if not armed and "memory" in batch.law.record.fields():
            batch.table[batch.law_rows("memory")] = 0.0
        times, trace = batch.advance(
            steps,
            armed=armed,
            traced_rows=batch.telemetry_rows(),
            trace_every=every,
            open_loop=self._open_loop,
        )
        last = -1 if batch.step % every == 0 else None  # the next call opens with that instant
        return batch.as_samples(times[:last], trace[:last, :, 0])
