"""The equations of a rigid body on a bearing, with one to three free axes and any wheels.

The state is the attitude and the total angular momentum H = Jω + h, which the wheels cannot
change:  H' = H × ω + (m·g·r) × down − drag·ω + outside torques,  h' = −Σ τ·(spin axis).

With one free axis, the inverse inertia is zero for the two others. With two, a gimbal holds the
third Euler angle at zero by a torque along the one direction in which the body cannot turn.
"""

from model.kernel.channel import Channel
from model.kernel.elementary import clip, wrap
from model.kernel.lanes import Lanes, any_lane, equation, only_if, repeat, uniform, where
from model.kernel.records import Record
from model.kernel.rotations import (
    Quaternion,
    down,
    euler_rates,
    from_euler,
    renormalised,
    spin,
    to_euler,
    turned,
)
from model.kernel.vectors import Matrix, Vector, add, cross, dot, moved, scaled, times
from model.plants.wheel import Wheel


@equation
def gravity_torque(weight_moment: Vector, attitude: Quaternion) -> Vector:
    """Return gravity's torque [N·m] in body axes, given m·g·r [N·m] and the attitude."""
    return cross(weight_moment, down(attitude))


class RigidBody(Record):
    """The kernel record of the body. Its `wheel_count` wheels follow it in the state array."""

    axes: Lanes  # how many are free
    wheel_count: Lanes
    wheel_steps: Lanes  # the parts of a control step over which the wheels' torque is constant
    substeps: Lanes  # Runge-Kutta steps in each of those
    midpoint_rule: Lanes  # 1 if that takes the place of Runge-Kutta's, at half the work
    continuous: Lanes  # 1 if roll and yaw are reported on past ±180°
    tilts: Lanes  # 1 if roll or pitch is free
    inverse_inertia: Matrix
    moments: Vector  # the diagonal of the inertia
    gimbal: Matrix  # with two free axes, it turns "down" into the direction that is held
    weight_moment: Vector
    drag: Lanes
    dry_friction: Lanes
    spring: Lanes
    tilt_stop: Lanes
    attitude: Quaternion
    momentum: Vector  # of body and wheels together, in body axes
    stored: Vector  # of the wheels alone
    angles: Vector  # roll, pitch and yaw at the start of the control step
    load: Vector  # the torque on the body of all but gravity, drag and the wheels
    unwrapped: tuple[Lanes, Lanes]  # roll and yaw with their whole turns, where those matter
    stopped: Lanes  # 1 once it has touched a tilt stop
    wheels: Wheel

    def rate(self, momentum: Vector, stored: Vector) -> Vector:
        """Return the body rate [rad/s] at this total momentum and this momentum of the wheels."""
        return times(self.inverse_inertia, moved(momentum, stored, -1.0))

    def slopes(
        self, attitude: Quaternion, momentum: Vector, stored: Vector, outside: Vector, push: Vector
    ) -> tuple[Quaternion, Vector]:
        """Return twice the attitude's rate of change, and the momentum's.

        `push` is the torque of the wheels on the body.
        """
        rate = self.rate(momentum, stored)
        torque = add(gravity_torque(self.weight_moment, attitude), moved(outside, rate, -self.drag))
        torque = add(torque, cross(momentum, rate))
        if uniform(self.axes) == 2.0:
            vertical = down(attitude)
            held = times(self.gimbal, vertical)
            yielding = times(self.inverse_inertia, held)
            turning = dot(times(self.gimbal, cross(vertical, rate)), rate)
            reaction = (dot(yielding, add(torque, push)) + turning) / dot(yielding, held)
            torque = moved(torque, held, -reaction)
        return spin(attitude, rate), torque

    def integrate(self, torque: Vector, outside: Vector, dt: float) -> None:
        """Take one step of the body's motion under a constant torque of the wheels."""
        q, total, stored = self.attitude, self.momentum, self.stored
        midway, after = moved(stored, torque, -dt / 2), moved(stored, torque, -dt)
        dq, dh = self.slopes(q, total, stored, outside, torque)
        if uniform(self.midpoint_rule):
            q_mid, total_mid = turned(q, dq, dt / 4), moved(total, dh, dt / 2)
            dq, dh = self.slopes(q_mid, total_mid, midway, outside, torque)
            q_end, total_end = turned(q, dq, dt / 2), moved(total, dh, dt)
        else:
            q_end, total_end = turned(q, dq, dt / 12), moved(total, dh, dt / 6)
            for _ in range(2):
                q_mid, total_mid = turned(q, dq, dt / 4), moved(total, dh, dt / 2)
                dq, dh = self.slopes(q_mid, total_mid, midway, outside, torque)
                q_end, total_end = turned(q_end, dq, dt / 6), moved(total_end, dh, dt / 3)
            q_last, total_last = turned(q, dq, dt / 2), moved(total, dh, dt)
            dq, dh = self.slopes(q_last, total_last, after, outside, torque)
            q_end, total_end = turned(q_end, dq, dt / 12), moved(total_end, dh, dt / 6)
        self.attitude, self.momentum = renormalised(q_end), total_end
        self.stored = after

    def string_torque(self, dt: float) -> Vector:
        """Return the string's torque about the vertical, at the yaw half way through `dt`."""
        yaw = self.unwrapped[1] + wrap(to_euler(self.attitude)[2] - self.unwrapped[1])
        yaw += euler_rates(self.attitude, self.rate(self.momentum, self.stored))[2] * (0.5 * dt)
        return scaled(down(self.attitude), -self.spring * yaw)

    def bearing_torque(self, torque: Vector, outside: Vector, dt: float) -> Vector:
        """Return the dry friction: what would stop each axis within `dt`, up to its limit."""
        _, change = self.slopes(self.attitude, self.momentum, self.stored, outside, torque)
        rate = self.rate(self.momentum, self.stored)
        excess = moved(times(self.inverse_inertia, add(change, torque)), rate, 1 / dt)
        most, moments = self.dry_friction, self.moments
        return (
            clip(-moments[0] * excess[0], -most, most),
            clip(-moments[1] * excess[1], -most, most),
            clip(-moments[2] * excess[2], -most, most),
        )

    def advance_under(self, channels: Channel, outside: Vector, dt: float) -> None:
        """Fly one control step under a torque from outside, besides the channels' disturbances."""
        axes, wheels = int(uniform(self.axes)), int(uniform(self.wheel_count))
        outputs = scaled(channels.direction, 0.0)
        for axis in range(axes):
            outputs = moved(outputs, channels[axis].direction, channels[axis].drive)
            outside = moved(outside, channels[axis].direction, channels[axis].disturbance)
        for index in range(wheels):
            self.wheels[index].begin_step()
        parts, substeps = uniform(self.wheel_steps), uniform(self.substeps)
        span = dt / parts
        for _ in repeat(parts):
            torque = scaled(channels.direction, 0.0)
            for index in range(wheels):
                wheel = self.wheels[index]
                torque = moved(torque, wheel.axis, wheel.spin_for(outputs, span, 1 / parts))
            self.load = outside
            for _ in only_if(any_lane(self.spring != 0.0)):
                self.load = add(self.load, self.string_torque(span))
            for _ in only_if(any_lane(self.dry_friction > 0.0)):
                self.load = add(self.load, self.bearing_torque(torque, self.load, span))
            load = self.load
            for _ in repeat(substeps):
                self.integrate(torque, load, span / substeps)
        motors = shortfall = scaled(channels.direction, 0.0)
        for index in range(wheels):
            wheel = self.wheels[index]
            motors = moved(motors, wheel.axis, wheel.torque)
            shortfall = moved(shortfall, wheel.axis, wheel.shortfall)
        for axis in range(axes):
            channels[axis].torque = dot(channels[axis].direction, motors)
            channels[axis].shortfall = dot(channels[axis].direction, shortfall)

    def advance(self, channels: Channel, _time: float, dt: float) -> None:
        """Advance by one control step of `dt` seconds under the drives and disturbances."""
        self.advance_under(channels, scaled(channels.direction, 0.0), dt)

    def halt(self, normal: Vector, halted: Lanes) -> None:
        """Remove the rate normal·ω by an inelastic impact, in the lanes where `halted` > 0."""
        outward = dot(normal, self.rate(self.momentum, self.stored))
        impulse = outward / dot(normal, times(self.inverse_inertia, normal))
        self.momentum = moved(self.momentum, normal, where(halted > 0.0, -impulse, 0.0))

    def rest_on_stops(self, angles: Vector) -> Vector:
        """Bring roll and pitch back to their stops, and return the angles there."""
        stop, old = self.tilt_stop, self.attitude
        beyond = max(abs(angles[0]), abs(angles[1])) > stop
        held = clip(angles[0], -stop, stop), clip(angles[1], -stop, stop), angles[2]
        new = from_euler(held)
        self.attitude = (
            where(beyond, new[0], old[0]),
            where(beyond, new[1], old[1]),
            where(beyond, new[2], old[2]),
            where(beyond, new[3], old[3]),
        )
        self.stopped = where(beyond, 1.0, self.stopped)
        by_x = euler_rates(new, (1.0, 0.0, 0.0))
        by_y = euler_rates(new, (0.0, 1.0, 0.0))
        by_z = euler_rates(new, (0.0, 0.0, 1.0))
        for axis in range(2):
            normal = by_x[axis], by_y[axis], by_z[axis]
            outward = dot(normal, self.rate(self.momentum, self.stored)) * angles[axis]
            self.halt(normal, where(abs(angles[axis]) > stop, outward, 0.0))
        return held

    def sense_in(self, channels: Channel, frame_rate: Vector) -> None:
        """Read the sensors, against a reference frame that turns at `frame_rate`."""
        axes = int(uniform(self.axes))
        angles = self.angles = to_euler(self.attitude)
        if uniform(self.tilts):
            for _ in only_if(any_lane(max(abs(angles[0]), abs(angles[1])) > self.tilt_stop)):
                self.angles = self.rest_on_stops(angles)
        if axes == 2:  # after a strike on a stop, the gimbal takes its share of the impact
            self.halt(times(self.gimbal, down(self.attitude)), self.axes)
        for _ in only_if(any_lane(self.continuous + abs(self.spring) > 0.0)):
            angles, (roll, yaw) = self.angles, self.unwrapped
            roll, yaw = roll + wrap(angles[0] - roll), yaw + wrap(angles[2] - yaw)
            self.unwrapped = roll, yaw
            for _ in only_if(uniform(self.continuous) > 0.0):
                self.angles = roll, angles[1], yaw
        for index in range(int(uniform(self.wheel_count))):
            self.wheels[index].sensed_momentum = self.wheels[index].momentum
        body_rate = self.rate(self.momentum, self.stored)
        for axis in range(axes):
            body_rate = moved(body_rate, channels[axis].direction, channels[axis].sensor.rate_error)
        rates = euler_rates(self.attitude, add(body_rate, scaled(frame_rate, -1.0)))
        for axis in range(axes):
            along = channels[axis].direction
            channels[axis].frame_rate = dot(along, frame_rate)
            channels[axis].report(
                dot(along, self.angles),
                dot(along, rates),
                dot(along, body_rate),
                dot(along, self.stored),
            )

    def sense(self, channels: Channel) -> None:
        """Report the angles, rates and wheel momenta to the channels, against a fixed frame."""
        self.sense_in(channels, (0.0, 0.0, 0.0))


@equation
def disturbances(channels: Channel) -> Vector:
    """Return the outside torque [N·m] on a body that has all three axes free."""
    return channels[0].disturbance, channels[1].disturbance, channels[2].disturbance
