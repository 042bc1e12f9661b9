"""What a competent user would write with other tools, and how the benchmarks time it."""

import contextlib
import math
import os
import platform as host
import tempfile
import time
import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import differential_evolution

from cli.display import table
from model.base.workers import thread_count
from model.kernel.compiler.machine_code import vector_bits


def vector_loop(platform, gains):
    """The slope of [angles, body rates, wheel momenta, error integrals, ITAE], in NumPy.

    The PID is continuous, which favours the peer: an adaptive solver can then take long steps.
    """
    body, wheels = platform.rigid
    inertia, inverse, pendulum = body.inertia, np.linalg.inv(body.inertia), body.pendulum_nm
    kp, ki, kd = gains.array.T[:3] * wheels.command_gain
    most, full = np.array(wheels.max_torque_nm), np.array(wheels.max_momentum_nms)
    target = np.radians(platform.manoeuvre.target_deg)

    def slope(t, state):
        angles, rate, stored, integral = state[:12].reshape(4, 3)
        (sr, sp), (cr, cp) = np.sin(angles[:2]), np.cos(angles[:2])
        kinematics = np.array(
            [[1, sr * sp / cp, cr * sp / cp], [0, cr, -sr], [0, sr / cp, cr / cp]]
        )
        turning, error = kinematics @ rate, target - angles
        torque = np.clip(kp * error + ki * integral - kd * turning, -most, most)
        torque[(np.abs(stored) >= full) & (torque * stored < 0)] = 0.0
        gravity = pendulum * np.array([sr * cp, sp, 0.0])
        acceleration = inverse @ (torque - np.cross(rate, inertia @ rate + stored) - gravity)
        return np.concatenate([turning, acceleration, -torque, error, [t * np.abs(error).sum()]])

    return slope


def unrolled_loop(platform, gains):
    """The same for a diagonal inertia, unrolled into plain floats: as fast as Python gets."""
    body, wheels = platform.rigid
    jx, jy, jz = body.inertia.diagonal().tolist()
    pendulum, gain = body.pendulum_nm, wheels.command_gain[0]
    most, full = wheels.max_torque_nm[0], wheels.max_momentum_nms[0]
    target = np.radians(platform.manoeuvre.target_deg).tolist()
    roll_pid, pitch_pid, yaw_pid = (row[:3] for row in gains.values)

    def torque(pid, error, integral, rate, stored):
        asked = gain * (pid[0] * error + pid[1] * integral - pid[2] * rate)
        if abs(stored) >= full and asked * stored < 0:
            return 0.0
        return min(max(asked, -most), most)

    def slope(t, state):
        roll, pitch, yaw, p, q, r, hx, hy, hz, ix, iy, iz, _ = state.tolist()
        sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
        yaw_rate = (q * sr + r * cr) / cp
        roll_rate, pitch_rate = p + yaw_rate * sp, q * cr - r * sr
        ex, ey, ez = target[0] - roll, target[1] - pitch, target[2] - yaw
        tx = torque(roll_pid, ex, ix, roll_rate, hx)
        ty = torque(pitch_pid, ey, iy, pitch_rate, hy)
        tz = torque(yaw_pid, ez, iz, yaw_rate, hz)
        mx, my, mz = jx * p + hx, jy * q + hy, jz * r + hz
        dp = (tx - (q * mz - r * my) - pendulum * sr * cp) / jx
        dq = (ty - (r * mx - p * mz) - pendulum * sp) / jy
        dr = (tz - (p * my - q * mx)) / jz
        cost = t * (abs(ex) + abs(ey) + abs(ez))
        return [roll_rate, pitch_rate, yaw_rate, dp, dq, dr, -tx, -ty, -tz, ex, ey, ez, cost]

    return slope


def _start(platform):
    return np.concatenate([np.radians(platform.manoeuvre.start_deg), np.zeros(10)])


def solve_ivp_itae(platform, gains, loop=vector_loop):
    slope, start = loop(platform, gains), _start(platform)
    return solve_ivp(slope, (0, platform.manoeuvre.duration_s), start, rtol=1e-6).y[-1, -1]


def python_control_itae(platform, gains):
    import control

    slope, start = vector_loop(platform, gains), _start(platform)
    system = control.nlsys(lambda t, x, _u, _p: slope(t, x), inputs=0, states=len(start))
    times = np.linspace(0, platform.manoeuvre.duration_s, platform.steps + 1)
    response = control.input_output_response(
        system, times, 0, start, solve_ivp_kwargs={"rtol": 1e-6}
    )
    return response.states[-1, -1]


# Each minimises `score(points[count, dimensions])` over the unit cube.


def pyswarms_search(score, dimensions, budget, seed):
    # It writes a report.log into the working directory, on import and for each swarm.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as away, contextlib.chdir(away):
        from pyswarms.single import GlobalBestPSO

        np.random.seed(seed)
        options = {"c1": 1.49618, "c2": 1.49618, "w": 0.7298}
        bounds = np.zeros(dimensions), np.ones(dimensions)
        # Its default wraps a particle round to the far wall, which loses optima that lie on one.
        swarm = GlobalBestPSO(64, dimensions, options, bounds, bh_strategy="nearest")
        swarm.optimize(score, iters=-(-budget // 64), verbose=False)


def pycma_search(score, dimensions, budget, seed):
    """IPOP: restarts from a random point with twice the population."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    random = np.random.default_rng(seed)
    cma.fmin2(
        None,
        lambda: random.uniform(0.1, 0.9, dimensions),
        0.3,
        {
            "bounds": [0, 1],
            "maxfevals": budget,
            "popsize": 16,
            "seed": seed + 1,
            "tolfun": 1e-5,
            "verbose": -9,
            "verb_log": 0,
        },
        parallel_objective=lambda points: score(np.array(points)).tolist(),
        restarts=9,
    )


def scipy_search(score, dimensions, budget, seed):
    differential_evolution(
        lambda points: score(points.T),
        [(0, 1)] * dimensions,
        maxiter=budget // (15 * dimensions),
        tol=0,
        polish=False,
        seed=seed,
        vectorized=True,
        updating="deferred",
    )


SEARCHES = {"pyswarms": pyswarms_search, "pycma": pycma_search, "SciPy DE": scipy_search}


def best_times(jobs, rounds):
    """The least time of each job, taking turns so that a busy moment hurts none in particular."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


@contextlib.contextmanager
def one_thread():
    before = os.environ.get("SLEWDECK_THREADS", "")
    os.environ["SLEWDECK_THREADS"] = "1"
    try:
        yield
    finally:
        os.environ["SLEWDECK_THREADS"] = before


def print_machine():
    processor = f"{host.machine()} with {vector_bits()}-bit vectors"
    print(f"{processor}, {thread_count()} threads, Python {host.python_version()}")


def print_table(title, rows):
    print(f"\n{title}\n{table(rows)}", flush=True)
