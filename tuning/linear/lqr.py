"""The linear-quadratic regulator with Bryson's weights, as a baseline beside Ziegler-Nichols.

Each axis is an inertia with its own stiffness and its drive's damping. Its states are the error's
integral, the error and the rate, so the regulator's three gains are those of a PID.
"""

import math

import numpy as np

from model.analysis.margins import find_margins
from model.analysis.sizing import axis_sizing
from model.base.arrays import Array
from model.base.numerals import show
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.law import AxisSizing, Law
from model.plants import plant_of
from tuning.linear.analysis import linear_laws
from tuning.linear.baselines import is_sound, require_linear_law, typable
from tuning.problem.design import Design, Watcher
from tuning.problem.job import TuningJob
from tuning.problem.space import search_bounds, with_locks

_COMMAND_SHARES = tuple(0.5**halvings for halvings in range(12))
_LEAST_PHASE_MARGIN_DEG = 45.0  # the regulator has 60° on its own model, which has no lag


def regulator(axis: AxisSizing, allowed: list[float], command: float) -> Array:
    """Return the gains on the last `len(allowed)` of: the angle's integral, the angle, the rate.

    They minimise ∫ Σ (state / allowed)² + (output / command)². Under the rate law the angle is the
    rate error's integral, and may be left out.
    """
    import control  # slow to import, and not needed to open the window

    a = np.array([[0, 1, 0], [0, 0, 1], [0, -axis.stiffness / axis.inertia, -axis.damping]], float)
    scale, states = np.array(allowed), len(allowed)
    a, b = a[-states:, -states:], np.eye(states)[:, -1:] / axis.inertia
    # In units of what is allowed, both weights are 1, and the problem is well conditioned.
    gains = control.lqr(a * scale / scale[:, None], b * command / scale[:, None], np.eye(states), 1)
    return gains[0][0] * command / scale


def _largest_command(platform: Platform, place: int, law: Law) -> float:
    """Return the output that gives full torque or full speed; with no limit, a comfortable one."""
    axis, strength = axis_sizing(platform, place, law), plant_of(platform).strength(platform, place)
    acceleration = axis.acceleration
    if not math.isfinite(acceleration):
        acceleration = axis.move * axis.comfortable ** (1 if law.tracks_rate else 2)
    if axis.damping:
        top_rate = min(strength.top_rate, axis.move * (1 if law.tracks_rate else axis.fastest))
        acceleration = max(acceleration, axis.damping * top_rate)
    return abs(axis.inertia) * acceleration


def _axis_gains(job: TuningJob, place: int, share: float) -> dict[str, float]:
    platform, law = job.platform, job.base.law
    axis, duration = axis_sizing(platform, place, law), platform.manoeuvre.duration_s
    command = share * _largest_command(platform, place, law)
    locked = (platform.axes[place], "ki", 0.0, 0.0) in search_bounds(platform, law)
    if law.tracks_rate:
        # A drive that damps needs the integral to hold any rate, and needs it within its own lag.
        lasting = min(duration, 1 / axis.damping) if axis.damping else duration
        allowed = [axis.move * lasting, axis.move]
    else:
        top_rate = axis.move * axis.comfortable
        allowed = [axis.move * duration, axis.move, top_rate]
    found = regulator(axis, allowed[locked:], command).tolist()
    ki, kp, *rest = [0.0] * locked + found
    kd = rest[0] if rest else 0.0
    if law.name == "cascade":  # the rate loop's gain multiplies the angle loop's
        names = "kp", "ki", "kd", "rate_kp", "rate_ki", "rate_kd"
        return dict(zip(names, typable(kp / kd, ki / kd, 0.0, kd, 0.0, 0.0), strict=True))
    return dict(zip(("kp", "ki", "kd"), typable(kp, ki, kd), strict=True))


def _gains(job: TuningJob, share: float) -> Gains:
    base = job.base
    rows = [base.of(axis) | _axis_gains(job, place, share) for place, axis in enumerate(base.axes)]
    values = np.array([list(row.values()) for row in rows])
    return with_locks(job.platform, Gains.from_array(base.law, base.axes, values))


def _keeps_its_margin(platform: Platform, gains: Gains) -> bool:
    margins = find_margins(platform, linear_laws(platform, gains))
    return all(
        each.phase_deg >= _LEAST_PHASE_MARGIN_DEG and each.upward_db >= 6 for each in margins
    )


def lqr(job: TuningJob, _watcher: Watcher) -> Design:
    """Return the regulator's gains, with the allowed command halved until the margins are safe."""
    require_linear_law(job.base.law, "LQR")
    platform, sound = job.platform, []
    for share in _COMMAND_SHARES:
        if is_sound(platform, gains := _gains(job, share)):
            sound.append(share)
            if _keeps_its_margin(platform, gains):
                sound = [share]
                break
    tried, share = _COMMAND_SHARES.index(share) + 1, sound[0] if sound else 1.0
    note = "by Bryson's rule, an error as large as the step costs as much as "
    if share < 1:
        note += f"{show(100 * share, '%')} of the full command; more leaves too little margin"
    else:
        note += "the full command"
    return Design(_gains(job, share), tried, (note,))
