"""Tables 1, 2 and 4 of Eze and Ezenugu (2024)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from model.config.platform import Platform
from model.laws.mrac import THETA
from model.simulator.simulation import Simulation, simulate
from model.timeseries.metrics import measure_step
from tuning.papers.comparison import Comparison, claim, figure, near

_POINTS = 0.5  # of overshoot: all here are small
_NO_DIAGRAM = (
    "The paper's block diagram is missing from our copy, and no wiring that we know gives its "
    "tables; ours follows its equations."
)
_WORDS = {True: "met", False: "missed"}


def as_the_paper_measures(flight: Simulation) -> dict[str, float | None]:
    """Return the step metrics against the last sample, the IAE [deg·s] and the final θ."""
    samples = flight.samples
    angle = np.radians(samples.angles_deg[:, flight.platform.axis_indices[0]])
    metrics = measure_step(samples.time_s, angle[-1] - angle, angle[-1])
    metrics["iae"] = math.degrees(flight.costs["iae"] or math.nan)
    metrics["theta"] = float(np.nansum(samples.signal(THETA.wire)[-1]))
    return metrics


def _meets(platform: Platform, metrics: dict[str, Any]) -> str:
    limits = platform.limits.model_dump(exclude_none=True)
    known = all(metrics[name] is not None for name in limits)
    return _WORDS[known and all(metrics[name] <= limit for name, limit in limits.items())]


def compare(platform: Platform, printed: dict[str, Any]) -> Iterator[Comparison]:
    """Yield the printed metrics beside ours with no controller, with the PID, and for each γ."""
    sets = platform.gain_sets
    runs = [("No controller", sets["uncontrolled"], printed["fixed"]["uncontrolled"])]
    runs += [("PID", sets["pid"], printed["fixed"]["pid"])]
    runs += [
        (f"γ = {g}", sets["mrac"].but(gamma=float(g)), p) for g, p in printed["adaptive"].items()
    ]
    for where, gains, paper in runs:
        ours = as_the_paper_measures(simulate(platform, gains))
        for name, value in paper.items():
            if name == "theta":
                yield near(f"{where}: θ at 5 s", value, ours[name], "", _NO_DIAGRAM)
            elif name == "iae":
                yield near(f"{where}: IAE", value, ours[name], "°·s", _NO_DIAGRAM)
            else:
                yield figure(where, name, value, ours[name], _NO_DIAGRAM, _POINTS)
        verdicts = _meets(platform, paper), _meets(platform, ours)
        yield claim(f"{where}: the specification", *verdicts, _NO_DIAGRAM)
