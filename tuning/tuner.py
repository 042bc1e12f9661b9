"""The tuner: find gains by a method, then judge them the same way whatever the method."""

import time
from dataclasses import dataclass, replace
from typing import Any

from model.errors import pick
from model.gains import Gains
from model.metrics import finite
from model.numerals import show
from model.simulation import Simulation, simulate
from tuning.design import Design, Watcher
from tuning.job import TuningJob
from tuning.limits import Verdict, lost
from tuning.methods import METHODS
from tuning.objective import Objective

PLOTTED_SAMPLES = 2000
_THIN_MARGIN_DEG = 30.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """Gains, with how they fare on a job."""

    label: str
    job: TuningJob
    design: Design
    seconds: float  # of the search alone
    cost: float | None  # the job's own, over its scenarios
    simulation: Simulation  # of the platform as it is
    verdicts: tuple[Verdict, ...]
    hazard: str  # why these gains are not offered; empty if they are
    thin_margins: dict[str, float]  # phase margins [deg] by axis, where no limit is stated

    @property
    def gains(self) -> Gains:
        return self.design.gains

    @property
    def meets_limits(self) -> bool:
        return all(verdict.met for verdict in self.verdicts)

    def remarks(self) -> list[str]:
        """What the operator should know before using these gains."""
        design = self.design
        remarks = [*design.notes, *map(str, self.verdicts)]
        if design.evaluations and not self.meets_limits:
            remarks.append("no gains that were tried meet every limit; these come nearest")
        if self.thin_margins:
            margins = ", ".join(f"{show(m, '°', 2)} in {a}" for a, m in self.thin_margins.items())
            remarks.append(
                f"the phase margin is only {margins}, so a little more delay may make the loop "
                "unstable; state a least phase margin"
            )
        if design.on_bounds:
            remarks.append(f"resting on a search bound: {', '.join(design.on_bounds)}")
        if design.cancelled:
            remarks.append("cancelled: these are the best gains found until then")
        return remarks

    def summary(self) -> dict[str, Any]:
        """As the `tune` command gives it in JSON."""
        design = self.design
        return {
            "method": self.job.method,
            "law": self.gains.law.name,
            "cost_name": self.job.cost_name,
            "cost": self.cost,
            "evaluations": design.evaluations,
            "seconds": self.seconds,
            "gains": self.gains.by_axis(),
            **self.simulation.summary(),
            "limits": {
                each.name: {"limit": each.limit, "value": each.value, "met": each.met}
                for each in self.verdicts
            },
            "limits_met": self.meets_limits,
            "thin_margins_deg": self.thin_margins,
            "on_bounds": list(design.on_bounds),
            "optima": [{"cost": cost, "gains": gains.by_axis()} for gains, cost in design.optima],
            "cancelled": design.cancelled,
            "notes": list(design.notes),
            **design.findings,
        }


def judge(job: TuningJob, design: Design, label: str, seconds: float = 0.0) -> Candidate:
    gains = design.gains.on(job.platform.axes)
    objective = Objective(replace(job, law=None, start=gains))
    outcome = objective.fly(gains.array[None])
    cost = finite(objective.costs(outcome)[0])
    where = " in a scenario" if job.scenarios else ""
    if cost is None or not objective.is_stable(gains):
        hazard = f"unstable{where}"
    elif outcome.stopped.any():
        hazard = f"hits a tilt stop{where}"
    else:
        hazard = f"loses control{where}" if lost(outcome, job.platform, gains.law).any() else ""
    simulation = simulate(job.platform, gains, most_samples=PLOTTED_SAMPLES)
    missed = {miss.name: miss for miss in design.misses}
    verdicts = tuple(missed.get(each.name, each) for each in objective.verdicts(gains))
    thin = {}
    if not hazard and job.platform.limits.phase_margin_deg is None:
        margins = zip(gains.axes, objective.phase_margins(gains).tolist(), strict=True)
        thin = {axis: margin for axis, margin in margins if 0 < margin < _THIN_MARGIN_DEG}
    return Candidate(label, job, design, seconds, cost, simulation, verdicts, hazard, thin)


def tune(job: TuningJob, watcher: Watcher = lambda _progress: True) -> Candidate:
    method = pick("method", job.method, METHODS)
    law = job.law or (None if job.start else method.law)
    job = replace(job, cost=job.cost or method.cost, law=law)
    simulate(job.platform, job.base, most_samples=1)  # compiling is no part of the search
    began = time.perf_counter()
    design = method.find(job, watcher)
    seconds = time.perf_counter() - began
    origin = job.origin() | {"evaluations": design.evaluations}
    design = replace(design, gains=replace(design.gains, origin=origin))
    label = f"{job.method} · {job.cost_name}" + (f" · {job.scenarios}" if job.scenarios else "")
    return judge(job, design, label, seconds)
