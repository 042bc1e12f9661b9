"""Finding the output at which a firmware holds its integral, from flights that saturate."""

from collections.abc import Callable

import numpy as np

from model.config.platform import Platform

_SHARES = 2.0 ** (np.arange(-3, 4) / 3)  # of the output that saturates a wheel
_FINER = 2.0 ** (np.array([-1, 0, 1]) / 9)
_DIGITS = 3


def with_limit(platform: Platform, limit: float) -> Platform:
    """Return the platform with a firmware that holds its integral beyond this output."""
    rounded = float(f"{limit:.{_DIGITS}g}")
    return platform.but(loop=platform.loop.but(anti_windup=True, anti_windup_limit=rounded))


def saturating_output(platform: Platform) -> float:
    """Return the least output on one axis that asks a wheel for all it has; it may be infinite."""
    most = {"torque": platform.top_wheel_torque_nm, "duty": 1.0, "speed": platform.top_wheel_rpm}
    shares = np.abs(platform.allocation).max(axis=1) * platform.per_wheel("command_gain")
    with np.errstate(divide="ignore"):
        return float(np.min(most[platform.rigid[1].drive] / shares))


def with_likeliest_limit(
    platform: Platform, misfit: Callable[[Platform], float]
) -> Platform | None:
    """Return the platform with the limit of least misfit, or None if its wheels never saturate.

    The misfit changes in steps as the limit moves, so a grid is searched.
    """
    if not np.isfinite(limit := saturating_output(platform)):
        return None
    for shares in (_SHARES, _FINER):
        limit = min(limit * shares, key=lambda each: misfit(with_limit(platform, each)))
    return with_limit(platform, limit)
