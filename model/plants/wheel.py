"""One reaction wheel. A torque is always the torque on the body; the wheel takes its opposite.

All three drives are one equation. With c the wheel's command and h its momentum, the drive asks for

    τ = torque_per_command · c + idle_torque + damping · h

    drive     torque_per_command       idle_torque              damping
    torque    1                        0                        0
    duty      stall / (1 − dead band)  0                        stall / (I · no-load speed)
    speed     I / lag, per rpm         −I · bias speed / lag    1 / lag

A duty is first clipped to ±1 and shortened by its dead band.
"""

from model.kernel.elementary import clip, dead_zone
from model.kernel.lanes import Lanes, where
from model.kernel.records import Record
from model.kernel.vectors import Vector, dot


class Wheel(Record):
    """A wheel with its drive, its bearing and its limits."""

    axis: Vector  # the unit vector that it spins about
    allocation: Vector  # its command for one unit of the law's output on each axis
    max_command: Lanes
    dead_band: Lanes
    torque_per_command: Lanes
    idle_torque: Lanes
    damping: Lanes  # the drive's torque per unit of momentum [1/s]
    damping_relief: Lanes  # 1 / (1 + the share of its own torque that the damping takes back)
    max_torque: Lanes  # 0 for a wheel that has failed
    max_momentum: Lanes
    lag_retained: Lanes  # the share of the motor's lag error that is left after a step
    lag_mean: Lanes  # the same share, averaged over the step
    friction: Lanes  # torque per unit of momentum [1/s]
    dry_friction: Lanes
    motor: Lanes  # the motor's present torque, which lags its command [N·m]
    momentum: Lanes
    sensed_momentum: Lanes  # at the start of the control step
    peak_momentum: Lanes
    torque: Lanes  # the motor's mean over the control step, without friction
    shortfall: Lanes  # the mean of the torque that was asked for and that a limit cut off

    def begin_step(self) -> None:
        """Reset the step's mean torque and shortfall, and update the peak momentum."""
        self.peak_momentum = max(self.peak_momentum, abs(self.momentum))
        self.torque = 0.0
        self.shortfall = 0.0

    def spin_for(self, outputs: Vector, dt: float, share: float) -> Lanes:
        """Run for `dt` seconds, which is `share` of a control step, under the law's outputs.

        Return the mean torque on the body [N·m], friction included.
        """
        to_rest = self.momentum * (1 / dt)
        drag = self.friction * self.momentum + clip(to_rest, -self.dry_friction, self.dry_friction)
        wanted = dot(self.allocation, outputs)
        command = clip(wanted, -self.max_command, self.max_command)
        effective = dead_zone(command, self.dead_band)
        # The damping acts on the momentum half way through, which depends on the torque itself.
        midway = self.momentum - (0.5 * dt) * (self.motor * self.lag_mean + drag)
        asked = self.torque_per_command * effective + self.idle_torque + self.damping * midway
        asked *= self.damping_relief
        allowed = clip(asked, -self.max_torque, self.max_torque)
        behind = self.motor - allowed
        self.motor = allowed + behind * self.lag_retained
        free = allowed + behind * self.lag_mean + drag
        room = self.max_momentum * (1 / dt)
        torque = clip(free, to_rest - room, to_rest + room)  # a full wheel can only unload
        self.momentum -= torque * dt
        self.torque += (torque - drag) * share
        cut = self.torque_per_command * (wanted - command) + (asked - allowed) + (free - torque)
        # The firmware does not know that a wheel has failed, so that is no saturation to it.
        self.shortfall += where(self.max_torque > 0.0, cut, 0.0) * share
        return torque
