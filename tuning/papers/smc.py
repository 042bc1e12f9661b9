"""Tables 4 and 5 of Hassrizal et al. (2019), and how its layer fares beside the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from model.config.platform import Platform
from model.simulator.simulation import simulate
from tuning.papers.comparison import Comparison, figure, near
from tuning.problem.job import TuningJob
from tuning.tuner import tune

_TITLES = {"dblsf": "λ = 0.25", "pso": "The paper's PSO λ"}
_LAYERS = {"sign": "sign", "constant": "constant", "decaying": "decaying", "pso": "error-fed"}
_NOT_GIVEN = "The paper does not give k, ε or p, on which this depends."
_DEAD_BAND = "The error-fed layer fades near the target, so it cannot hold an unknown torque off."
_UNKNOWN_TORQUE_NM = 0.1
_EVALUATIONS = 640


def compare(platform: Platform, printed: dict[str, Any]) -> Iterator[Comparison]:
    """Yield the printed rise times and errors beside ours, and then how the layers compare."""
    sets, axes = platform.gain_sets, platform.axes
    flights = {name: simulate(platform, gains, most_samples=1) for name, gains in sets.items()}
    for name, title in _TITLES.items():
        for index, (axis, ours) in enumerate(flights[name].axes.items()):
            where = f"{title}, {axis}"
            yield figure(
                where, "rise_s", printed["rise_s"][name][index], ours["rise_s"], _NOT_GIVEN
            )
            error = (
                100 * (ours["steady_error_deg"] or 0) / abs(platform.manoeuvre.target_deg[index])
            )
            yield near(
                f"{where}: error at 75 s", printed["error_pct"][name][index], error, "%", _NOT_GIVEN
            )

    found = tune(TuningJob(platform, "pso-smc", seed=1, evaluations=_EVALUATIONS)).simulation
    for axis, paper in zip(axes, printed["rise_s"]["pso"], strict=True):
        rise = found.axes[axis]["rise_s"]
        as_fast = rise is not None and rise <= paper
        note = "At least as fast as the paper's." if as_fast else "Slower than the paper's."
        yield Comparison(f"Our PSO λ, {axis}: rise", paper, rise, "s", as_fast, note)

    for name, layer in _LAYERS.items():
        chatter = max(metrics["chatter"] or np.nan for metrics in flights[name].axes.values())
        yield Comparison(f"Chatter, {layer} layer", None, chatter, "rad/s²")
    disturbed = platform.edited(disturbance={"sine_nm": _UNKNOWN_TORQUE_NM})
    for name in ("constant", "pso"):
        end = simulate(disturbed, sets[name]).samples.between(130, 150)
        error = float(np.abs(end.angles_deg - end.targets_deg).max())
        quantity = f"Error under an unknown {_UNKNOWN_TORQUE_NM:g}·sin t N·m, {_LAYERS[name]} layer"
        yield Comparison(quantity, None, error, "°", reason=_DEAD_BAND if name == "pso" else "")
