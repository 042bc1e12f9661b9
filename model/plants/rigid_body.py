"""The equations of a rigid body on a spherical bearing, with three wheels along its axes.

The state is the attitude and the total angular momentum H = Jω + h, which the wheels cannot
change:  H' = H × ω + (m·g·r) × down − drag·ω + outside torques,  h' = −τ.
"""

from model.kernel.channel import Channel
from model.kernel.elementary import clip
from model.kernel.lanes import Lanes, any_lane, equation, uniform, where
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
    return cross(weight_moment, down(attitude))


class RigidBody(Record):
    inverse_inertia: Matrix
    weight_moment: Vector
    drag: Lanes
    tilt_stop: Lanes
    substeps: Lanes
    attitude: Quaternion
    momentum: Vector  # of body and wheels together, in body axes
    stopped: Lanes  # 1 once it has touched a tilt stop
    wheels: tuple[Wheel, Wheel, Wheel]

    def stored(self) -> Vector:
        return self.wheels[0].momentum, self.wheels[1].momentum, self.wheels[2].momentum

    def rate(self, momentum: Vector, stored: Vector) -> Vector:
        return times(self.inverse_inertia, moved(momentum, stored, -1.0))

    def slopes(
        self, attitude: Quaternion, momentum: Vector, stored: Vector, outside: Vector
    ) -> tuple[Quaternion, Vector]:
        """Twice the attitude's rate of change, and the momentum's."""
        rate = self.rate(momentum, stored)
        torque = add(gravity_torque(self.weight_moment, attitude), moved(outside, rate, -self.drag))
        return spin(attitude, rate), add(torque, cross(momentum, rate))

    def integrate(self, torque: Vector, outside: Vector, dt: float) -> None:
        """One classical Runge-Kutta step."""
        q, total, stored = self.attitude, self.momentum, self.stored()
        midway, after = moved(stored, torque, -dt / 2), moved(stored, torque, -dt)

        dq, dh = self.slopes(q, total, stored, outside)
        q_end, total_end = turned(q, dq, dt / 12), moved(total, dh, dt / 6)
        dq, dh = self.slopes(turned(q, dq, dt / 4), moved(total, dh, dt / 2), midway, outside)
        q_end, total_end = turned(q_end, dq, dt / 6), moved(total_end, dh, dt / 3)
        dq, dh = self.slopes(turned(q, dq, dt / 4), moved(total, dh, dt / 2), midway, outside)
        q_end, total_end = turned(q_end, dq, dt / 6), moved(total_end, dh, dt / 3)
        dq, dh = self.slopes(turned(q, dq, dt / 2), moved(total, dh, dt), after, outside)

        self.attitude = renormalised(turned(q_end, dq, dt / 12))
        self.momentum = moved(total_end, dh, dt / 6)
        self.wheels[0].momentum, self.wheels[1].momentum, self.wheels[2].momentum = after

    def advance_under(self, channels: Channel, outside: Vector, dt: float) -> None:
        torque = (
            self.wheels[0].respond(channels[0], dt),
            self.wheels[1].respond(channels[1], dt),
            self.wheels[2].respond(channels[2], dt),
        )
        substeps = uniform(self.substeps)
        for _ in range(int(substeps)):
            self.integrate(torque, outside, dt / substeps)

    def advance(self, channels: Channel, _time: float, dt: float) -> None:
        self.advance_under(channels, disturbances(channels), dt)

    def strike(self, normal: Vector, angle: Lanes) -> None:
        """Where an angle is past its stop, take its outward rate, normal·ω, by a dead impact."""
        outward = dot(normal, self.rate(self.momentum, self.stored()))
        impulse = outward / dot(normal, times(self.inverse_inertia, normal))
        struck = (abs(angle) > self.tilt_stop) & (outward * angle > 0.0)
        self.momentum = moved(self.momentum, normal, where(struck, -impulse, 0.0))

    def rest_on_stops(self, angles: Vector) -> Vector:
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
            self.strike((by_x[axis], by_y[axis], by_z[axis]), angles[axis])
        return held

    def sense_in(self, channels: Channel, frame_rate: Vector) -> None:
        """Read the sensors, against a reference frame that turns at `frame_rate`."""
        angles = to_euler(self.attitude)
        if any_lane(max(abs(angles[0]), abs(angles[1])) > self.tilt_stop):
            angles = self.rest_on_stops(angles)
        stored = self.stored()
        noise = (
            channels[0].sensor.rate_noise,
            channels[1].sensor.rate_noise,
            channels[2].sensor.rate_noise,
        )
        body_rate = add(self.rate(self.momentum, stored), noise)
        rates = euler_rates(self.attitude, add(body_rate, scaled(frame_rate, -1.0)))
        channels[0].report(angles[0], rates[0], body_rate[0], stored[0])
        channels[1].report(angles[1], rates[1], body_rate[1], stored[1])
        channels[2].report(angles[2], rates[2], body_rate[2], stored[2])

    def sense(self, channels: Channel) -> None:
        self.sense_in(channels, (0.0, 0.0, 0.0))


@equation
def disturbances(channels: Channel) -> Vector:
    return channels[0].disturbance, channels[1].disturbance, channels[2].disturbance
