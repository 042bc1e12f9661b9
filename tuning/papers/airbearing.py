"""Tables 3 to 5 of Mahdiabadi et al. (2025)."""

from collections.abc import Iterator
from typing import Any

from model.config.platform import Platform
from model.simulator.simulation import simulate
from tuning.papers.comparison import Comparison, figure

_LONG_RUN_S = 100.0
_UNFITTED = "No single inertia, pendulum torque and command gain fits this run and the other 14."
_NO_BAND = "The paper states no settling band; ours is 2 % of the step."


def compare(platform: Platform, printed: dict[str, Any]) -> Iterator[Comparison]:
    """Yield each printed step metric beside ours, for each of the paper's gain sets and axes."""
    longer = platform.edited(manoeuvre={"duration_s": _LONG_RUN_S})
    flights = {
        name: simulate(longer, gains, most_samples=1) for name, gains in platform.gain_sets.items()
    }
    for metric, table in printed.items():
        reason = _NO_BAND if metric == "settling_s" else _UNFITTED
        for name, values in table.items():
            for (axis, ours), value in zip(flights[name].axes.items(), values, strict=True):
                yield figure(f"{name.upper()} gains, {axis}", metric, value, ours[metric], reason)
