"""The manoeuvre that a platform is given when its file states none."""

import math
from typing import TYPE_CHECKING

import numpy as np

from model.base.units import AXES
from model.config.manoeuvre import LEVEL, Manoeuvre
from model.config.platform_checks import MOST_STEPS

if TYPE_CHECKING:
    from model.config.platform import Platform

_USUAL_STEP_DEG = (10.0, 10.0, 30.0)
_USUAL_DURATION = 12.0  # as a multiple of the shortest time in which the step can be made


def usual_manoeuvre(platform: "Platform") -> Manoeuvre:
    """Return a step on each free axis, of a size and length that suit the platform."""
    free = np.isin(AXES, platform.axes)
    sizes, rates, duration, spinning = np.array(_USUAL_STEP_DEG), np.ones(3), 20.0, 0.0
    if platform.body is not None and platform.wheels is not None:
        sizes[:2] = np.minimum(sizes[:2], (platform.body.tilt_stop_deg or math.inf) / 2)
        acceleration, top_rate = np.ones(3), np.ones(3)
        acceleration[free], top_rate[free] = platform.agility
        step = np.radians(sizes)
        peak_rate = np.minimum(np.sqrt(step * acceleration), top_rate)
        quickest = (peak_rate / acceleration + step / peak_rate)[free].max()
        duration = float(f"{max(_USUAL_DURATION * quickest, 5.0):.1g}")
        rates = np.array([float(f"{rate:.1g}") for rate in np.degrees(peak_rate) / 2])
        if len(platform.axes) > 1 or platform.body.tilt_stop_deg:
            rates[:2] = np.minimum(rates[:2], sizes[:2] / duration)  # tilt is limited
        spinning = platform.wheels.bias_rpm  # type: ignore[assignment]
    return Manoeuvre(
        target_deg=tuple(np.where(free, sizes, LEVEL).tolist()),
        target_deg_s=tuple(np.where(free, rates, LEVEL).tolist()),
        start_wheel_rpm=spinning,
        duration_s=min(max(duration, 100 * platform.loop.dt), MOST_STEPS / 20 * platform.loop.dt),
    )
