"""How well a twin predicts the windows that its fit did not see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.units import AXES


class Check(NamedTuple):
    """A window that the fit did not see. Arrays are [sample, free axis], in `HeldBack.unit`."""

    time_s: Array
    measured_deg: Array
    predicted_deg: Array


@dataclass(frozen=True, eq=False)
class HeldBack:
    """The windows that were held back. Each measure has one value for each free axis."""

    checks: Sequence[Check]
    axes: Sequence[str] = AXES
    unit: Literal["°", "°/s"] = "°"
    """Angles are compared where the log has them, and otherwise rates."""

    @property
    def seconds(self) -> float:
        """The total duration of the windows [s]."""
        return float(sum(np.ptp(check.time_s) for check in self.checks))

    @property
    def rms_deg(self) -> Array:
        """The root mean square error of the prediction, in `unit`."""
        errors = np.vstack([check.predicted_deg - check.measured_deg for check in self.checks])
        return np.sqrt(np.nanmean(errors**2, axis=0))

    @property
    def motion_deg(self) -> Array:
        """The root mean square distance of each reading from its mean in the window, in `unit`."""
        moves = [each.measured_deg - np.nanmean(each.measured_deg, axis=0) for each in self.checks]
        return np.sqrt(np.nanmean(np.vstack(moves) ** 2, axis=0))

    @property
    def fit_pct(self) -> Array:
        """The fit [%], where 100 is perfect and 0 is no better than a constant. Noise lowers it."""
        return 100 * (1 - self.rms_deg / self.motion_deg.clip(1e-9))

    def end_to_end(self) -> Check:
        """Return all windows on one time axis, with a break between them."""
        times, elapsed = [], 0.0
        for check in self.checks:
            times.append(elapsed + np.append(check.time_s, check.time_s[-1]) - check.time_s[0])
            elapsed = times[-1][-1] + 0.02 * self.seconds
        hole = np.full((1, len(self.axes)), np.nan)
        measured = np.vstack([part for c in self.checks for part in (c.measured_deg, hole)])
        predicted = np.vstack([part for c in self.checks for part in (c.predicted_deg, hole)])
        return Check(np.concatenate(times), measured, predicted)
