"""A platform from the answers to a few plain questions about a rig, and estimates of inertia."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from model.base.errors import InputError, pick
from model.base.units import AXES, RPM
from model.config.platform import Platform

Vector = tuple[float, float, float]

DRIVES = {
    "duty": "PWM duty, throttle or voltage",
    "speed": "A wheel speed",
    "torque": "A torque or a current",
}
# The elevation at which a pyramid is equally strong about all three axes.
EVEN_ELEVATION_DEG = math.degrees(math.atan(math.sqrt(0.5)))
BODY_SHAPES = {"box": "A box or a rectangular plate", "cylinder": "A cylinder or a round deck"}
WHEEL_SHAPES = {"disc": "A solid disc", "ring": "A ring, with its mass at the rim"}
_PHASE_MARGIN_DEG = 40.0  # without a limit, the best gains for a model are too sharp for its rig
_WHEEL_FACTORS = {"disc": 0.5, "ring": 1.0}  # of mass times radius squared


def pyramid_axes(count: int, elevation_deg: float = EVEN_ELEVATION_DEG) -> list[Vector]:
    """Return spin axes that are evenly spaced about z, each this far out of the x-y plane.

    The first leans between x and y, and the others follow it clockwise as seen from above.
    """
    if not 0 < elevation_deg < 90:
        raise InputError("the wheels' axes must rise by more than 0° and by less than 90°")
    level, rise = math.cos(math.radians(elevation_deg)), math.sin(math.radians(elevation_deg))
    bearings = [math.pi / 4 + math.tau * wheel / count for wheel in range(count)]
    rounded = [(round(level * math.cos(b), 6), round(level * math.sin(b), 6)) for b in bearings]
    return [(x + 0.0, y + 0.0, round(rise, 6)) for x, y in rounded]


def usual_axes(free: Sequence[str], count: int) -> list[Vector]:
    """Return a likely arrangement of so many wheels: a pyramid, or the free axes in turn."""
    if len(free) == len(AXES) and count > len(AXES):
        return pyramid_axes(count)
    along = [free[wheel % len(free)] for wheel in range(count)]
    return [(float(a == "roll"), float(a == "pitch"), float(a == "yaw")) for a in along]


def _require_positive(**values: float | None) -> None:
    for name, value in values.items():
        title = name.replace("_", " ")
        if value is None:
            raise InputError(f"the {title} is missing")
        if not 0 < value < math.inf:
            raise InputError(f"the {title} must be greater than 0")


def body_inertia(shape: str, mass_kg: float, size_m: Sequence[float]) -> Vector:
    """Return the moments [kg·m²] about x, y and z of a uniform body that turns about its centre.

    A box's size is its length along x, y and z. A cylinder stands along z, and its size is its
    diameter and its height.
    """
    pick("shape", shape, BODY_SHAPES)
    _require_positive(mass=mass_kg, size=min(size_m))
    if shape == "cylinder":
        radius, height = size_m[0] / 2, size_m[-1]
        tilting = mass_kg * (3 * radius**2 + height**2) / 12
        return tilting, tilting, mass_kg * radius**2 / 2
    x, y, z = (mass_kg * side**2 / 12 for side in size_m)
    return y + z, x + z, x + y


def wheel_inertia(shape: str, mass_kg: float, diameter_m: float) -> float:
    """Return a wheel's moment [kg·m²] about its axle."""
    _require_positive(mass=mass_kg, diameter=diameter_m)
    return pick("shape", shape, _WHEEL_FACTORS) * mass_kg * (diameter_m / 2) ** 2


