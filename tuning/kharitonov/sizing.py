"""The PD from which the design starts: equations 3 to 8 of the paper."""

import math
from typing import NamedTuple

from model.base.errors import InputError
from model.config.platform import Platform
from model.plants import plant_of
from tuning.kharitonov.plants import torque_per_output

LARGEST_ERROR_DEG = 5.0
DAMPING = 0.707


class PdSizing(NamedTuple):
    """A PD in units of torque. Divided by the command gain, its values are the law's gains."""

    kp: float  # N·m/rad
    kd: float  # N·m·s/rad
    command_gain: float  # N·m for one unit of the law's output

    @property
    def gains(self) -> dict[str, float]:
        """The law's kp, ki and kd, to four significant digits."""
        kp, kd = (float(f"{torque / self.command_gain:.4g}") for torque in (self.kp, self.kd))
        return {"kp": kp, "ki": 0.0, "kd": kd}

    def __str__(self) -> str:
        return (
            f"Sized to kp = {self.kp:g} N·m/rad and kd = {self.kd:.4g} N·m·s/rad, "
            f"each divided by the command gain of {self.command_gain:g} N·m"
        )


def size_pd(
    platform: Platform,
    axis: str,
    largest_error_deg: float = LARGEST_ERROR_DEG,
    damping: float = DAMPING,
) -> PdSizing:
    """Return a PD whose kp gives full torque at the largest error, with kd = 2ζ·√(J·kp).

    As in the paper, kp is rounded to one significant digit. The damping that a duty or a speed
    drive gives by itself is taken off kd.
    """
    if not (1e-6 <= largest_error_deg <= 180 and 0 < damping <= 100):
        raise InputError("the largest error must be within 0 to 180°, and the damping 0 to 100")
    body, place = platform.rigid[0], platform.axes.index(axis)
    inertia = float(body.inertia.diagonal()[platform.axis_indices[place]])
    strength = plant_of(platform).strength(platform, place)
    kp = float(f"{inertia * strength.acceleration / math.radians(largest_error_deg):.1g}")
    kd = max(2 * damping * math.sqrt(inertia * kp) - inertia * strength.damping, 0.0)
    return PdSizing(kp, kd, torque_per_output(platform, axis))
