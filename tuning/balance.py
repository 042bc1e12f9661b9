"""How to trim a table, and how long its wheels can hold a tilt until then."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.numerals import show
from model.base.units import RPM
from model.config.platform import Platform
from model.plants.rigid_body import gravity_torque
from model.plants.testbed import attitude_of

GRAVITY = 9.80665  # m/s²
USUAL_TILT_DEG = 10.0
LIGHTEST_TRIM_KG = 1e-6
_DIRECTIONS = (("back (−x)", "forward (+x)"), ("left (−y)", "right (+y)"), ("up (−z)", "down (+z)"))


class Hold(NamedTuple):
    """The load on the wheels while they hold the table still at one attitude."""

    attitude: str
    torque_nm: float  # on the wheel that takes the most
    seconds: float | None  # from idle wheels until one is full; None if that never happens


def hold(platform: Platform, roll_deg: float, pitch_deg: float) -> tuple[float, float | None]:
    """Return the most torque [N·m] on a wheel, and how long [s] the wheels can hold this tilt.

    A still table passes all the torque about its free axes into the wheels that work.
    """
    (body, wheels), free = platform.rigid, platform.axis_indices
    weight = gravity_torque(body.weight_moment, attitude_of((roll_deg, pitch_deg, 0.0)))
    spin = platform.wheel_axes[:, free]
    spin[[number - 1 for number in wheels.failed]] = 0.0
    signed = np.linalg.pinv(spin.T) @ np.add(weight, platform.disturbance.steady_nm)[free]
    torque = np.abs(signed)
    if np.any(torque >= platform.top_wheel_torque_nm):
        return float(torque.max()), 0.0
    # A duty drive gives out sooner than at its no-load speed, and a speed drive starts at its bias.
    spare = 1 - torque / platform.per_wheel("stall_torque_nm")
    top_rpm = np.minimum(platform.top_wheel_rpm, spare * platform.per_wheel("no_load_rpm"))
    room = (
        (top_rpm - np.sign(signed) * platform.per_wheel("bias_rpm")) / RPM * platform.wheel_inertia
    )
    filling = float(np.max(torque / np.maximum(room, 1e-300)))
    return float(torque.max()), 1 / filling if filling > 1e-12 else None


@dataclass(frozen=True, eq=False)
class Balance:
    """How to move a trim mass to balance a table, and how long its wheels can hold each tilt."""

    trim_mass_kg: float | None
    moves_mm: Array | None  # along x, y and z, which bring the centre of mass to the pivot
    sigmas_mm: Array | None
    holds: list[Hold]
    fills: bool  # the wheels have a known momentum limit
    tilts: bool = True  # roll or pitch is free

    def advice(self) -> list[str]:
        """Return sentences that say how to move the trim mass; none if no mass was given."""
        if self.moves_mm is None or self.sigmas_mm is None:
            return []
        if not self.tilts:
            return ["The table turns in yaw alone, so its bearing carries any imbalance."]

        def move(axis: int, moves: Array = self.moves_mm, sigmas: Array = self.sigmas_mm) -> str:
            spread = f" ± {show(sigmas[axis], digits=1)}" if sigmas[axis] else ""
            return f"{show(abs(moves[axis]))}{spread} mm {_DIRECTIONS[axis][int(moves[axis] > 0)]}"

        mass = show(self.trim_mass_kg, "kg")
        level = " and ".join(move(axis) for axis in range(2) if self.moves_mm[axis])
        lines = [
            f"To hang level, move {mass} by {level}."
            if level
            else "No imbalance could be told from zero, so there is nothing to trim sideways."
        ]
        if self.moves_mm[2] < 0:
            lines.append(
                f"To hold any tilt with no wheel torque, move {mass} by {move(2)}. "
                "Stop short of that: any further, and the table topples when it is disarmed."
            )
        elif self.moves_mm[2] > 0:
            lines.append(f"The table is top-heavy. Move {mass} by at least {move(2)}.")
        return lines

    def hold_rows(self) -> list[list[str]]:
        """Return a heading row, and then a row of text for each attitude that is held."""

        def lasting(seconds: float | None) -> str:
            if seconds is None:
                return "never" if self.fills else "limit unknown"
            return show(seconds, "s") if seconds else "cannot hold"

        rows = [[h.attitude, show(h.torque_nm, "N·m"), lasting(h.seconds)] for h in self.holds]
        return [["Holding", "Torque", "Wheel full after"], *rows]

    def summary(self) -> dict[str, Any]:
        """Return the results as the `identify` command prints them in JSON."""
        return {
            "trim_mass_kg": self.trim_mass_kg,
            "move_mm": None if self.moves_mm is None else self.moves_mm.tolist(),
            "move_uncertainty_mm": None if self.sigmas_mm is None else self.sigmas_mm.tolist(),
            "holds": [each._asdict() for each in self.holds],
        }


def check_trim(trim_mass_kg: float | None, tilt_deg: float) -> None:
    """Raise InputError if the trim mass [kg] or the tilt [deg] is out of range."""
    if trim_mass_kg is not None and trim_mass_kg < LIGHTEST_TRIM_KG:
        raise InputError(f"the trim mass must be at least {LIGHTEST_TRIM_KG:g} kg")
    if not 0 < tilt_deg < 90:
        raise InputError(f"the tilt must be between 0° and 90°, not {tilt_deg:g}°")


def balance(
    platform: Platform,
    trim_mass_kg: float | None = None,
    tilt_deg: float = USUAL_TILT_DEG,
    sigmas_nm: Array | None = None,
) -> Balance:
    """Return how to trim the platform with that mass, and how long it can hold that tilt.

    `sigmas_nm` are the standard deviations of the imbalance along x and y, and of the pendulum
    torque.
    """
    check_trim(trim_mass_kg, tilt_deg)
    body, tilting = platform.rigid[0], [axis for axis in platform.axes if axis != "yaw"]
    holds = [Hold("level", *hold(platform, 0.0, 0.0))]
    for tilt in (tilt_deg, -tilt_deg):
        for axis in tilting:
            attitude = (tilt, 0.0) if axis == "roll" else (0.0, tilt)
            holds.append(Hold(f"{axis} {tilt:+g}°", *hold(platform, *attitude)))
    fills = bool(np.isfinite(platform.top_wheel_rpm).all())
    if trim_mass_kg is None:
        return Balance(None, None, None, holds, fills, bool(tilting))
    # An offset along x tips the table in pitch, and one along y in roll.
    felt = np.array(["pitch" in tilting, "roll" in tilting, bool(tilting)])
    per_nm = felt * 1000 / (trim_mass_kg * GRAVITY)
    sigmas = np.zeros(3) if sigmas_nm is None else np.where(felt, sigmas_nm, 0.0) * per_nm
    moves = 0.0 - np.array(body.weight_moment) * per_nm
    return Balance(trim_mass_kg, moves, sigmas, holds, fills, bool(tilting))
