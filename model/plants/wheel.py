"""One reaction wheel. A torque is always the torque on the body; the wheel takes its opposite."""

from model.kernel.channel import Channel
from model.kernel.elementary import clip
from model.kernel.lanes import Lanes
from model.kernel.records import Record


class Wheel(Record):
    command_gain: Lanes
    max_torque: Lanes
    max_momentum: Lanes
    lag_retained: Lanes  # of the motor's distance from its command, after a step
    lag_mean: Lanes  # and on average during it
    friction: Lanes  # torque per unit of momentum [1/s]
    dry_friction: Lanes
    motor: Lanes
    momentum: Lanes

    def respond(self, channel: Channel, dt: float) -> Lanes:
        """Mean torque on the body [N·m] over the next `dt` seconds, friction included."""
        asked = self.command_gain * channel.drive
        allowed = clip(asked, -self.max_torque, self.max_torque)
        behind = self.motor - allowed
        self.motor = allowed + behind * self.lag_retained

        to_rest = self.momentum * (1 / dt)
        drag = self.friction * self.momentum + clip(to_rest, -self.dry_friction, self.dry_friction)
        free = allowed + behind * self.lag_mean + drag
        room = self.max_momentum * (1 / dt)
        torque = clip(free, to_rest - room, to_rest + room)  # a full wheel can only unload

        channel.torque = torque - drag
        channel.shortfall = (asked - allowed) + (free - torque)
        return torque
