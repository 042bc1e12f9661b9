"""Practice tables: simulated tables that differ from their data sheets as real ones do.

The data sheet is a preset. The true values are drawn from a seed, and only the simulator has them.
"""

from typing import Any

import numpy as np

from model.base.errors import InputError
from model.config.platform import Platform, load_platform

PRACTICE_TABLES = ("practice-lab", "practice-pyramid", "practice-turntable")
_Random = np.random.Generator


def hidden_truth(name: str, seed: int | None = None) -> Platform | None:
    """Return what the practice table of this name really is, or None for any other name.

    Each seed gives another table, and no seed gives that of seed 0. Raises InputError if a seed
    comes with a name that is no practice table's.
    """
    if (name := name.lower()) not in PRACTICE_TABLES:
        if seed is not None:
            raise InputError(f"only a practice table takes a seed: {', '.join(PRACTICE_TABLES)}")
        return None
    sheet = load_platform(name)
    random = np.random.default_rng([seed or 0, PRACTICE_TABLES.index(name)])
    on_one_axis = len(sheet.axes) == 1
    sections = {
        "body": _turntable(sheet, random) if on_one_axis else _air_bearing(sheet, random),
        "wheels": _wheels(sheet, random),
        "loop": {"delay_s": random.uniform(0.005, 0.03)},
        "sensors": _sensors(random, roughness=2.0 if on_one_axis else 1.0),
        "manoeuvre": {"start_wheel_rpm": _start_speeds(sheet, random)},
    }
    return sheet.edited(**{title: _plain(keys) for title, keys in sections.items()})


def _plain(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in keys.items()}


def _misjudged(random: _Random) -> float:
    """Return a true value over the data sheet's, where the sheet is 15 to 35 % out either way."""
    return float(1 / (1 + random.choice([-1, 1]) * random.uniform(0.15, 0.35)))


def _turntable(sheet: Platform, random: _Random) -> dict[str, Any]:
    inertia = sheet.rigid[0].inertia[2, 2] * _misjudged(random)
    return {
        "inertia_kg_m2": inertia,
        "drag_nms": inertia * random.uniform(0.002, 0.02),
        "dry_friction_nm": inertia * random.uniform(0.001, 0.01),
    }


def _air_bearing(sheet: Platform, random: _Random) -> dict[str, Any]:
    body = sheet.rigid[0]
    moments = body.inertia.diagonal() * _misjudged(random) / random.uniform(0.9, 1.1, 3)
    size = moments.mean()
    products = size * np.triu(random.uniform(-0.03, 0.03, (3, 3)), 1)
    return {
        "inertia_kg_m2": np.diag(moments) + products + products.T,
        "pendulum_nm": body.pendulum_nm * _misjudged(random),
        "imbalance_nm": size * random.uniform(-0.001, 0.001, 2),
        "drag_nms": size * random.uniform(0.001, 0.01),
        "dry_friction_nm": size * random.uniform(0, 1e-4),
    }


def _wheels(sheet: Platform, random: _Random) -> dict[str, Any]:
    count, torque = sheet.wheel_count, sheet.top_wheel_torque_nm
    strength = random.uniform(0.8, 0.95) + random.uniform(-0.04, 0.04, count)
    top_rad_s = sheet.top_wheel_rpm * np.pi / 30
    keys = {
        "lag_s": random.uniform(0.005, 0.03),
        "friction_nms": torque / top_rad_s * random.uniform(0.02, 0.05, count),
        "dry_friction_nm": torque * random.uniform(0.005, 0.02, count),
    }
    if sheet.rigid[1].drive == "duty":
        return keys | {
            "stall_torque_nm": torque * strength,
            "no_load_rpm": sheet.top_wheel_rpm * random.uniform(0.75, 1.1),
            "dead_band": random.uniform(0.03, 0.1),
        }
    return keys | {
        "command_gain": strength * sheet.per_wheel("command_gain"),
        "max_torque_nm": strength * torque,
    }


def _sensors(random: _Random, roughness: float) -> dict[str, Any]:
    return {
        "angle_noise_deg": roughness * random.uniform(0.02, 0.08),
        "rate_noise_deg_s": roughness * random.uniform(0.03, 0.1),
        "rate_bias_deg_s": roughness * random.uniform(-0.3, 0.3, 3),
        "yaw_drift_deg_s": roughness * random.uniform(-0.01, 0.01),
        "lag_s": random.uniform(0.02, 0.08),
    }


def _start_speeds(sheet: Platform, random: _Random) -> Any:
    """Return each wheel's speed [rpm] at the start. A pyramid's wheels spin against each other."""
    if sheet.rigid[1].drive == "duty":
        return 0.0  # With no duty, its motor has braked it to rest.
    turns = np.resize([1, -1], sheet.wheel_count) * random.choice([-1, 1])
    return turns * sheet.top_wheel_rpm * random.uniform(0.1, 0.2, sheet.wheel_count)