@dataclass(frozen=True)
class Answers:
    """What the owner of a rig knows about it. Values that its drive does not use are optional."""

    name: str
    axes: tuple[str, ...]
    inertia_kg_m2: tuple[float, ...]  # about each free axis, with the wheels on board
    drive: str
    torque_nm: float  # the motor's stall torque under a duty drive; else the most that it gives
    top_rpm: float  # its no-load speed under a duty drive; else the fastest that it may turn
    wheel_inertia_kg_m2: float
    rate_hz: float
    full_scale: float | None = None  # the output at full drive; None if it is in 1, rpm or N·m
    output_unit: str = ""
    spin_axes: tuple[Vector, ...] = ()  # none: one wheel along each free axis
    dead_band_pct: float = 0.0
    speed_lag_s: float | None = None
    tilt_stop_deg: float | None = None
    angle_unit: str = "rad"


def _wheels(answers: Answers) -> dict[str, Any]:
    """Return the [wheels] section, whose command gain converts the firmware's output unit."""
    duty, inertia = answers.drive == "duty", answers.wheel_inertia_kg_m2
    _require_positive(
        **{"stall_torque" if duty else "greatest_torque": answers.torque_nm},
        **{"no-load_speed" if duty else "top_speed": answers.top_rpm},
        inertia_of_a_wheel=inertia,
    )
    table: dict[str, Any] = {"drive": answers.drive, "inertia_kg_m2": inertia}
    if duty:
        if not 0 <= answers.dead_band_pct < 100:
            raise InputError("the dead band must be at least 0 % and less than 100 %")
        table |= {"stall_torque_nm": answers.torque_nm, "no_load_rpm": answers.top_rpm}
        table["dead_band"] = answers.dead_band_pct / 100
    else:
        momentum = float(f"{inertia * answers.top_rpm / RPM:.6g}")
        table |= {"max_torque_nm": answers.torque_nm, "max_momentum_nms": momentum}
    if answers.drive == "speed":
        _require_positive(lag_of_the_speed=answers.speed_lag_s)
        table["speed_lag_s"] = answers.speed_lag_s
    if answers.full_scale is not None:
        _require_positive(full_scale=answers.full_scale)
        everything = {"duty": 1.0, "speed": answers.top_rpm, "torque": answers.torque_nm}
        table["command_gain"] = everything[answers.drive] / answers.full_scale
    if answers.spin_axes:
        table["axes"] = [list(axis) for axis in answers.spin_axes]
    return table


def platform_from(answers: Answers) -> Platform:
    """Return the platform that these answers describe. Raises InputError if there can be none."""
    pick("drive", answers.drive, DRIVES)
    if not answers.name.strip():
        raise InputError("the platform needs a name")
    if not answers.axes:
        raise InputError("at least one axis must turn")
    _require_positive(inertia=min(answers.inertia_kg_m2), rate_of_the_loop=answers.rate_hz)
    wheels = _wheels(answers)
    if answers.wheel_inertia_kg_m2 >= min(answers.inertia_kg_m2):
        raise InputError("the rig's inertia includes its wheels, so it must exceed that of a wheel")
    by_axis = dict(zip(answers.axes, answers.inertia_kg_m2, strict=True))
    moments = [by_axis.get(axis, max(by_axis.values())) for axis in AXES]  # a held one is unused
    body: dict[str, Any] = {"axes": list(answers.axes), "inertia_kg_m2": moments}
    if len(answers.axes) == 1:
        body["inertia_kg_m2"] = moments[0]
    if answers.tilt_stop_deg is not None and answers.axes != ("yaw",):
        body["tilt_stop_deg"] = answers.tilt_stop_deg
    count = len(answers.spin_axes or answers.axes)
    driven = f"{count} wheels" if count > 1 else "one wheel"
    table = {
        "name": answers.name.strip(),
        "description": f"It turns in {', '.join(answers.axes)}, with {driven} driven by "
        f"{answers.drive}. Its numbers are first estimates.",
        "body": body,
        "wheels": wheels,
        "loop": {"rate_hz": answers.rate_hz},
        "limits": {"phase_margin_deg": _PHASE_MARGIN_DEG},
        "firmware": {"output_unit": answers.output_unit.strip(), "angle_unit": answers.angle_unit},
    }
    return Platform.parse(table, "This rig is not valid")
