"""The checks that span several sections of a platform. Each raises ValueError, naming the key."""

from typing import TYPE_CHECKING

import numpy as np

from model.base.errors import InputError
from model.base.units import AXES, RPM
from model.config.wheels import PER_WHEEL_KEYS, unreached_direction
from model.laws.gains import parse_gains

if TYPE_CHECKING:
    from model.config.platform import Platform

MOST_STEPS = 2_000_000
LONGEST_DELAY_STEPS = 200
# A plug-in's plant gets up to 200 Runge-Kutta steps in a control step, each stable to 2.6 rad.
_LARGEST_PHASE = 520.0


def check_plant(platform: "Platform") -> None:
    """Check that exactly one plant is stated, and that its body, wheels and orbit agree."""
    kinds = ("body", "wheels", "orbit", "transfer_function", "state_space", "plant")
    stated = [section for section in kinds if getattr(platform, section) is not None]
    if platform.linear is not None:
        if len(stated) > 1:
            raise ValueError(f"[{stated[0]}] and [{stated[-1]}] both state the plant; keep one")
        for key in ("lag_s", "imbalance_nm"):
            if getattr(platform.uncertainty, key):
                raise ValueError(f"uncertainty.{key} needs [body] and [wheels]; remove it")
        if any(platform.manoeuvre.start_deg_s):
            raise ValueError("manoeuvre.start_deg_s needs [body] and [wheels]; remove it")
        return
    for section in ("body", "wheels"):
        if section not in stated:
            raise ValueError(f"the [{section}] section is missing")
    body = platform.rigid[0]
    if platform.orbit is not None and (any(body.weight_moment) or body.tilt_stop_deg):
        raise ValueError("a body in [orbit] has no pendulum_nm, imbalance_nm or tilt_stop_deg")
    if platform.orbit is not None and (
        body.axes != AXES or body.dry_friction_nm or body.spring_nm_rad
    ):
        raise ValueError("a body in [orbit] has all axes free, and no bearing or string")
    _check_wheels(platform)


def _check_wheels(platform: "Platform") -> None:
    """Check that the working wheels span the free axes, and that each key has a valid value."""
    if (direction := unreached_direction(platform.wheel_axes, platform.axis_indices)) is not None:
        nearest = int(np.argmax(direction))
        about = AXES[nearest] if direction[nearest] > 0.99 else (direction.round(2) + 0).tolist()
        raise ValueError(
            f"wheels.axes do not span the free axes ({', '.join(platform.axes)}): no wheel can "
            f"turn the body about {about}; add a wheel, or name fewer axes in body.axes"
        )
    for key in (*PER_WHEEL_KEYS, "start_wheel_rpm"):
        try:
            platform.per_wheel(key)
        except ValueError as error:
            section = "wheels" if key in PER_WHEEL_KEYS else "manoeuvre"
            raise ValueError(f"{section}.{key} {error}") from error
    failed = set(platform.rigid[1].failed)
    if max(failed, default=0) > platform.wheel_count:
        raise ValueError(
            f"wheels.failed names wheel {max(failed)}, and the last is {platform.wheel_count}"
        )
    working = np.delete(platform.wheel_axes, [number - 1 for number in failed], axis=0)
    if unreached_direction(working, platform.axis_indices) is not None:
        raise ValueError("wheels.failed leaves wheels that do not span the free axes")
    full = np.array(platform.per_wheel("max_momentum_nms")) / platform.wheel_inertia * RPM
    for key in ("wheels.bias_rpm", "manoeuvre.start_wheel_rpm"):
        if np.any(np.abs(platform.per_wheel(key.partition(".")[2])) > full * (1 + 1e-9)):
            raise ValueError(
                f"{key} is above the {full.min():.0f} rpm that wheels.max_momentum_nms allows"
            )


def check_timing(platform: "Platform") -> None:
    """Check that the plant, the manoeuvre and the delay each suit the length of a control step."""
    if platform.plant:
        fastest = np.abs(np.linalg.eigvals(platform.plant.realised().a)).max()
        if fastest > (limit := _LARGEST_PHASE * platform.loop.rate_hz):
            raise ValueError(
                f"the plant {platform.plant.kind} has a motion of {fastest:.0f} rad/s, and at most "
                f"{limit:.0f} rad/s can be simulated at this loop's rate; leave that motion out of "
                "its equations, or raise loop.rate_hz"
            )
    if platform.steps < 1:
        raise ValueError("manoeuvre.duration_s is shorter than one control step")
    if platform.steps > MOST_STEPS:
        raise ValueError(
            f"manoeuvre.duration_s takes {platform.steps:,} control steps, and the limit is "
            f"{MOST_STEPS:,}; shorten it or lower loop.rate_hz"
        )
    approach = round(platform.manoeuvre.approach_s * platform.loop.rate_hz)
    if platform.steps + approach > MOST_STEPS:
        raise ValueError(
            f"manoeuvre.approach_s and duration_s take {platform.steps + approach:,} control "
            f"steps, and the limit is {MOST_STEPS:,}; shorten them or lower loop.rate_hz"
        )
    longest = max(platform.loop.delay_s, *(platform.uncertainty.delay_s or (0.0,)))
    if longest * platform.loop.rate_hz > LONGEST_DELAY_STEPS:
        raise ValueError(f"delay_s is longer than the limit of {LONGEST_DELAY_STEPS} steps")


def check_attitudes(platform: "Platform") -> None:
    """Check that the manoeuvre stays within the tilt stops, and within ±90° of pitch."""
    if platform.body is None:
        return
    stop, manoeuvre = platform.body.tilt_stop_deg, platform.manoeuvre
    sway = np.abs(manoeuvre.sine_amplitude_deg)
    reaches = [("start_deg", np.abs(manoeuvre.start_deg))]
    reaches += [("target_deg", np.abs(target) + sway) for _, target in manoeuvre.targets]
    for key, (roll, pitch, _) in reaches:
        if stop is not None and max(roll, pitch) > stop:
            raise ValueError(f"manoeuvre.{key} lies beyond the tilt stop at {stop:g}°")
        if pitch >= 90:
            raise ValueError(f"manoeuvre.{key}: pitch must be within ±90°")


def check_gain_sets(platform: "Platform") -> None:
    """Check that each gain set is valid and complete, and that the starting set exists."""
    for name, section in platform.gains.items():
        try:
            parse_gains(section, platform.firmware_terms).on(platform.axes)
        except (ValueError, InputError) as error:
            raise ValueError(f"gains.{name}: {error}") from error
    if platform.starting_gains is not None and platform.starting_gains not in platform.gains:
        raise ValueError(f"starting_gains: there is no [gains.{platform.starting_gains}] section")
