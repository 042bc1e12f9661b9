"""The equations of docs/models.md, written plainly and apart from the product, to check it by.

It reads the tables of a platform file and a gains file as dictionaries. The product keeps a
quaternion and the total momentum, and holds each wheel's torque for a step. Here the free Euler
angles are the coordinates, and everything is integrated together in steps of a millisecond or two.
"""

import math
from collections import deque

import numpy as np
from scipy.spatial.transform import Rotation

AXES = ("roll", "pitch", "yaw")
RPM = math.tau / 60  # in rad/s
LONGEST_STEP_S = 0.002


def cross(a, b):
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def kinematics(angles, rates=(0.0, 0.0, 0.0)):
    """Return B in ω = B·(Euler rates), and B'·(Euler rates)."""
    (sr, sp, _), (cr, cp, _), (roll, pitch, yaw) = np.sin(angles), np.cos(angles), rates
    matrix = np.array([[1, 0, -sp], [0, cr, sr * cp], [0, -sr, cr * cp]])
    turning = [
        -cp * pitch * yaw,
        -sr * roll * pitch + (cr * cp * roll - sr * sp * pitch) * yaw,
        -cr * roll * pitch - (sr * cp * roll + cr * sp * pitch) * yaw,
    ]
    return matrix, np.array(turning)


class Wheels:
    def __init__(self, table, free):
        axes = np.array(table.get("axes", np.eye(3)[free]), float)
        self.axes = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T  # the contract's A
        self.count, self.drive = len(axes), table.get("drive", "torque")
        ideal = {"command_gain": 1.0, "max_torque_nm": math.inf, "max_momentum_nms": math.inf}
        keys = "dead_band", "bias_rpm", "lag_s", "friction_nms", "dry_friction_nm"
        for key, value in (dict.fromkeys(keys, 0.0) | ideal | table).items():
            if key not in ("axes", "drive", "failed"):
                setattr(self, key, np.full(self.count, value, float))
        self.works = ~np.isin(np.arange(1, self.count + 1), table.get("failed", []))
        self.sharing = np.linalg.pinv(self.axes[free])

    def asked(self, commands, speeds):
        """Return the torques before lag, friction and limits, and what a duty's clip cut off."""
        if self.drive == "torque":
            return commands, 0.0
        if self.drive == "speed":
            wanted = (self.bias_rpm - commands) * RPM
            return self.inertia_kg_m2 * (speeds - wanted) / self.speed_lag_s, 0.0
        clipped = commands.clip(-1, 1)
        duty = (
            np.sign(clipped) * np.maximum(abs(clipped) - self.dead_band, 0) / (1 - self.dead_band)
        )
        torque = self.stall_torque_nm * (duty + speeds / (self.no_load_rpm * RPM))
        return torque, self.stall_torque_nm * (commands - clipped)


