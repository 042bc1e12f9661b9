"""Seeded imperfect rigs of three kinds, each with a data sheet and a first PID.

| Kind | Free axes | Wheels | Drive |
|---|---|---|---|
| lab | three | three, orthogonal | torque; a speed servo on every third seed |
| pyramid | three | four | torque on even seeds, a speed servo on odd ones |
| hobby | yaw | one | duty, in per cent or counts; on a string on every third seed |
"""

import math

import numpy as np

from tests.rigs.electronics import RPM, Electronics
from tests.rigs.imperfect import AXES, Rig
from tests.rigs.mechanics import DUTY, SPEED, TORQUE, Parts

KINDS = ("lab", "pyramid", "hobby")
DRIVES = {TORQUE: "torque", DUTY: "duty", SPEED: "speed"}


def drawn(kind, seed, sheet_error=0.5):
    """Return a rig whose data sheet is out by up to `sheet_error`, as a fraction.

    The sheet is exact about what the firmware's source says (rate, units, limits, the drawn spin
    axes), within 1 % about the wheels' inertia, and silent about friction, imbalance and bias.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    parts, drawn_axes = _hobby(random, seed) if kind == "hobby" else _table(random, kind, seed)
    electronics = _electronics(random, parts, drawn_axes)
    # A pyramid's wheels are spun against each other, so that little momentum is stored.
    pattern = {1: [0.0], 3: random.choice([-1, 1], 3), 4: [1, -1, 1, -1]}[len(drawn_axes)]
    start = np.multiply(pattern, parts.no_load_speed.mean() * random.uniform(0.1, 0.25))
    if parts.drive == SPEED:
        start = np.round(start / RPM, -1) * RPM
        electronics = electronics._replace(bias_speed=start)
    else:
        start = start * random.uniform(0.7, 1.3, len(start))
    truth = _truth(parts, electronics, start / RPM)
    sheet = _sheet(random, truth, parts, electronics, drawn_axes, sheet_error)
    sheet["name"] = f"{kind} {seed}"
    gains = _timid_pid(parts, electronics)
    return Rig(kind, seed, parts, electronics, start / RPM, truth, sheet, gains)


def _shared(random, axes, wheel_inertia, full_torque):
    """Return the values that are drawn in the same way for every kind."""
    count = len(axes)
    mounted = axes + math.radians(0.6) * random.standard_normal(axes.shape)
    return {
        "spin_axes": mounted / np.linalg.norm(mounted, axis=1, keepdims=True),
        "wheel_inertia": wheel_inertia * random.uniform(0.995, 1.005, count),
        "strength": random.uniform(0.85, 1.1) + random.uniform(-0.05, 0.05, count),
        "wheel_friction": full_torque * random.uniform(0.005, 0.025, count),
        "breakaway": random.uniform(1.2, 1.8),
        "filter_damping": random.uniform(0.7, 1.0),
    }


def _table(random, kind, seed):
    if kind == "lab":
        size, axes, servo = 10 ** random.uniform(-0.7, 0.7), np.eye(3), seed % 3 == 2
    else:
        size, servo = 10 ** random.uniform(-1.7, 0.3), seed % 2 == 1
        tilt = math.radians(random.uniform(45, 63))
        round_z = np.radians(random.choice([0, 45]) + 90 * np.arange(4))
        flat = math.sin(tilt) * np.column_stack([np.cos(round_z), np.sin(round_z)])
        axes = np.column_stack([flat, np.full(4, math.cos(tilt))]).round(4) + 0.0
    products = np.triu(random.uniform(-0.04, 0.04, (3, 3)), 1)
    moments = random.uniform([0.75, 0.75, 1.0], [1.25, 1.25, 1.4])
    torque, top = size * random.uniform(0.1, 0.3), random.uniform(4000, 6500) * RPM
    wheel_inertia = size * random.uniform(0.8, 1.3) / top
    shared = _shared(random, axes, wheel_inertia, torque)
    parts = Parts(
        free=np.ones(3),
        inertia=size * (np.diag(moments) + products + products.T),
        weight=size * random.uniform([-0.001, -0.001, 0.01], [0.001, 0.001, 0.1]),
        drag=size * random.uniform(0.001, 0.01),
        bearing_friction=size * random.uniform(0, 1e-4),
        spring=0.0,
        drive=SPEED if servo else TORQUE,
        current_limit=torque,
        stall_torque=np.full(len(axes), 8 * torque),
        no_load_speed=top * random.uniform(0.97, 1.03, len(axes)),
        dead_band=0.0,
        motor_lag=random.uniform(0.002, 0.008) if servo else random.uniform(0.005, 0.04),
        servo_bandwidth=1 / random.uniform(0.06, 0.25),
        wheel_drag=torque / top * random.uniform(0.02, 0.08, len(axes)),
        filter_frequency=2 * shared["filter_damping"] / random.uniform(0.02, 0.08),
        **shared,
    )
    return parts, axes


def _hobby(random, seed):
    size, axes = 10 ** random.uniform(-3, -1.3), np.array([[0.0, 0.0, 1.0]])
    top, top_body_rate = random.uniform(2500, 7000) * RPM, random.uniform(2.5, 7)
    wheel_inertia = size * top_body_rate / top
    stall = wheel_inertia * top / random.uniform(0.7, 3.2)
    shared = _shared(random, axes, wheel_inertia, stall)
    on_string = seed % 3 == 2
    parts = Parts(
        free=np.array([0.0, 0.0, 1.0]),
        inertia=size * np.eye(3),
        weight=np.zeros(3),
        drag=size * random.uniform(0.002, 0.02),
        bearing_friction=0.0 if on_string else size * random.uniform(0.001, 0.01),
        spring=size * random.uniform(0.1, 0.25) ** 2 if on_string else 0.0,
        drive=DUTY,
        current_limit=math.inf,
        stall_torque=stall * shared["strength"],
        no_load_speed=np.array([top]),
        dead_band=random.uniform(0.03, 0.12),
        motor_lag=random.uniform(0.001, 0.01),
        servo_bandwidth=0.0,
        wheel_drag=stall / top * random.uniform(0.01, 0.05, 1),
        filter_frequency=2 * shared["filter_damping"] / random.uniform(0.02, 0.15),
        **shared,
    )
    return parts, axes


def _electronics(random, parts, drawn_axes):
    hobby = parts.drive == DUTY
    rate_hz = float(random.choice([10, 20, 50, 100] if hobby else [25, 50, 100]))
    allocation = np.linalg.pinv(drawn_axes.T * parts.free[:, None])
    if hobby:
        full = float(random.choice([100, 255, 1023]))
        gain, step = 1 / full, 0.1 if full == 100 else 1.0
    else:
        gain = 1.0 if parts.drive == SPEED else float(random.choice([1.0, 0.001]))
        most = parts.no_load_speed.mean() / RPM if parts.drive == SPEED else parts.current_limit
        full, step = float(most / gain / np.abs(allocation).max()), 0.0
    rough = 2.5 if hobby else 1.0
    return Electronics(
        rate_hz=rate_hz,
        delay=random.uniform(0.002, 0.03),
        angle_noise=math.radians(rough * random.uniform(0.02, 0.1)),
        rate_noise=math.radians(rough * random.uniform(0.03, 0.12)),
        noise_memory=random.uniform(0.2, 1.5),
        rate_bias=np.radians(rough * random.uniform(-0.4, 0.4, 3)),
        yaw_drift=math.radians(rough * random.uniform(-0.02, 0.02)),
        angle_step=math.radians(random.choice([0.0625, 0.1] if hobby else [0.01, 0.0625])),
        tachometer_step=RPM * random.choice([5, 15, 30] if hobby else [1, 2, 5]),
        allocation=allocation,
        command_gain=gain,
        output_limit=full,
        output_step=step,
        bias_speed=np.zeros(len(drawn_axes)),
    )


def _sensor_lag(parts):
    return 2 * parts.filter_damping / parts.filter_frequency


def _truth(parts, electronics, start_wheel_rpm):
    body = {"drag_nms": parts.drag, "dry_friction_nm": parts.bearing_friction}
    wheels = {
        "drive": DRIVES[parts.drive],
        "inertia_kg_m2": parts.wheel_inertia,
        "command_gain": electronics.command_gain,
        "lag_s": parts.motor_lag,
        "friction_nms": parts.wheel_drag,
        "dry_friction_nm": parts.wheel_friction,
    }
    if parts.drive == DUTY:
        body |= {"axes": ["yaw"], "inertia_kg_m2": parts.inertia[2, 2]}
        body["spring_nm_rad"] = parts.spring
        wheels["stall_torque_nm"] = parts.stall_torque * (1 - parts.dead_band)
        wheels["no_load_rpm"] = parts.no_load_speed / RPM * (1 - parts.dead_band)
        wheels["dead_band"] = parts.dead_band
        wheels = {key: np.ravel(value)[0].item() for key, value in wheels.items()}
    else:
        body |= {"inertia_kg_m2": parts.inertia, "tilt_stop_deg": 45.0}
        body |= {"pendulum_nm": parts.weight[2], "imbalance_nm": parts.weight[:2]}
        wheels["axes"] = parts.spin_axes
        wheels["max_torque_nm"] = parts.current_limit * parts.strength
        wheels["max_momentum_nms"] = parts.wheel_inertia * parts.no_load_speed
    if parts.drive == TORQUE:
        wheels["command_gain"] = electronics.command_gain * parts.strength
    if parts.drive == SPEED:
        wheels["speed_lag_s"] = 1 / (parts.servo_bandwidth * parts.strength)
        wheels["bias_rpm"] = electronics.bias_speed / RPM
    sensors = {
        "angle_noise_deg": np.degrees(electronics.angle_noise),
        "rate_noise_deg_s": np.degrees(electronics.rate_noise),
        "rate_bias_deg_s": np.degrees(electronics.rate_bias),
        "yaw_drift_deg_s": np.degrees(electronics.yaw_drift),
        "angle_step_deg": np.degrees(electronics.angle_step),
        "lag_s": _sensor_lag(parts),
    }
    manoeuvre = {
        "target_deg": 60.0 if parts.drive == DUTY else [8.0, -6.0, 25.0],
        "duration_s": 15.0,
        "start_wheel_rpm": start_wheel_rpm,
    }
    loop = {"rate_hz": electronics.rate_hz, "delay_s": electronics.delay}
    tables = dict(body=body, wheels=wheels, loop=loop, sensors=sensors, manoeuvre=manoeuvre)  # noqa: C408
    return {"format": 1} | {name: _plain(table) for name, table in tables.items()}


def _plain(table):
    return {key: np.asarray(value).tolist() for key, value in table.items()}


def _sheet(random, truth, parts, electronics, drawn_axes, error):
    def guessed(value, error=error):
        return value * random.uniform(1 - error, 1 + error, np.shape(value))

    wheels = {
        "drive": DRIVES[parts.drive],
        "inertia_kg_m2": guessed(parts.wheel_inertia.mean(), min(error, 0.01)),
        "command_gain": electronics.command_gain,
    }
    if parts.drive == DUTY:
        body = {"axes": ["yaw"], "inertia_kg_m2": guessed(parts.inertia[2, 2])}
        if parts.spring:
            body["spring_nm_rad"] = guessed(parts.spring)
        wheels |= {key: guessed(truth["wheels"][key]) for key in ("stall_torque_nm", "no_load_rpm")}
    else:
        body = {"inertia_kg_m2": guessed(np.diag(parts.inertia)), "tilt_stop_deg": 45.0}
        body["pendulum_nm"] = guessed(parts.weight[2])
        wheels["max_torque_nm"] = parts.current_limit
        wheels["max_momentum_nms"] = wheels["inertia_kg_m2"] * parts.no_load_speed.mean()
        if len(drawn_axes) > 3:
            wheels["axes"] = drawn_axes
    if parts.drive == SPEED:
        wheels["speed_lag_s"] = guessed(1 / parts.servo_bandwidth)
        wheels["bias_rpm"] = np.round(electronics.bias_speed / RPM)
    manoeuvre = {key: truth["manoeuvre"][key] for key in ("target_deg", "duration_s")}
    if parts.drive == SPEED:
        manoeuvre["start_wheel_rpm"] = wheels["bias_rpm"]
    tables = {"body": body, "wheels": wheels, "manoeuvre": manoeuvre}
    tables["loop"] = {"rate_hz": electronics.rate_hz}
    return {"format": 1} | {name: _plain(table) for name, table in tables.items()}


def _timid_pid(parts, electronics):
    """Place each axis's poles well below what its lags allow."""
    gains = {"format": 1, "law": "pid"}
    lags = _sensor_lag(parts) + electronics.delay + 0.5 / electronics.rate_hz + parts.motor_lag
    for axis in np.flatnonzero(parts.free):
        inertia = parts.inertia[axis, axis] / electronics.command_gain
        if parts.drive == SPEED:  # the command sets the body's rate, so kp damps and ki holds
            scale = inertia / (parts.wheel_inertia.mean() * RPM)
            # Yaw makes larger steps, and has no pendulum to hold against.
            pid = (
                (0.9 * scale, 0.25 * scale, 0.0) if axis < 2 else (0.45 * scale, 0.03 * scale, 0.0)
            )
        elif parts.drive == DUTY:
            scale, frequency = inertia / parts.stall_torque[0], min(1.5, 0.3 / lags)
            pid = frequency**2 * scale, 0.08 * frequency**3 * scale, 1.3 * frequency * scale
        else:
            pid = inertia, 0.1 * inertia, 1.6 * inertia
        rounded = (float(f"{value:.3g}") for value in pid)
        gains[AXES[axis]] = dict(zip(("kp", "ki", "kd"), rounded, strict=True))
    return gains
