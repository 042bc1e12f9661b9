"""Variants of a platform within its uncertainty, for scenario tuning and for Monte Carlo."""

import math

import numpy as np

from model.arrays import Array
from model.linear import Linear
from model.manoeuvre import Manoeuvre
from model.platform import LONGEST_DELAY_STEPS, Platform

SCENARIOS = 8
# What a row of draws in [0, 1] stands for.
_INERTIA, _GAIN, _LAG, _DELAY, _IMBALANCE, _BEARING, _FACTORS = slice(0, 3), 3, 4, 5, 6, 7, 8


def delay_range(platform: Platform) -> tuple[float, float]:
    loop = platform.loop
    longest = min(loop.delay_s + 3 * loop.dt, LONGEST_DELAY_STEPS * loop.dt)
    return platform.uncertainty.delay_s or (loop.delay_s, longest)


def largest_imbalance(platform: Platform) -> float:
    """As stated; else what fills a quarter of a wheel in the manoeuvre, or 5 % of its torque."""
    if platform.wheels is None or platform.orbit is not None:
        return 0.0
    if platform.uncertainty.imbalance_nm is not None:
        return platform.uncertainty.imbalance_nm
    room = min(platform.wheels.max_momentum_nms or (math.inf,))
    return min(room / 4 / platform.manoeuvre.duration_s, 0.05 * min(platform.wheels.max_torque_nm))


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
        lags = _between(spread.lag_s or (wheels.lag_s, wheels.lag_s), draws[:, _LAG])
        for change, gain, lag in zip(changes, gains, lags, strict=True):
            three = (gain,) * 3 if spread.command_gain else wheels.command_gain
            change["wheels"] = wheels.but(command_gain=three, lag_s=lag)
    return changes


def _linear_plants(platform: Platform, linear: Linear, draws: Array) -> list[dict[str, object]]:
    """A heavier plant is one with less gain."""
    spread, table = (
        platform.uncertainty,
        "state_space" if platform.state_space else "transfer_function",
    )
    gains = np.array(linear.command_gain)
    if spread.command_gain:
        gains = np.array(_between(spread.command_gain, draws[:, _GAIN]))[:, None]
    gains = gains / _inertia_factors(platform, draws)
    return [{table: linear.but(command_gain=tuple(three))} for three in gains.tolist()]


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
    """Each uncertain quantity drawn evenly from its range."""
    return _varied(platform, random.random((count, _FACTORS)))


def _scaled(manoeuvre: Manoeuvre, factor: float, stop: float | None) -> Manoeuvre:
    """With its first step scaled about its target, and no nearer a stop than it was."""
    start, target = np.array(manoeuvre.start_deg), np.array(manoeuvre.target_deg)
    scaled = target + factor * (start - target)
    tilt = max(np.abs([start[:2], target[:2]]).max(), 0.75 * (stop or 90))
    scaled[:2] = scaled[:2].clip(-tilt, tilt)
    return manoeuvre.but(start_deg=tuple(scaled.tolist()))


def scenarios(platform: Platform, seed: int = 0) -> list[Platform]:
    """The platform itself, then variants that between them reach both ends of every range.

    They fly the manoeuvre as given, mirrored, and at half its size in both directions.
    """
    variants = SCENARIOS - 1
    levels = np.repeat(np.linspace(0, 1, variants)[:, None], _FACTORS, axis=1)
    levels[:, _IMBALANCE] = np.sqrt(levels[:, _IMBALANCE])
    levels[:, _BEARING] *= 1 - 1 / variants  # its two ends are the same direction
    draws = np.random.default_rng(seed).permuted(levels, axis=0)
    stop = platform.body.tilt_stop_deg if platform.body else None
    factors = (1.0, -1.0, 0.5, 1.0, -1.0, -0.5, 1.0)
    return [platform] + [
        case.but(manoeuvre=_scaled(platform.manoeuvre, factor, stop))
        for case, factor in zip(_varied(platform, draws), factors, strict=True)
    ]
