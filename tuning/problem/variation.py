"""Variants of a platform within its uncertainty, for scenario tuning and for Monte Carlo."""

import math
from collections.abc import Callable

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.config.linear_plant import Linear
from model.config.manoeuvre import Manoeuvre
from model.config.platform import LONGEST_DELAY_STEPS, Platform
from model.config.wheels import unreached_direction

SCENARIOS = 8
# What a row of draws in [0, 1] stands for.
_INERTIA, _GAIN, _LAG, _DELAY, _IMBALANCE, _BEARING, _FACTORS = slice(0, 3), 3, 4, 5, 6, 7, 8
# The wheels' keys that are drawn for each wheel apart, with the tolerance of each.
_WHEEL_TOLERANCES = {
    "stall_torque_nm": "stall_torque_pct",
    "dead_band": "dead_band_pct",
    "speed_lag_s": "speed_lag_pct",
    "friction_nms": "friction_pct",
    "dry_friction_nm": "friction_pct",
}
_WIDEST_DEAD_BAND = 0.99


def delay_range(platform: Platform) -> tuple[float, float]:
    """Return the shortest and longest delay [s]: as stated, or up to three steps more."""
    loop = platform.loop
    longest = min(loop.delay_s + 3 * loop.dt, LONGEST_DELAY_STEPS * loop.dt)
    return platform.uncertainty.delay_s or (loop.delay_s, longest)


def largest_imbalance(platform: Platform) -> float:
    """Return the largest unknown imbalance [N·m] that a variant may have.

    Unless it is stated, it is what would fill a quarter of a wheel during the manoeuvre, but at
    most 5 % of the wheels' torque.
    """
    if platform.wheels is None or platform.orbit is not None:
        return 0.0
    if platform.uncertainty.imbalance_nm is not None:
        return platform.uncertainty.imbalance_nm
    if platform.axes == ("yaw",):  # the bearing carries it
        return 0.0
    moments = platform.rigid[0].inertia.diagonal()[platform.axis_indices]
    torque, room = (float((moments * each).min()) for each in platform.agility)
    return min(room / 4 / platform.manoeuvre.duration_s, 0.05 * torque)


def failing_wheels(platform: Platform) -> list[int]:
    """Return the wheels, counted from 1, that may fail under `uncertainty.wheel_failure`.

    Raises InputError if that is set and no wheel can be spared.
    """
    if not platform.uncertainty.wheel_failure:
        return []
    working = [n for n in range(1, platform.wheel_count + 1) if n not in platform.rigid[1].failed]

    def is_spare(number: int) -> bool:
        others = platform.wheel_axes[[each - 1 for each in working if each != number]]
        return unreached_direction(others, platform.axis_indices) is None

    if spare := list(filter(is_spare, working)):
        return spare
    raise InputError(
        f"uncertainty.wheel_failure needs a spare wheel, and without any one of its wheels "
        f"{platform.name} cannot be turned about all of its free axes"
    )


def with_failed_wheel(platform: Platform, number: int) -> Platform:
    """Return the platform after one more wheel, counted from 1, has failed."""
    wheels = platform.rigid[1]
    return platform.but(
        wheels=wheels.but(failed=(*wheels.failed, number)),
        uncertainty=platform.uncertainty.but(wheel_failure=False),
    )


def _between(interval: tuple[float, float], draws: Array) -> list[float]:
    return (interval[0] + draws * (interval[1] - interval[0])).tolist()


def _inertia_factors(platform: Platform, draws: Array) -> Array:
    return 1 + platform.uncertainty.inertia_pct / 100 * (2 * draws[:, _INERTIA] - 1)


def _bodies_and_wheels(platform: Platform, draws: Array) -> list[dict[str, object]]:
    (body, wheels), spread = platform.rigid, platform.uncertainty
    scale = np.sqrt(_inertia_factors(platform, draws))
    tensors = body.inertia * scale[:, :, None] * scale[:, None, :]
    size, bearing = (
        largest_imbalance(platform) * draws[:, _IMBALANCE],
        math.tau * draws[:, _BEARING],
    )
    offsets = body.imbalance_nm + size[:, None] * np.column_stack(
        [np.cos(bearing), np.sin(bearing)]
    )
    changes: list[dict[str, object]] = [
        {"body": body.but(inertia_kg_m2=tuple(map(tuple, tensor)), imbalance_nm=tuple(offset))}
        for tensor, offset in zip(tensors.tolist(), offsets.tolist(), strict=True)
    ]
    if spread.command_gain or spread.lag_s:
        gains = _between(spread.command_gain or (0.0, 0.0), draws[:, _GAIN])
        lags = _between(spread.lag_s or (0.0, 0.0), draws[:, _LAG])
        for change, gain, lag in zip(changes, gains, lags, strict=True):
            each = (
                (gain,) * len(wheels.command_gain) if spread.command_gain else wheels.command_gain
            )
            change["wheels"] = wheels.but(
                command_gain=each, lag_s=lag if spread.lag_s else wheels.lag_s
            )
    return changes