class Rig:
    """Its state is the angles, their rates and readings, wheel speeds and motor torques."""

    def __init__(self, platform):
        self.body, manoeuvre = platform["body"], platform["manoeuvre"]
        self.free = [AXES.index(axis) for axis in self.body.get("axes", AXES)]
        self.wheels = Wheels(platform["wheels"], self.free)
        inertia = np.array(self.body["inertia_kg_m2"], float)
        self.inertia = inertia if inertia.ndim == 2 else inertia * np.eye(3)
        self.weight = [*self.body.get("imbalance_nm", (0, 0)), self.body.get("pendulum_nm", 0)]
        self.outside = np.array(platform.get("disturbance", {}).get("steady_nm", (0, 0, 0)))
        self.sensor_lag = platform.get("sensors", {}).get("lag_s", 0.0)
        start, count = np.radians(manoeuvre.get("start_deg", (0, 0, 0))), self.wheels.count
        speeds = np.full(count, manoeuvre.get("start_wheel_rpm", 0.0)) * RPM
        self.state = np.concatenate([start, np.zeros(3), start, speeds, np.zeros(count)])
        self.angles, self.rates, self.filtered, self.speeds, _ = self.parts(self.state)
        self.cut = np.zeros(count)  # the torque that the limits have cut off

    def parts(self, state):
        last = 9 + self.wheels.count
        return state[:3], state[3:6], state[6:9], state[9:last], state[last:]

    def slope(self, state, commands):
        """Return the state's rate of change, and the torque that each wheel's limits cut off."""
        wheels, (angles, rates, filtered, speeds, motors) = self.wheels, self.parts(state)
        asked, clipped = wheels.asked(commands, speeds)
        allowed = asked.clip(-wheels.max_torque_nm, wheels.max_torque_nm) * wheels.works
        lags = wheels.lag_s > 0
        torques = np.where(lags, motors, allowed) + wheels.friction_nms * speeds
        cut = (asked - allowed + clipped) * wheels.works

        matrix, turning = kinematics(angles, rates)
        rate, down, moving = matrix @ rates, matrix[:, 2], matrix[:, self.free]
        momentum = self.inertia @ rate + wheels.axes @ (wheels.inertia_kg_m2 * speeds)
        torque = wheels.axes @ torques - cross(rate, momentum) + cross(self.weight, down)
        torque += self.outside - self.body.get("drag_nms", 0) * rate
        torque -= self.body.get("spring_nm_rad", 0) * angles[2] * down
        accelerations = np.zeros(3)
        accelerations[self.free] = np.linalg.solve(
            moving.T @ self.inertia @ moving, moving.T @ (torque - self.inertia @ turning)
        )
        following = (angles - filtered) / (self.sensor_lag or math.inf)
        lagging = (allowed - motors) / np.where(lags, wheels.lag_s, math.inf)
        spinning = -torques / wheels.inertia_kg_m2
        return np.concatenate([rates, accelerations, following, spinning, lagging]), cut

    def apply_impulses(self, dt):
        """Apply dry friction and the momentum limit, which no smooth slope can hold."""
        wheels, before = self.wheels, self.wheels.inertia_kg_m2 * self.speeds
        rubbed = before - before.clip(-wheels.dry_friction_nm * dt, wheels.dry_friction_nm * dt)
        after = rubbed.clip(-wheels.max_momentum_nms, wheels.max_momentum_nms)
        self.cut += (after - rubbed) / dt
        self.speeds[:] = after / wheels.inertia_kg_m2
        most = self.body.get("dry_friction_nm", 0) * dt
        if not most and np.array_equal(before, after):
            return
        moving = kinematics(self.angles)[0][:, self.free]
        yielding = np.linalg.solve(moving.T @ self.inertia @ moving, moving.T)
        self.rates[self.free] += yielding @ wheels.axes @ (before - after)
        rate, response, friction = moving @ self.rates[self.free], moving @ yielding, np.zeros(3)
        for axis in self.free * (3 if most else 0):  # each axis sticks if it can, in turn
            left = rate[axis] + response[axis] @ friction
            friction[axis] = min(max(friction[axis] - left / response[axis, axis], -most), most)
        self.rates[self.free] += yielding @ friction

    def advance(self, outputs, duration):
        """Hold the law's outputs. Return, for each axis, the torque that the limits cut off."""
        commands = self.wheels.command_gain * (self.wheels.sharing @ outputs[self.free])
        steps, self.cut = math.ceil(duration / LONGEST_STEP_S), np.zeros(self.wheels.count)
        dt = duration / steps
        for _ in range(steps):
            self.apply_impulses(dt / 2)
            midway = self.state + dt / 2 * self.slope(self.state, commands)[0]
            slope, cut = self.slope(midway, commands)
            self.state += dt * slope
            self.cut += cut
            self.apply_impulses(dt / 2)
        return self.wheels.axes @ self.cut


class Pid:
    """On all three axes at once."""

    def __init__(self, gains, loop, prefix=""):
        self.kp, self.ki, self.kd = (gains[prefix + name] for name in ("kp", "ki", "kd"))
        self.dt, self.anti_windup = 1 / loop["rate_hz"], loop.get("anti_windup", True)
        filter_s = loop.get("derivative_filter_s", 0)
        self.following = 1 - math.exp(-self.dt / filter_s) if filter_s else 1.0
        self.integral, self.derivative = np.zeros(3), np.zeros(3)

    def output(self, error, slope, cut):
        self.derivative += self.following * (slope - self.derivative)
        output = self.kp * error + self.integral + self.kd * self.derivative
        growth = self.ki * error * self.dt
        self.integral += np.where(self.anti_windup & (growth * cut > 0), 0.0, growth)
        return output


