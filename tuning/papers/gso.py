"""Table 4 of Sharma and Nair (2019), and our own searches on their plant."""

from collections.abc import Iterator
from typing import Any

from model.analysis.stability import LinearLoop
from model.base.numerals import show
from model.config.platform import Platform
from model.simulator.simulation import simulate
from tuning.papers.comparison import Comparison, claim, figure, near
from tuning.problem.job import TuningJob
from tuning.tuner import tune

_WORDS = {True: "stable", False: "unstable"}
_UNSTABLE = "The loop is unstable, so it never settles, and its cost grows with the run."
_COARSE = "The paper's times fit a response sampled once a second; it rises in milliseconds."


def compare(platform: Platform, printed: dict[str, Any]) -> Iterator[Comparison]:
    """Yield the stability and metrics of the printed gains, and then our searches' costs."""
    for name, paper in printed.items():
        gains, where = platform.gain_sets[name], f"{name.upper()} gains"
        flight = simulate(platform, gains, most_samples=1)
        poles = LinearLoop(platform).poles(gains.law.linearised(gains.of("roll"), platform.loop))
        worst, ours = poles[poles.real.argmax()], flight.axes["roll"]
        hidden = f"A pole grows at {show(worst.real, '/s')}, which a short run hides."
        yield claim(f"{where}: the loop", _WORDS[paper["stable"]], _WORDS[flight.stable], hidden)
        yield near(f"{where}: ITAE over 10 s", paper["itae"], flight.costs["itae"], "", _UNSTABLE)
        yield figure(where, "rise_s", paper["rise_s"], ours["rise_s"], _COARSE)
        yield figure(where, "settling_s", paper["settling_s"], ours["settling_s"], _UNSTABLE)
        if crossover := paper.get("crossover_rad_s"):
            misread = "The printed gains do not give the printed crossover."
            yield near(f"{where}: oscillation", crossover, abs(worst.imag), "rad/s", misread)

    for method, paper in printed.items():
        found = tune(TuningJob(platform, method, seed=1, bare=True))
        reached = not found.hazard and found.cost is not None and found.cost <= paper["itae"]
        note = "Stable, and at or below the paper's cost." if reached else "Above the paper's cost."
        quantity = f"Our {method.upper()} search: ITAE over 10 s"
        yield Comparison(quantity, paper["itae"], found.cost, "", reached, note)
