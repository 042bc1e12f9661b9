"""A second implementation of the sampled loop, which shares no equation with the kernel.

Its state is Euler angles and body rates where the kernel's is a quaternion and a momentum, and it
leaves the lag and the friction to an adaptive solver where the kernel averages them over a step.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation


def euler_rates(angles, rate):
    (sr, sp), (cr, cp) = np.sin(angles[:2]), np.cos(angles[:2])
    return np.linalg.solve([[1, 0, -sp], [0, cr, sr * cp], [0, -sr, cr * cp]], rate)


def inertial_momentum(platform, samples):
    wheels = samples.wheels_rpm * np.pi / 30 * platform.wheel_inertia
    in_body = np.radians(samples.rates_deg_s) @ platform.body.inertia + wheels
    return Rotation.from_euler("ZYX", samples.angles_deg[:, ::-1], degrees=True).apply(in_body)


def fly(platform, gains):
    """Angles [deg] and wheel speeds [rpm] at every control step."""
    (body, wheels), loop, outside = platform.rigid, platform.loop, platform.disturbance
    dt, (kp, ki, kd, _) = loop.dt, gains.array.T
    most, full = np.array(wheels.max_torque_nm), np.array(wheels.max_momentum_nms or np.inf)
    inertia, wheel_inertia = body.inertia, platform.wheel_inertia

    def slope(t, state, allowed):
        angles, rate, stored, motor = state.reshape(4, 3)
        torque = (motor if wheels.lag_s else allowed) + wheels.friction_nms * stored / wheel_inertia
        torque = torque + wheels.dry_friction_nm * np.tanh(
            stored / (wheels.dry_friction_nm * dt or 1)
        )
        (sr, sp), (cr, cp) = np.sin(angles[:2]), np.cos(angles[:2])
        gravity = np.cross([*body.imbalance_nm, body.pendulum_nm], [-sp, sr * cp, cr * cp])
        push = outside.steady_nm + np.multiply(
            outside.sine_nm, np.sin(2 * np.pi * t / outside.sine_period_s)
        )
        total = (
            torque + gravity + push - body.drag_nms * rate - np.cross(rate, inertia @ rate + stored)
        )
        following = (allowed - motor) / (wheels.lag_s or np.inf)
        return np.hstack(
            [euler_rates(angles, rate), np.linalg.solve(inertia, total), -torque, following]
        )

    states = [np.concatenate([np.radians(platform.manoeuvre.start_deg), np.zeros(9)])]
    integral, derivative, cut_off = np.zeros((3, 3))
    last_target, commands = states[0][:3], []
    smoothing = 1 - np.exp(-dt / loop.derivative_filter_s) if loop.derivative_filter_s else 1.0
    for step in range(platform.steps):
        angles, rate, stored, _ = states[-1].reshape(4, 3)
        target = np.radians(platform.manoeuvre.target_at(step * dt + 1e-12))
        error = target - angles
        kick = (target - last_target) / dt if loop.derivative == "error" else 0.0
        derivative = derivative + smoothing * (kick - euler_rates(angles, rate) - derivative)
        if (limit := loop.anti_windup_limit) and commands:
            cut_off = np.sign(commands[-1]) * (np.abs(commands[-1]) > limit)
        commands.append(kp * error + ki * integral + kd * derivative)
        integral = integral + error * dt * ~(loop.anti_windup & (error * cut_off > 0))
        last_target = target

        late = [
            np.interp(step - loop.delay_s / dt, np.arange(-1, step + 1), [0.0, *history])
            for history in np.transpose(commands)
        ]
        asked = np.multiply(wheels.command_gain, late)
        allowed = asked.clip(-most, most).clip((stored - full) / dt, (stored + full) / dt)
        cut_off = asked - allowed
        span = step * dt, (step + 1) * dt
        solution = solve_ivp(
            slope,
            span,
            states[-1],
            args=(allowed,),
            rtol=1e-7,
            atol=1e-9,
            first_step=span[1] - span[0],
        )
        states.append(solution.y[:, -1])
    states = np.array(states)
    return np.degrees(states[:, :3]), states[:, 6:9] / wheel_inertia * 30 / np.pi
