"""What a few seconds at rest and the first steps show of a table, before anything is fitted."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.numerals import show
from model.base.samples import Samples
from model.base.units import short_way
from model.config.platform import Platform
from model.timeseries.metrics import finite
from model.timeseries.smoothing import noise_of
from tuning.autotune.room import Room

_FULLEST_WHEEL, _MOST_TILT = 0.8, 0.85  # shares of the room


@dataclass(frozen=True)
class Inspection:
    """The condition of a table at rest. A value is None if the table does not report it."""

    sample_hz: float
    angle_noise_deg: dict[str, float | None]
    rate_noise_deg_s: dict[str, float | None]
    rate_bias_deg_s: dict[str, float | None]
    link_delay_s: float | None
    """The table's time from sending a target until its samples show it."""
    tilt_room_deg: float | None
    """How far the manoeuvre's largest tilt is from the stop or the guard."""
    wheel_room_pct: float | None
    """The share of its top speed that the fastest wheel has left."""

    def rows(self) -> list[tuple[str, str]]:
        """Return each finding's title and value, as text."""

        def by_axis(values: dict[str, float | None], unit: str) -> str:
            return ", ".join(f"{axis} {show(value, unit, 2)}" for axis, value in values.items())

        rows = [
            ("Samples", show(self.sample_hz, "Hz")),
            ("Angle noise", by_axis(self.angle_noise_deg, "°")),
            ("Gyro noise", by_axis(self.rate_noise_deg_s, "°/s")),
            ("Gyro bias", by_axis(self.rate_bias_deg_s, "°/s")),
            ("Delay of a target", show(self.link_delay_s, "s", 2)),
        ]
        if self.tilt_room_deg is not None:
            rows.append(("Room to the tilt stops", show(self.tilt_room_deg, "°", 2)))
        return [*rows, ("Room in the wheels", show(self.wheel_room_pct, "%", 2))]

    def summary(self) -> dict[str, Any]:
        """Return the findings for JSON."""
        return asdict(self)

    @property
    def objection(self) -> str:
        """Why the table cannot be tuned as it is, or "" if it can."""
        if self.wheel_room_pct is not None and self.wheel_room_pct < 100 * (1 - _FULLEST_WHEEL):
            return (
                f"a wheel already turns at {100 - self.wheel_room_pct:.0f} % of its top speed, "
                "which leaves no room to fly; balance the table, and stop it by hand"
            )
        return ""


def largest_tilt_deg(platform: Platform) -> float | None:
    """Return the largest roll or pitch that the manoeuvre asks for, or None if neither is free."""
    manoeuvre, tilts = platform.manoeuvre, [axis for axis in platform.axis_indices if axis < 2]
    stops = np.abs([manoeuvre.start_deg, *(target for _, target in manoeuvre.targets)])
    return float((stops + np.abs(manoeuvre.sine_amplitude_deg))[:, tilts].max()) if tilts else None


def objection_to_manoeuvre(platform: Platform) -> str:
    """Return why the manoeuvre leaves no room for an overshoot, or "" if it leaves enough."""
    tilt, room = largest_tilt_deg(platform), Room(platform).tilt_deg
    if tilt is None or tilt <= _MOST_TILT * room:
        return ""
    return (
        f"the manoeuvre tilts the table by {tilt:g}°, which is too near its limit of {room:g}° "
        "for gains that have never flown; make it smaller"
    )


def inspect_table(at_rest: Samples, platform: Platform, link_delay_s: float | None) -> Inspection:
    """Return what some seconds of samples show, in which the table was holding one attitude."""
    free, room = platform.axis_indices, Room(platform)
    angles, rates = at_rest.angles_deg[:, free], at_rest.rates_deg_s[:, free]

    def by_axis(values: Array | list[float], source: Array) -> dict[str, float | None]:
        shown = np.where(np.isfinite(source).any(axis=0), values, np.nan)
        return dict(zip(platform.axes, map(finite, shown), strict=True))

    # The table may still be creeping, which the angles show and the bias must not include.
    turned = np.nan_to_num(short_way(angles - angles[0]))
    creep = np.polyfit(at_rest.time_s - at_rest.time_s[0], turned, 1)[0]
    means = np.nansum(rates, axis=0) / np.isfinite(rates).sum(axis=0).clip(1)
    tilt, has_wheels = largest_tilt_deg(platform), np.isfinite(platform.wheel_speeds_in(at_rest))
    return Inspection(
        (len(at_rest) - 1) / at_rest.duration_s,
        by_axis([noise_of(each) for each in angles.T], angles),
        by_axis([noise_of(each) for each in rates.T], rates),
        by_axis(means - creep, rates + angles),
        link_delay_s,
        None if tilt is None else room.tilt_deg - tilt,
        100 * (1 - float(room.usage(at_rest).wheels.max())) if has_wheels.any() else None,
    )