class Controller:
    def __init__(self, table, loop, start):
        names = next(table[axis] for axis in AXES if axis in table)
        gains = {name: np.array([table.get(a, {}).get(name, 0.0) for a in AXES]) for name in names}
        self.law, self.dt, self.wraps = table["law"], 1 / loop["rate_hz"], loop.get("wrap", True)
        self.on_error = loop.get("derivative") == "error"
        unfiltered = {"derivative_filter_s": 0} if self.law == "quaternion" else {}
        self.first = Pid(gains, loop | unfiltered)
        self.last_target, self.last_differenced = start, None
        if self.law == "cascade":
            self.second, self.rate_cut = Pid(gains, loop, "rate_"), np.zeros(3)
            self.max_rate = np.radians(gains["max_rate_deg_s"])

    def short(self, angle):
        return (angle + math.pi) % math.tau - math.pi if self.wraps else angle

    def rate_loop(self, pid, target, gyro, cut):
        now = target * self.on_error - gyro
        last = now if self.last_differenced is None else self.last_differenced
        self.last_differenced = now
        return pid.output(target - gyro, (now - last) / self.dt, cut)

    def output(self, target, angles, euler_rates, gyro, cut):
        if self.law == "rate":
            return self.rate_loop(self.first, target, gyro, cut)
        if self.law == "quaternion":
            here, there = (Rotation.from_euler("ZYX", each[::-1]) for each in (angles, target))
            error = 2 * (here.inv() * there).as_quat(canonical=True)[:3]
            return self.first.output(error, -gyro, cut)
        slope = self.short(target - self.last_target) / self.dt * self.on_error - euler_rates
        self.last_target = target
        if self.law == "pid":
            return self.first.output(self.short(target - angles), slope, cut)
        outer_cut = np.where(self.rate_cut != 0, self.rate_cut, cut)
        wanted = self.first.output(self.short(target - angles), slope, outer_cut)
        allowed = wanted.clip(-self.max_rate, self.max_rate)
        self.rate_cut = wanted - allowed
        return self.rate_loop(self.second, allowed, gyro, cut)


def fly(platform, gains):
    """Return the angles as read [deg] and the wheels' speeds [rpm] at every control step."""
    rig, loop, manoeuvre = Rig(platform), platform["loop"], platform["manoeuvre"]
    sensors, dt = platform.get("sensors", {}), 1 / loop["rate_hz"]
    controller, cut = Controller(gains, loop, rig.angles.copy()), np.zeros(3)
    key = "target_deg_s" if gains["law"] == "rate" else "target_deg"
    targets = {0: manoeuvre.get(key, (0, 0, 0))}
    targets |= {round(step["at_s"] / dt): step[key] for step in manoeuvre.get("steps", ())}
    whole, fraction = divmod(loop.get("delay_s", 0) * loop["rate_hz"], 1)
    waiting = deque([np.zeros(3)] * (int(whole) + 2), maxlen=int(whole) + 2)
    bias = np.radians(sensors.get("rate_bias_deg_s", 0)) * np.isin(range(3), rig.free)
    resolution, readings, speeds = sensors.get("angle_step_deg", 0), [], []
    for step in range(round(manoeuvre["duration_s"] / dt) + 1):
        if step in targets:
            target = np.radians(targets[step])
        reading = np.degrees(rig.filtered if rig.sensor_lag else rig.angles)
        reading[2] += sensors.get("yaw_drift_deg_s", 0) * step * dt * (2 in rig.free)
        reading = resolution * np.round(reading / resolution) if resolution else reading
        readings.append(reading)
        speeds.append(rig.speeds / RPM)
        matrix = kinematics(rig.angles)[0]
        gyro = matrix @ rig.rates + bias
        euler_rates = np.linalg.solve(matrix, gyro)
        waiting.append(controller.output(target, np.radians(reading), euler_rates, gyro, cut))
        cut = rig.advance(fraction * waiting[0] + (1 - fraction) * waiting[1], dt)
    return np.array(readings), np.array(speeds)
