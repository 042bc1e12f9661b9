"""The closed-loop rule of Ziegler and Nichols, as the baseline that other methods should beat."""

import numpy as np

from model.analysis.frequency import BrokenLoop, frequencies, phase_crossings, plant_response
from model.analysis.margins import find_margins
from model.analysis.sizing import axis_sizing, sized_gains
from model.analysis.stability import sensed_plants
from model.base.arrays import Array
from model.base.errors import JobError
from model.base.numerals import show
from model.config.manoeuvre import Manoeuvre
from model.config.platform import MOST_STEPS, Platform
from model.laws.gains import Gains
from model.laws.law import LinearLaw
from model.laws.loop_settings import Disturbance, Sensors
from model.laws.pid import PID
from model.simulator.simulation import simulate
from tuning.linear.baselines import RATE_LAWS, is_sound, require_linear_law, typable
from tuning.problem.design import Design, Watcher
from tuning.problem.job import TuningJob
from tuning.problem.space import with_locks

_TEST_STEP_DEG = 1e-3  # too small to saturate anything
_TEST_PERIODS = 4
_INTEGRAL_SHARES = (1.0, 0.5, 0.25, 0.125, 0.0)


def _edge_of_stability(platform: Platform, axis: int, law: LinearLaw) -> tuple[float, float] | None:
    """Return the least factor on the law at which an axis oscillates, and that period [s]."""
    laws = [law if each == axis else LinearLaw(0.0, 0.0, 0.0) for each in range(len(platform.axes))]
    level = platform.but(manoeuvre=platform.manoeuvre.but(target_deg=(0.0, 0.0, 0.0), steps=()))
    sizing = axis_sizing(platform, axis)
    swing = np.sqrt(abs(sizing.stiffness / sizing.inertia))  # the body's own is not the loop's
    found = [each for each in find_margins(level, laws)[axis].gain if each.frequency > 1.1 * swing]
    if not found:
        return None
    margin, frequency = min(found)
    return 10 ** (margin / 20), 2 * np.pi / frequency


def _ultimate_gain(platform: Platform, axis: int) -> tuple[float, float | None, str]:
    """Return the angle loop's Ku, its period if that is known already, and where Ku comes from."""
    sizing = axis_sizing(platform, axis)
    sign = np.sign(sizing.inertia)
    if stated := platform.ziegler_nichols.ultimate_gain:
        return sign * stated, None, "as stated"
    gentle = sized_gains(platform, PID).of(platform.axes[axis])["kp"]
    if sizing.damping and (edge := _edge_of_stability(platform, axis, LinearLaw(gentle, 0.0, 0.0))):
        return gentle * edge[0], edge[1], "from the gain margin"
    omega = frequencies(platform)
    response = (
        sign * plant_response(platform, axis, omega) / (platform.sensors.lag_s * 1j * omega + 1)
    )
    crossings = np.flatnonzero((response.imag[:-1] < 0) & (response.imag[1:] >= 0))
    if platform.body is None and len(crossings) and response.real[crossings[0]] < 0:
        near = response[crossings[0] : crossings[0] + 2]
        return -sign / np.interp(0, near.imag, near.real), None, "from the gain margin"
    return gentle / 0.6, None, "chosen from the torque limit, since any gain oscillates"


def _for_small_steps(platform: Platform) -> Platform:
    """Return the platform without the dead bands, friction and noise that hide a tiny step."""
    quiet = platform.but(disturbance=Disturbance(), sensors=Sensors(lag_s=platform.sensors.lag_s))
    if platform.body is None or platform.wheels is None:
        return quiet
    return quiet.but(
        body=platform.body.but(imbalance_nm=(0.0, 0.0), dry_friction_nm=0.0),
        wheels=platform.wheels.but(dead_band=0.0, dry_friction_nm=0.0, bias_rpm=0.0),
    )


def _period(platform: Platform, axis: int, ultimate_gains: list[float]) -> float:
    """Return the period [s] of the oscillation under proportional control, after a small step."""
    sizing, index = axis_sizing(platform, axis), platform.axis_indices[axis]
    squared = abs((ultimate_gains[axis] + sizing.stiffness) / sizing.inertia)
    dt = platform.loop.dt
    duration = np.clip(_TEST_PERIODS * 2 * np.pi / np.sqrt(squared), 2 * dt, MOST_STEPS * dt)
    step = tuple(_TEST_STEP_DEG * np.eye(3)[index])
    test = _for_small_steps(platform).but(
        manoeuvre=Manoeuvre(target_deg=step, duration_s=float(duration))
    )
    values = np.zeros((len(platform.axes), len(PID.parameters)))
    values[:, 0] = ultimate_gains
    samples = simulate(test, Gains.from_array(PID, platform.axes, values)).samples
    rate = np.gradient(samples.angles_deg[:, index])  # a body rate would hold the orbit's
    turns = np.flatnonzero((rate[1:-1] > 0) != (rate[2:] > 0)) + 1
    if len(turns) < 2:
        raise JobError(
            f"{platform.axes[axis]} does not oscillate at Ku = {ultimate_gains[axis]:g}, "
            "so there is no period to measure; state a larger ultimate gain"
        )
    share = rate[turns] / (rate[turns] - rate[turns + 1])
    return 2 * float(np.diff(samples.time_s[turns] + share * dt)[0])


