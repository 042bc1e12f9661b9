"""The closed-loop rule of Ziegler and Nichols, as the baseline that other methods should beat."""

import numpy as np

from model.errors import InputError, JobError
from model.frequency import frequencies, plant_response
from model.gains import Gains
from model.laws.pid import PID
from model.loop import Disturbance
from model.manoeuvre import Manoeuvre
from model.numerals import show
from model.platform import MOST_STEPS, Platform
from model.simulation import Simulation, simulate
from model.sizing import axis_sizing, sized_gains
from tuning.design import Design, Watcher
from tuning.job import TuningJob
from tuning.space import with_locks

_TEST_STEP_DEG = 1e-3  # too small to saturate anything
_TEST_PERIODS = 4
_INTEGRAL_SHARES = (1.0, 0.5, 0.25, 0.125, 0.0)


def _ultimate_gain(platform: Platform, axis: int) -> tuple[float, str]:
    """Ku, and where it comes from."""
    sizing = axis_sizing(platform, axis)
    sign = np.sign(sizing.inertia)
    if stated := platform.ziegler_nichols.ultimate_gain:
        return sign * stated, "as stated"
    omega = frequencies(platform)
    response = sign * plant_response(platform, axis, omega)
    crossings = np.flatnonzero((response.imag[:-1] < 0) & (response.imag[1:] >= 0))
    if platform.body is None and len(crossings) and response.real[crossings[0]] < 0:
        near = response[crossings[0] : crossings[0] + 2]
        return -sign / np.interp(0, near.imag, near.real), "from the gain margin"
    gentle = sized_gains(platform, PID).of(platform.axes[axis])["kp"]
    return gentle / 0.6, "chosen from the torque limit, since any gain oscillates"


def _period(platform: Platform, axis: int, ultimate_gains: list[float]) -> float:
    """Of the oscillation under proportional control alone, measured on a small step."""
    sizing, index = axis_sizing(platform, axis), platform.axis_indices[axis]
    squared = abs((ultimate_gains[axis] + sizing.stiffness) / sizing.inertia)
    dt = platform.loop.dt
    duration = np.clip(_TEST_PERIODS * 2 * np.pi / np.sqrt(squared), 2 * dt, MOST_STEPS * dt)
    step = tuple(_TEST_STEP_DEG * np.eye(3)[index])
    test = platform.but(
        manoeuvre=Manoeuvre(target_deg=step, duration_s=float(duration)),
        disturbance=Disturbance(),
        body=platform.body and platform.body.but(imbalance_nm=(0.0, 0.0)),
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


def _sound(flight: Simulation) -> bool:
    """Stable, clear of the stops, and never wound up past the target by the whole step."""
    overshoots = [figures["overshoot_pct"] or 0.0 for figures in flight.axes.values()]
    return flight.stable and not flight.hit_stop and max(overshoots) < 100


def ziegler_nichols(job: TuningJob, _watcher: Watcher) -> Design:
    if job.base.law is not PID:
        raise InputError(f"Ziegler-Nichols is a rule for PID, not for {job.base.law.title}")
    platform, values, notes = job.platform, job.base.array, []
    found = [_ultimate_gain(platform, axis) for axis in range(len(platform.axes))]
    for axis, (gain, source) in enumerate(found):
        period = _period(platform, axis, [each for each, _ in found])
        rule = 0.6 * gain, 1.2 * gain / period, 0.075 * gain * period
        values[axis, :3] = [float(f"{value:.4g}") for value in rule]
        notes.append(
            f"{platform.axes[axis]}: Ku = {show(gain)}, {source}; "
            f"the period measured at that gain is {show(period, 's')}"
        )

    # The rule knows nothing of saturation, under which its integral can wind a table into a stop.
    def with_share(share: float) -> Gains:
        shared = Gains.from_array(PID, platform.axes, values * (1, share, 1, 1))
        return with_locks(platform, shared)

    flights = (simulate(platform, with_share(each), most_samples=1) for each in _INTEGRAL_SHARES)
    sound = (each for each, flight in zip(_INTEGRAL_SHARES, flights, strict=True) if _sound(flight))
    if (share := next(sound, 1.0)) < 1:
        notes.append(f"the rule's ki is unsafe here, so it is cut to {share:g} of it")
    return Design(with_share(share), len(found) + _INTEGRAL_SHARES.index(share) + 1, tuple(notes))