def _uncertain_parts(platform: Platform) -> list[tuple[str, str, Array, float]]:
    """Return the section, key, values and tolerance of each uncertain drive or friction term."""
    if platform.body is None:
        return []
    spread = platform.uncertainty
    parts = [
        ("wheels", key, np.array(platform.per_wheel(key)), getattr(spread, tolerance) / 100)
        for key, tolerance in _WHEEL_TOLERANCES.items()
        if np.any(getattr(platform.wheels, key))
    ]
    for key in ("drag_nms", "dry_friction_nm"):
        parts.append(
            ("body", key, np.array([getattr(platform.body, key)]), spread.friction_pct / 100)
        )
    return [part for part in parts if part[3] and part[2].any()]


def _with_varied_parts(
    platform: Platform, cases: list[Platform], draw: Callable[[int], Array]
) -> list[Platform]:
    """Return the cases with drives and friction varied. `draw(n)` gives [case, n] in [0, 1]."""
    for section_key, key, values, tolerance in _uncertain_parts(platform):
        drawn = values * (1 + tolerance * (2 * draw(len(values)) - 1))
        drawn = drawn.clip(max=_WIDEST_DEAD_BAND) if key == "dead_band" else drawn
        rows = [tuple(row) if section_key == "wheels" else row[0] for row in drawn.tolist()]
        cases = [
            case.but(**{section_key: getattr(case, section_key).but(**{key: row})})
            for case, row in zip(cases, rows, strict=True)
        ]
    return cases


def _linear_plants(platform: Platform, linear: Linear, draws: Array) -> list[dict[str, object]]:
    """Return each draw's changed plant section. More inertia is modelled as less gain."""
    spread = platform.uncertainty
    section_key = next(key for key, section in platform if section is linear)
    gains = np.array(linear.command_gain)
    if spread.command_gain:
        gains = np.array(_between(spread.command_gain, draws[:, _GAIN]))[:, None]
    gains = gains / _inertia_factors(platform, draws)
    return [{section_key: linear.but(command_gain=tuple(three))} for three in gains.tolist()]


def _varied(platform: Platform, draws: Array) -> list[Platform]:
    linear = platform.linear
    plants = (
        _linear_plants(platform, linear, draws) if linear else _bodies_and_wheels(platform, draws)
    )
    delays = _between(delay_range(platform), draws[:, _DELAY])
    return [
        platform.but(loop=platform.loop.but(delay_s=delay), **change)
        for change, delay in zip(plants, delays, strict=True)
    ]


def random_cases(platform: Platform, count: int, random: np.random.Generator) -> list[Platform]:
    """Return `count` variants, with each uncertain quantity drawn uniformly from its range.

    If a wheel may fail, each such failure is as likely as none.
    """
    cases = _varied(platform, random.random((count, _FACTORS)))
    cases = _with_varied_parts(platform, cases, lambda each: random.random((count, each)))
    if failing := failing_wheels(platform):
        failed = zip(cases, random.choice([0, *failing], count).tolist(), strict=True)
        cases = [with_failed_wheel(case, number) if number else case for case, number in failed]
    return cases


def _scaled(manoeuvre: Manoeuvre, factor: float, stop: float | None) -> Manoeuvre:
    """Return the manoeuvre with its first step scaled about its target, clear of the stops."""
    start, target = np.array(manoeuvre.start_deg), np.array(manoeuvre.target_deg)
    scaled = target + factor * (start - target)
    tilt = max(np.abs([start[:2], target[:2]]).max(), 0.75 * (stop or 90))
    scaled[:2] = scaled[:2].clip(-tilt, tilt)
    rates = tuple(factor * rate for rate in manoeuvre.target_deg_s)
    moving = tuple(factor * rate for rate in manoeuvre.start_deg_s)
    return manoeuvre.but(start_deg=tuple(scaled.tolist()), target_deg_s=rates, start_deg_s=moving)


def scenarios(platform: Platform, seed: int = 0) -> list[Platform]:
    """Return the platform itself, and then variants that reach both ends of every range.

    They fly the manoeuvre as given, mirrored, and at half its size in both directions. If a wheel
    may fail, the platform itself follows once more for each such failure.
    """
    variants = SCENARIOS - 1
    levels = np.repeat(np.linspace(0, 1, variants)[:, None], _FACTORS, axis=1)
    levels[:, _IMBALANCE] = np.sqrt(levels[:, _IMBALANCE])
    levels[:, _BEARING] *= 1 - 1 / variants  # its two ends are the same direction
    random = np.random.default_rng(seed)
    cases = _varied(platform, random.permuted(levels, axis=0))
    cases = _with_varied_parts(
        platform, cases, lambda each: random.permuted(levels[:, [_GAIN] * each], axis=0)
    )
    stop = platform.body.tilt_stop_deg if platform.body else None
    factors = (1.0, -1.0, 0.5, 1.0, -1.0, -0.5, 1.0)
    flown = [
        case.but(manoeuvre=_scaled(platform.manoeuvre, factor, stop))
        for case, factor in zip(cases, factors, strict=True)
    ]
    return [platform, *flown, *(with_failed_wheel(platform, n) for n in failing_wheels(platform))]
