"""What a platform file says about tuning: where to search, what to meet, what may vary."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from model.base.errors import unknown
from model.base.schema import (
    NonNegative,
    NonNegativeInterval,
    Positive,
    PositiveInterval,
    Section,
    Switch,
)
from model.base.units import AXES
from model.laws import LAWS
from model.laws.gains import parse_value

_Tolerance = Annotated[NonNegative, Field(lt=100)]


def parse_bounds(name: str, value: Any, key: str) -> tuple[float, float]:
    """Return a parameter's lowest and highest value to search. Raises ValueError.

    A single number locks the parameter, and is returned as both ends.
    """
    known = [each for law in LAWS.values() for each in law.parameters]
    if not (alike := [each for each in known if each.name == name]):
        raise ValueError(unknown("parameter", name, dict.fromkeys(each.name for each in known)))
    parameter = min(alike, key=lambda each: each.lowest - each.highest)  # the widest, of any law
    if not isinstance(value, list | tuple):
        locked = parse_value(parameter, value, key)
        return locked, locked
    if len(value) != 2:
        raise ValueError(f"{key} must be [lowest, highest], or one number to lock it")
    lowest, highest = (parse_value(parameter, end, key) for end in value)
    if lowest > highest:
        raise ValueError(f"the bounds of {key} are reversed: {lowest:g} is above {highest:g}")
    if lowest == highest:
        raise ValueError(
            f"the bounds of {key} are empty; give the one number {lowest:g} to lock it"
        )
    return lowest, highest


def _check_tuning(table: dict[str, Any]) -> dict[str, Any]:
    for key, value in table.items():
        if key not in AXES:
            parse_bounds(key, value, key)
        elif not isinstance(value, Mapping):
            raise ValueError(f"{key} must be a section of bounds")
        else:
            for name, bounds in value.items():
                parse_bounds(name, bounds, f"{key}.{name}")
    return table


# Bounds by parameter name for all axes, and under an axis's name for that axis alone.
Tuning = Annotated[dict[str, Any], AfterValidator(_check_tuning)]


def _check_phase_band(band: tuple[float, float]) -> tuple[float, float]:
    if band[1] >= 180:
        raise ValueError("a phase margin is less than 180°")
    return band


class Limits(Section):
    """The demands that tuned gains must meet."""

    overshoot_pct: NonNegative | None = None
    """The most overshoot on any axis."""
    settling_s: Positive | None = None
    """The longest time to settle within 2 % of the step, on any axis."""
    wheel_rpm: Positive | None = None
    """The highest speed of any wheel."""
    phase_margin_deg: Annotated[Positive, Field(lt=180)] | None = None
    """The least phase margin of any axis, with its loop broken at the actuator."""
    gain_margin_db: Annotated[Positive, Field(le=100)] | None = None
    """The least gain margin of any axis, both upward and downward."""
    chatter: Positive | None = None
    """The most that any axis's command may move in total, summed over all control steps."""


class Margins(Section):
    """The bands within which a Kharitonov design keeps the outer loop of every plant."""

    gain_db: PositiveInterval | None = None
    """The least and the greatest gain margin."""
    phase_deg: Annotated[PositiveInterval, AfterValidator(_check_phase_band)] | None = None
    """The least and the greatest phase margin."""


class ZieglerNichols(Section):
    """The settings of the Ziegler-Nichols rule."""

    ultimate_gain: Positive | None = None
    """The ultimate gain Ku. A rigid body oscillates at every gain, so you may choose it here."""


class Uncertainty(Section):
    """How far the real platform may be from this model."""

    inertia_pct: _Tolerance = 10.0
    """Each moment of inertia may be this much larger or smaller."""
    command_gain: PositiveInterval | None = None
    """The lowest and the highest command gain that the real platform may have."""
    lag_s: NonNegativeInterval | None = None
    """The shortest and the longest lag that the wheels may have."""
    delay_s: NonNegativeInterval | None = None
    """The shortest and longest delay. Left out: from the loop's to three control steps more."""
    imbalance_nm: NonNegative | None = None
    """The size of an unknown imbalance. Left out: as much as would fill a quarter of a wheel."""
    stall_torque_pct: _Tolerance = 15.0
    """For a duty drive: each motor's stall torque may be this much larger or smaller."""
    dead_band_pct: Annotated[NonNegative, Field(le=100)] = 50.0
    """For a duty drive: each motor's dead band may be this much wider or narrower."""
    speed_lag_pct: _Tolerance = 25.0
    """For a speed drive: each wheel's speed lag may be this much longer or shorter."""
    friction_pct: Annotated[NonNegative, Field(le=100)] = 0.0
    """The friction of each wheel, and of the bearing, may be this much more or less."""
    wheel_failure: Switch = False
    """Whether any one wheel may have failed, where the others can take its place."""
