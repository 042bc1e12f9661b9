"""The simulated table itself: held still or let go, armed or not, on a clock that runs on."""

import contextlib
from collections.abc import Sequence

import numpy as np

from model.analysis.sizing import sized_gains
from model.base.errors import InputError
from model.base.samples import TARGET_RATE_CHANNELS, TARGETS, TIME, Samples
from model.config.manoeuvre import LEVEL
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.law import Law
from model.plants import laws_for
from model.simulator.live import LiveFlight


class Rig:
    """The simulated table behind a virtual platform.

    It starts disarmed, held still at the manoeuvre's start and aiming at its target.
    """

    def __init__(self, platform: Platform, gains: Gains, noise_seed: int | None) -> None:
        self.platform, self.gains, self._noise_seed = platform, gains, noise_seed
        self.armed = False
        self._step = self._failed_wheels = 0
        self.place(platform.manoeuvre.start_deg)
        self.aim(platform.manoeuvre.target_deg)

    @property
    def time_s(self) -> float:
        """The time [s] since the platform started or last restarted."""
        return self._step * self.platform.loop.dt

    def can_rest_at(self, angles_deg: Sequence[float]) -> bool:
        """Return whether these angles [deg] are finite and within the table's tilt stop."""
        if not np.isfinite(angles_deg).all():
            return False
        if (body := self.platform.body) is None:
            return True
        roll, pitch, _ = (abs(angles_deg[i]) * (i in self.platform.axis_indices) for i in range(3))
        return pitch < 90 and (body.tilt_stop_deg is None or max(roll, pitch) <= body.tilt_stop_deg)

    def place(self, angles_deg: Sequence[float]) -> None:
        """Put the table at rest at these angles [deg], and make them its target.

        If it is disarmed, it is held still until it is armed or nudged.
        """
        manoeuvre = self.platform.manoeuvre.but(start_deg=tuple(angles_deg))
        self._placed = self.platform.but(manoeuvre=manoeuvre)
        self.flight = self._fresh_flight()
        self.target_deg, self.target_deg_s = tuple(angles_deg), tuple(LEVEL)
        self._held = not self.armed
        self._still: Samples | None = None
        self._pushed_steps = 0
        self.fail_wheels(self._failed_wheels)

    def launch(self) -> None:
        """Give a table that was just placed its manoeuvre's rates, integral and approach."""
        self.flight.launch()
        self.fail_wheels(self._failed_wheels)

    def _fresh_flight(self) -> LiveFlight:
        # From its own time zero, it meets the noise and disturbance that a simulation does.
        return LiveFlight(self._placed, self.gains, self._noise_seed)

    def aim(self, target_deg: Sequence[float]) -> None:
        """Set the target to a roll, pitch and yaw [deg]."""
        self.target_deg = tuple(target_deg)
        self.flight.aim(target_deg)

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Set the rate law's target [deg/s]. An axis that is given as NaN keeps its own."""
        kept = np.where(np.isfinite(target_deg_s), target_deg_s, self.target_deg_s)
        self.target_deg_s = tuple(kept.tolist())
        self.flight.aim_rates(self.target_deg_s)

    def set_armed(self, armed: bool) -> None:
        """Arm or disarm the table. Arming also lets go of a table that is held still."""
        self.armed = armed
        self._held = self._held and not armed

    def set_gains(self, gains: Gains) -> None:
        """Fly these gains from the next control step on."""
        self.gains, self._still = gains, None
        self.flight.set_gains(gains)

    def fail_wheels(self, which: int) -> None:
        """Make the wheels fail whose bits are set in `which`, and make the others work."""
        self._failed_wheels = which
        for wheel in range(self.platform.wheel_count):
            self.flight.set_wheel_working(wheel, not which >> wheel & 1)

    def nudge(self, torque_nm: Sequence[float], seconds: float) -> None:
        """Push the table with a torque [N·m] for so many seconds, letting go of it if held."""
        self.flight.push(torque_nm)
        self._pushed_steps, self._held = max(round(seconds / self.platform.loop.dt), 1), False

    def restart(self) -> None:
        """Disarm, and reset the clock and the rate target. The table itself keeps moving."""
        self.armed, self._step = False, 0
        self.aim_rates(LEVEL)

    def compile(self, laws: Sequence[Law] = ()) -> None:
        """Have the kernels of these laws ready, or of all laws. Any thread may call it."""
        for law in laws or laws_for(self.platform).values():
            # A plug-in's law that does not compile must not keep the others from flying.
            with contextlib.suppress(*([] if laws else [InputError])):
                LiveFlight(self.platform, sized_gains(self.platform, law)).advance(1)

    def at_rest(self) -> Samples:
        """Return the sample that a held table shows. The first call may compile the kernel."""
        if self._still is None:
            self._still = self._fresh_flight().advance(1, armed=False)
        return self._still

    def advance(self, steps: int, every: int) -> Samples:
        """Fly so many control steps, and return one sample for each `every` steps."""
        if pushed := min(self._pushed_steps, steps):
            self._pushed_steps -= pushed
            during = self._fly(pushed, every)
            if not self._pushed_steps:
                self.flight.push((0.0, 0.0, 0.0))
            return Samples.joined([during, self._fly(steps - pushed, every)])
        return self._fly(steps, every)

    def _fly(self, steps: int, every: int) -> Samples:
        first, dt = self._step, self.platform.loop.dt
        self._step += steps
        if not self._held:
            behind = first - round(self.flight.time_s / dt)
            samples = self.flight.advance(steps, armed=self.armed, every=every)
            samples.table[:, TIME] = (np.round(samples.time_s / dt) + behind) * dt
            return samples
        numbers, still = np.arange(first + -first % every, self._step, every), self.at_rest()
        table = still.table.repeat(len(numbers), axis=0)
        table[:, TIME] = numbers * dt
        channels = {name: one.repeat(len(numbers)) for name, one in still.channels.items()}
        if self.gains.law.tracks_rate:
            for axis in self.platform.axis_indices:
                channels[TARGET_RATE_CHANNELS[axis]][:] = self.target_deg_s[axis]
        else:
            table[:, TARGETS] = self.target_deg
        signals = {name: row.repeat(len(numbers), axis=0) for name, row in still.signals.items()}
        return Samples(table, signals, channels)
