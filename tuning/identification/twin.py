"""The result of a fit: the platform, each parameter's uncertainty, and how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.numerals import show
from model.base.units import AXES
from model.config.platform import Platform
from model.config.wheels import DRIVE_KEYS
from model.plants.drives import drives_of
from model.plants.testbed import strength
from tuning.balance import Balance, balance
from tuning.identification.fitting import parameters
from tuning.identification.fitting.held_back import HeldBack

_MOST_DECIMALS = 7
_DEGREES = 180 / math.pi


class Quantity(NamedTuple):
    """One key of a platform, with its indices in the vector of fitted parameters."""

    key: str
    title: str
    unit: str
    places: list[int]
    parts: Sequence[str] = ("",)
    factor: float = 1.0  # converts the parameter to `unit`


QUANTITIES = (
    Quantity("inertia_kg_m2", "Inertia", "kg·m²", parameters.INERTIA, AXES),
    Quantity("products_kg_m2", "Product", "kg·m²", parameters.PRODUCTS, ("xy", "xz", "yz")),
    Quantity("pendulum_nm", "Pendulum torque", "N·m", [parameters.PENDULUM]),
    Quantity("imbalance_nm", "Imbalance", "N·m", parameters.IMBALANCE, "xy"),
    Quantity("yaw_torque_nm", "Steady yaw torque", "N·m", [parameters.YAW_TORQUE]),
    Quantity("drag_nms", "Air drag", "N·m·s", [parameters.DRAG]),
    Quantity("bearing_friction_nm", "Bearing friction", "N·m", [parameters.BEARING_FRICTION]),
    Quantity("spring_nm_rad", "String", "N·m/rad", [parameters.SPRING]),
    Quantity("command_gain", "Command gain", "N·m", parameters.GAIN, "xyz"),
    Quantity("stall_torque_nm", "Stall torque", "N·m", parameters.STALL_TORQUES[:3], "xyz"),
    Quantity("no_load_rpm", "No-load speed", "rpm", parameters.NO_LOAD_SPEEDS[:3], "xyz"),
    Quantity("dead_band", "Dead band", "of full duty", [parameters.DEAD_BAND]),
    Quantity("speed_lag_s", "Speed lag", "s", parameters.SPEED_LAGS[:3], "xyz"),
    Quantity("bias_rpm", "Bias speed", "rpm", parameters.BIAS_SPEEDS[:3], "xyz"),
    Quantity("delay_s", "Delay", "s", [parameters.DELAY]),
    Quantity("lag_s", "Wheel lag", "s", [parameters.LAG]),
    Quantity("friction_nms", "Wheel friction", "N·m·s", [parameters.FRICTION]),
    Quantity("dry_friction_nm", "Wheel dry friction", "N·m", [parameters.DRY_FRICTION]),
    Quantity("max_torque_nm", "Torque limit", "N·m", parameters.TORQUE_LIMIT, "xyz"),
    Quantity("max_momentum_nms", "Momentum limit", "N·m·s", parameters.MOMENTUM_LIMIT, "xyz"),
    Quantity("sensor_lag_s", "Angle lag", "s", [parameters.SENSOR_LAG]),
    Quantity("rate_bias_deg_s", "Gyro bias", "°/s", parameters.GYRO_BIAS, AXES, _DEGREES),
    Quantity("yaw_drift_deg_s", "Yaw drift", "°/s", [parameters.YAW_DRIFT], factor=_DEGREES),
)
"""Everything that a fit can find, as it is for three axes and three wheels."""
_RESPONSES = {
    "acceleration_rad_s2": ("Acceleration per command", "rad/s²"),
    "rate_rad_s": ("Rate per command", "rad/s"),
    "time_constant_s": ("Time constant", "s"),
}
_GAIN_UNITS = {"torque": "N·m", "duty": "of full duty", "speed": "rpm"}


def _quantities_of(platform: Platform) -> list[Quantity]:
    """Return the quantities that this platform has, with a part for each free axis or wheel."""
    drive, free = platform.rigid[1].drive, platform.axis_indices
    absent = {key for other, keys in DRIVE_KEYS.items() if other != drive for key in keys}
    absent |= {"products_kg_m2"} if len(free) == 1 else set()
    absent |= {"pendulum_nm", "imbalance_nm"} if free == [2] else set()
    absent |= {"yaw_torque_nm", "spring_nm_rad", "yaw_drift_deg_s"} if 2 not in free else set()
    found = []
    for each in (quantity for quantity in QUANTITIES if quantity.key not in absent):
        places, parts = each.places, each.parts
        if each.parts == AXES:
            places, parts = [places[axis] for axis in free], platform.axes
        elif each.key in parameters.PER_WHEEL:
            places, parts = (
                parameters.PER_WHEEL[each.key][: platform.wheel_count],
                platform.wheel_names,
            )
        unit = _GAIN_UNITS[drive] if each.key == "command_gain" else each.unit
        found.append(each._replace(places=places, parts=parts, unit=unit))
    return found


class Row(NamedTuple):
    """One line of the table of results, as text."""

    title: str
    value: str
    sigma: str
    unit: str
    remark: str


def _to_its_sigma(value: float, sigma: float) -> tuple[str, str]:
    """Return both as text, to the second digit of the uncertainty."""
    decimals = max(1 - math.floor(math.log10(sigma)), 0)
    if decimals > _MOST_DECIMALS:
        return f"{value:z.3g}", f"± {sigma:.1g}"
    return f"{value:z.{decimals}f}", f"± {sigma:.{decimals}f}"


@dataclass(frozen=True, eq=False)
class Twin:
    """A platform that was fitted to runs, with what is known of its accuracy.

    Use `platform` to simulate or tune, after checking that `doubt` is empty. `rows` and `summary`
    give each fitted value by name.
    """

    platform: Platform
    """The platform with the fitted values, which can be saved, simulated and tuned on."""
    figures: Array
    """The fitted parameters as one vector, indexed by the constants of `fitting.parameters`."""
    sigmas: Array
    """Each parameter's standard deviation from the log alone, or 0 if it was not fitted."""
    zeroed: Sequence[int]
    """The indices of the parameters that cannot be told from zero, and are zero in `platform`."""
    basis: str
    """The words for what the fit used, such as "wheel speeds" or "attitude alone"."""
    seconds: float
    """The duration of the flight that was used [s]."""
    held_back: HeldBack
    """How well the fit predicts the parts of the log that it was not shown."""
    notes: Sequence[str]
    """Sentences about what was assumed, left out or not fitted."""
    doubt: str
    """The reason why the twin should not be tuned on, or "" if there is none."""
    all_causes: Array | None = None
    """The standard deviations including the errors of the scale and of the model."""
    has_base: bool = True
    """Whether the fit started from a base platform, and not from placeholders."""

    @property
    def uncertainties(self) -> Array:
        """One standard deviation of each parameter, as it is stated to the user."""
        return self.sigmas if self.all_causes is None else self.all_causes

    @property
    def source(self) -> str:
        """A sentence that says what it was fitted to."""
        return f"Fitted to {show(self.seconds, 's')} of flight, from {self.basis}."

    def balance(self, trim_mass_kg: float | None, tilt_deg: float) -> Balance:
        """Return how to trim the table with that mass, and how long it can hold that tilt."""
        return balance(self.platform, trim_mass_kg, tilt_deg, self.uncertainties[parameters.WEIGHT])

    def held_back_rows(self) -> list[list[str]]:
        """Return the held-back fit as rows of text, with a column for each axis."""
        held = self.held_back
        return [
            [f"{show(held.seconds, 's')} held back", *(axis.title() for axis in held.axes)],
            ["Fit", *(f"{share:.1f} %" for share in held.fit_pct)],
            ["Error, rms", *(show(error, held.unit, 2) for error in held.rms_deg)],
        ]

    def response(self) -> dict[str, dict[str, float]]:
        """Return how each fitted axis answers a command, which does not depend on the scale.

        A steady command gives a torque drive an acceleration, and the others a rate.
        """
        friction, found = float(drives_of([self.platform]).friction.mean()), {}
        for axis in self.held_back.axes:
            plant = strength(self.platform, self.platform.axes.index(axis))
            found[axis] = {"acceleration_rad_s2": 1 / plant.inertia}
            if plant.damping:
                settling = 1 / (plant.damping + friction)
                found[axis] = {"rate_rad_s": settling / plant.inertia, "time_constant_s": settling}
        return found

    def rows(self) -> list[Row]:
        """Return each value with its uncertainty, or with the reason why it has none."""
        rows = []
        for axis, response in self.response().items():
            for key, value in response.items():
                (title, unit), part = _RESPONSES[key], f" {axis}" * (len(self.platform.axes) > 1)
                rows.append(Row(title + part, show(value, digits=3), "", unit, ""))
        for quantity in _quantities_of(self.platform):
            alike = not np.ptp(self.figures[quantity.places])
            parts = [""] if alike and quantity.key != "imbalance_nm" else quantity.parts
            for place, part in zip(quantity.places, parts, strict=False):
                rows.append(self._row(f"{quantity.title} {part}".strip(), quantity, place))
        return rows

    def _row(self, title: str, quantity: Quantity, place: int) -> Row:
        value, sigma = (
            each[place] * quantity.factor for each in (self.figures, self.uncertainties)
        )
        if sigma:
            remark = "taken as 0" if place in self.zeroed else ""
            return Row(title, *_to_its_sigma(value, sigma), quantity.unit, remark)
        kept = self.has_base and 0 < abs(value) < parameters.NO_LIMIT
        text = show(value if value < parameters.NO_LIMIT else None, digits=4)
        return Row(title, text, "", quantity.unit, "from the base" if kept else "not fitted")

    def summary(self) -> dict[str, Any]:
        """Return the results as the `identify` command gives them in JSON."""
        quantities, held = _quantities_of(self.platform), self.held_back

        def keyed(vector: Array, known: Any) -> dict[str, Any]:
            found = {}
            for each in quantities:
                values = [float(vector[p] * each.factor) if known[p] else None for p in each.places]
                found[each.key] = values[0] if each.parts == ("",) else values
            return found

        fitted = [each.key for each in quantities if self.sigmas[each.places].any()]
        return keyed(self.figures, self.figures < parameters.NO_LIMIT) | {
            "uncertainty": keyed(self.uncertainties, self.sigmas > 0),
            "fitted": fitted,
            "kept": [each.key for each in quantities if each.key not in fitted],
            "axes": list(self.platform.axes),
            "per_command": self.response(),
            "wheel_inertia_kg_m2": self.platform.rigid[1].inertia_kg_m2,
            "basis": self.basis,
            "duration_s": self.seconds,
            "held_back": {
                "duration_s": held.seconds,
                "fit_pct": dict(zip(held.axes, held.fit_pct.tolist(), strict=True)),
                "rms_deg" if held.unit == "°" else "rms_deg_s": dict(
                    zip(held.axes, held.rms_deg.tolist(), strict=True)
                ),
            },
            "trusted": not self.doubt,
            "notes": list(self.notes),
        }