def _pid_rule(gain: float, period: float) -> list[float]:
    return typable(0.6 * gain, 1.2 * gain / period, 0.075 * gain * period)


def _angle_loops(platform: Platform) -> list[tuple[dict[str, float], str]]:
    """Return each axis's PID on the angle, with a note on where it comes from."""
    found = [_ultimate_gain(platform, axis) for axis in range(len(platform.axes))]
    loops = []
    for axis, (gain, known, source) in enumerate(found):
        period = known or _period(platform, axis, [each[0] for each in found])
        note = (
            f"Ku = {show(gain)}, {source}; the period measured at that gain is {show(period, 's')}"
        )
        loops.append((dict(zip(("kp", "ki", "kd"), _pid_rule(gain, period), strict=True)), note))
    return loops


def _rate_loop(platform: Platform, axis: int, cascade: bool) -> tuple[dict[str, float], str]:
    """Return a rate PID; for a cascade, the rule's PI on the rate inside its P on the angle."""
    name, sizing = platform.axes[axis], axis_sizing(platform, axis)
    trial = sizing.inertia * sizing.comfortable
    rate_loop = LinearLaw(0.0, 0.0, 0.0, inner=(trial, 0.0, 0.0))
    if (edge := _edge_of_stability(platform, axis, rate_loop)) is None:
        raise JobError(
            f"the rate loop of {name} oscillates at no gain, so Ziegler-Nichols has no Ku for it; "
            "state the loop's delay or the wheels' lag"
        )
    gain, period = trial * edge[0], edge[1]
    note = f"the rate loop has Ku = {show(gain)} and a period of {show(period, 's')}"
    if not cascade:
        return dict(zip(("kp", "ki", "kd"), _pid_rule(gain, period), strict=True)), note
    inner = typable(0.45 * gain, 0.54 * gain / period, 0.0)
    gain = _outer_ultimate_gain(platform, axis, inner)
    values = dict(zip(("rate_kp", "rate_ki", "rate_kd"), inner, strict=True))
    values |= {"kp": typable(0.5 * gain)[0], "ki": 0.0, "kd": 0.0}
    return values, f"{note}; the angle loop around it has Ku = {show(gain)}"


def _outer_ultimate_gain(platform: Platform, axis: int, inner: list[float]) -> float:
    """Return the gain [1/s] at which an angle loop around this rate loop oscillates."""
    loop = BrokenLoop(sensed_plants(platform)[0], platform.loop, frequencies(platform))
    rate_loop = LinearLaw(0.0, 0.0, 0.0, inner=(inner[0], inner[1], inner[2]))
    opened = loop.alone(rate_loop, axis)
    outer = (loop.alone(rate_loop._replace(kp=1.0), axis) - opened) / (1 + opened)
    margins = phase_crossings(outer, loop.omega, sampled=not platform.loop.continuous).margin
    if not len(margins):
        raise JobError(f"the angle loop of {platform.axes[axis]} oscillates at no gain")
    return float(10 ** (margins.min() / 20))


def ziegler_nichols(job: TuningJob, _watcher: Watcher) -> Design:
    """Return the rule's gains, with its integral gain cut as far as safety needs."""
    platform, base, law = job.platform, job.base, job.base.law
    require_linear_law(law, "Ziegler-Nichols")
    if law.name in RATE_LAWS:
        places = range(len(platform.axes))
        loops = [_rate_loop(platform, axis, law.name == "cascade") for axis in places]
    else:
        loops = _angle_loops(platform)
    by_axis = dict(zip(platform.axes, loops, strict=True))
    values = np.array([list((base.of(axis) | own).values()) for axis, (own, _) in by_axis.items()])
    notes = [f"{axis}: {note}" for axis, (_, note) in by_axis.items()]

    # The rule knows nothing of saturation, under which its integral can wind a table into a stop.
    def with_share(share: float) -> Gains:
        factors: Array = np.where(np.isin(law.names, ("ki", "rate_ki")), share, 1.0)
        return with_locks(platform, Gains.from_array(law, platform.axes, values * factors))

    sound = (each for each in _INTEGRAL_SHARES if is_sound(platform, with_share(each)))
    if (share := next(sound, 1.0)) < 1:
        notes.append(f"the rule's ki is unsafe here, so it is cut to {share:g} of it")
    return Design(with_share(share), len(loops) + _INTEGRAL_SHARES.index(share) + 1, tuple(notes))
