"""The excitation, a manoeuvre that reveals a table's parameters well within its limits."""

import math

import numpy as np

from model.analysis.sizing import starting_gains
from model.analysis.stability import is_stable
from model.base.arrays import Array
from model.base.errors import InputError, JobError
from model.config.manoeuvre import LaterStep, Manoeuvre
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import simulate

# Each axis sums to zero, so that the wheels end as they began, and no two move alike.
PATTERN = (
    (1, 0, 0.5),
    (1, -1, 0.5),
    (0, -1, -0.5),
    (-1, 0, -1),
    (-1, 1, -1),
    (-0.5, 1, 0),
    (0.5, 0.5, 1),
    (1, -0.5, 1),
    (0, -1, 0.5),
    (-1, 0, -0.5),
    (0, 1, -0.5),
    (0, 0, 0),
)
_TILT_DEG, _TURN_DEG = 10.0, 15.0
_LONE_TURN_DEG = 60.0  # of a turntable, whose motor must be taken well out of its dead band
_SHRINKINGS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15)
_SHARE_OF_LIMITS = 0.7
_INERTIA_ERRORS = (1.0, 2.0)  # the model is not yet known to be right
_SHORTEST_HOLD_S = 2.0


def full_steps(platform: Platform) -> tuple[Array, float]:
    """Return an excitation's largest steps in roll, pitch and yaw [deg], and their hold [s]."""
    free, turn = platform.axis_indices, _LONE_TURN_DEG if platform.axes == ("yaw",) else _TURN_DEG
    sizes = np.array([_TILT_DEG, _TILT_DEG, turn]) * np.isin(range(3), free)
    # A little longer than full torque and then full braking takes.
    quickest = 2 * np.sqrt(np.radians(sizes[free]) / platform.agility[0])
    return sizes, max(float(math.ceil(1.25 * quickest.max())), _SHORTEST_HOLD_S)


def excitation(platform: Platform, gains: Gains | None = None) -> Manoeuvre:
    """Return steps about level on all free axes, as large as is safe with these gains.

    Raises JobError if the gains are unstable, or if even small steps come near a limit.
    """
    if platform.body is None or platform.orbit is not None:
        raise InputError(
            f"the excitation is for a table on a bearing, which {platform.name} is not"
        )
    gains = gains or starting_gains(platform)
    if not is_stable(platform, gains):
        raise JobError(
            f"these gains are unstable on {platform.name}, so no excitation is safe; "
            "upload stable ones first"
        )
    sizes, hold_s = full_steps(platform)
    for share in _SHRINKINGS:
        first, *later = (tuple(row) for row in (share * sizes * PATTERN).round(2).tolist())
        manoeuvre = Manoeuvre(
            target_deg=first,
            target_deg_s=first,  # the rate law takes the same numbers as deg/s
            steps=tuple(
                LaterStep(at_s=place * hold_s, target_deg=target, target_deg_s=target)
                for place, target in enumerate(later, start=1)
            ),
            duration_s=(len(PATTERN) + 1) * hold_s,
        )
        if all(_is_safe(platform, gains, manoeuvre, factor) for factor in _INERTIA_ERRORS):
            return manoeuvre
    raise JobError(
        f"even steps of {_SHRINKINGS[-1] * _TILT_DEG:g}° take {platform.name} near its limits; "
        "balance the table, or upload better damped gains"
    )


def _is_safe(platform: Platform, gains: Gains, manoeuvre: Manoeuvre, heavier: float) -> bool:
    body, guards = platform.rigid[0], platform.guards
    # Smaller steps are no cure for an imbalance, so it must not shrink them.
    balanced = body.with_inertia(heavier * body.inertia).but(imbalance_nm=(0.0, 0.0))
    samples = simulate(platform.but(body=balanced, manoeuvre=manoeuvre), gains).samples
    wheels_rpm = platform.wheel_speeds_in(samples)
    limits = (
        (samples.angles_deg[:, :2], min(guards.tilt_deg or 90.0, body.tilt_stop_deg or 45.0)),
        (samples.rates_deg_s, guards.rate_deg_s or math.inf),
        (wheels_rpm, np.minimum(guards.wheel_rpm or math.inf, platform.top_wheel_rpm)),
    )
    near = any(np.any(np.abs(values) > _SHARE_OF_LIMITS * most) for values, most in limits)
    return not near and bool(np.isfinite(wheels_rpm).all())  # held axes are NaN, and pass
