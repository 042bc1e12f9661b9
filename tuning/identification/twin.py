"""What a fit found: the platform, each figure with its uncertainty, and how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from model.arrays import Array
from model.numerals import show
from model.platform import Platform
from model.units import AXES
from tuning.balance import Balance, balance
from tuning.identification import figures as fig
from tuning.identification.fitter import HeldBack

_MOST_DECIMALS = 7


class Quantity(NamedTuple):
    key: str
    title: str
    unit: str
    places: list[int]
    parts: Sequence[str] = ("",)


QUANTITIES = (
    Quantity("inertia_kg_m2", "Inertia", "kg·m²", fig.INERTIA, AXES),
    Quantity("products_kg_m2", "Product", "kg·m²", fig.PRODUCTS, ("xy", "xz", "yz")),
    Quantity("pendulum_nm", "Pendulum torque", "N·m", [fig.PENDULUM]),
    Quantity("imbalance_nm", "Imbalance", "N·m", fig.IMBALANCE, "xy"),
    Quantity("yaw_torque_nm", "Steady yaw torque", "N·m", [fig.YAW_TORQUE]),
    Quantity("drag_nms", "Air drag", "N·m·s", [fig.DRAG]),
    Quantity("command_gain", "Command gain", "N·m", fig.GAIN, "xyz"),
    Quantity("delay_s", "Delay", "s", [fig.DELAY]),
    Quantity("lag_s", "Wheel lag", "s", [fig.LAG]),
    Quantity("friction_nms", "Wheel friction", "N·m·s", [fig.FRICTION]),
    Quantity("dry_friction_nm", "Wheel dry friction", "N·m", [fig.DRY_FRICTION]),
    Quantity("max_torque_nm", "Torque limit", "N·m", fig.TORQUE_LIMIT, "xyz"),
    Quantity("max_momentum_nms", "Momentum limit", "N·m·s", fig.MOMENTUM_LIMIT, "xyz"),
)


class Row(NamedTuple):
    title: str
    value: str
    sigma: str
    unit: str
    remark: str


def _to_its_sigma(value: float, sigma: float) -> tuple[str, str]:
    """Both to the second digit of the uncertainty."""
    decimals = max(1 - math.floor(math.log10(sigma)), 0)
    if decimals > _MOST_DECIMALS:
        return f"{value:z.3g}", f"± {sigma:.1g}"
    return f"{value:z.{decimals}f}", f"± {sigma:.{decimals}f}"


@dataclass(frozen=True, eq=False)
class Twin:
    platform: Platform
    figures: Array
    sigmas: Array  # one standard deviation; zero for a figure that was not fitted
    zeroed: Sequence[int]  # figures that cannot be told from zero, and are zero in the platform
    basis: str  # what it was fitted from
    seconds: float  # of flight
    held_back: HeldBack
    notes: Sequence[str]
    doubt: str  # why it should not be tuned on; empty if there is no reason

    @property
    def source(self) -> str:
        return f"Fitted to {show(self.seconds, 's')} of flight, from {self.basis}."

    def balance(self, trim_mass_kg: float | None, tilt_deg: float) -> Balance:
        return balance(self.platform, trim_mass_kg, tilt_deg, self.sigmas[fig.WEIGHT])

    def held_back_rows(self) -> list[list[str]]:
        held = self.held_back
        return [
            [f"{show(held.seconds, 's')} held back", *(axis.title() for axis in AXES)],
            ["Fit", *(f"{share:.1f} %" for share in held.fit_pct)],
            ["Error, rms", *(show(error, "°", 2) for error in held.rms_deg)],
        ]

    def rows(self) -> list[Row]:
        rows = []
        for quantity in QUANTITIES:
            alike = len(quantity.places) == 3 and not np.ptp(self.figures[quantity.places])
            for place, part in zip(
                quantity.places, [""] if alike else quantity.parts, strict=False
            ):
                value, sigma = self.figures[place], self.sigmas[place]
                title = f"{quantity.title} {part}".strip()
                if sigma:
                    remark = "taken as 0" if place in self.zeroed else ""
                    rows.append(Row(title, *_to_its_sigma(value, sigma), quantity.unit, remark))
                else:
                    text = show(value if value < fig.NO_LIMIT else None, digits=4)
                    rows.append(Row(title, text, "", quantity.unit, "not fitted"))
        return rows

    def summary(self) -> dict[str, Any]:
        """As the command gives it in JSON."""

        def keyed(vector: Array, known: Any) -> dict[str, Any]:
            plain = np.where(known, vector.astype(object), np.array(None))
            return {
                each.key: plain[each.places].tolist() if each.places[1:] else plain[each.places[0]]
                for each in QUANTITIES
            }

        held = self.held_back
        return keyed(self.figures, self.figures < fig.NO_LIMIT) | {
            "uncertainty": keyed(self.sigmas, self.sigmas > 0),
            "wheel_inertia_kg_m2": self.platform.rigid[1].inertia_kg_m2,
            "basis": self.basis,
            "duration_s": self.seconds,
            "held_back": {
                "duration_s": held.seconds,
                "fit_pct": dict(zip(AXES, held.fit_pct.tolist(), strict=True)),
                "rms_deg": dict(zip(AXES, held.rms_deg.tolist(), strict=True)),
            },
            "trusted": not self.doubt,
            "notes": list(self.notes),
        }
