"""Our methods beside pyswarms, pycma and SciPy: python -m tests.benchmarks.optimisers [PART]"""

import argparse
import math
from dataclasses import replace

import numpy as np

from model.base.errors import JobError
from model.simulator.batch import simulate_batch
from tests.benchmarks import peers
from tests.tuning.best_known import BEST_KNOWN, BEST_WITH_MARGINS, platform_named
from tuning.methods import METHODS
from tuning.problem.job import TuningJob
from tuning.problem.objective import Objective
from tuning.problem.space import SearchSpace
from tuning.problem.variation import random_cases, scenarios
from tuning.tuner import tune

BUDGETS = (3000, 9000)
LONG_RUN = 30_000
KINDS = {"bare": BEST_KNOWN, "with the default margins": BEST_WITH_MARGINS}


def ours(job):
    try:
        return tune(job).cost
    except JobError:
        return math.inf


def theirs(search, job, *, linear=False):
    """A peer on our objective and our scale of gains, so that only the optimiser differs."""
    objective, space = Objective(job), SearchSpace(job.platform, job.base, linear=linear)
    left = job.evaluations

    def score(points):
        nonlocal left
        scores, counted = np.full(len(points), 1e3), points[:left]
        if len(counted):
            scores[: len(counted)] = objective.scores(space.values(counted))
        left -= len(counted)
        return scores

    search(score, len(space.bounds), job.evaluations, job.seed)
    return objective.best_cost if objective.best else math.inf


def figures(costs, best):
    hits = sum(cost <= 1.01 * best for cost in costs)
    return [f"{np.median(costs):.5g}", f"{max(costs):.5g}", f"{hits}/{len(costs)}"]


def reliability(seeds):
    for kind, table in KINDS.items():
        heading = ["best known", "median", "worst", "within 1 %", "evaluations: median", "most"]
        rows = [["", *heading, f"at {BUDGETS[0]:,}: median", "worst", "within 1 %"]]
        for name, costs in table.items():
            for cost, best in costs.items():
                job = TuningJob(platform_named(name), cost=cost, bare=kind == "bare")
                found = [tune(replace(job, seed=seed)) for seed in seeds]
                spent = [each.design.evaluations for each in found]
                brief = [ours(replace(job, seed=seed, evaluations=BUDGETS[0])) for seed in seeds]
                row = [f"{name}, {cost}", f"{best:.5g}", *figures([f.cost for f in found], best)]
                rows.append(
                    [*row, f"{np.median(spent):.0f}", str(max(spent)), *figures(brief, best)]
                )
        peers.print_table(f"auto, {kind}", rows)


def comparison(seeds):
    platform, best = platform_named("airbearing"), BEST_KNOWN["airbearing"]["itae"]
    for budget in BUDGETS:
        rows = [["", "median", "worst", "within 1 %"]]
        for method in METHODS:
            if method == "kharitonov":  # it needs margin bands, and airbearing has none
                continue
            jobs = [
                TuningJob(platform, method, seed=s, evaluations=budget, bare=True) for s in seeds
            ]
            rows.append([method, *figures([ours(job) for job in jobs], best)])
        for name, search in peers.SEARCHES.items():
            jobs = [TuningJob(platform, seed=s, evaluations=budget, bare=True) for s in seeds]
            rows.append([name, *figures([theirs(search, job) for job in jobs], best)])
        peers.print_table(f"ITAE on airbearing after {budget:,} evaluations", rows)


def best(_seeds):
    searches = {name: peers.SEARCHES[name] for name in ("pycma", "SciPy DE")}
    for kind, table in KINDS.items():
        rows = [["", *searches, "auto"]]
        for name, costs in table.items():
            for cost in costs:
                job = TuningJob(platform_named(name), cost=cost, bare=kind == "bare")
                job = replace(job, seed=100, evaluations=LONG_RUN)
                found = [*(theirs(search, job) for search in searches.values()), ours(job)]
                rows.append([f"{name}, {cost}", *(f"{each:.6g}" for each in found)])
        peers.print_table(f"Best costs after {LONG_RUN:,} evaluations, {kind}", rows)


def robustness(_seeds):
    rows = [["mean / worst ITAE", "nominal", "scenarios: mean", "scenarios: worst"]]
    for name in ("airbearing", "top-heavy"):
        uncertainty = {"imbalance_nm": 0.008, "delay_s": [0.0, 0.06]}
        platform = platform_named(name).edited(uncertainty=uncertainty)
        found = [
            tune(TuningJob(platform, scenarios=r, bare=True)).gains for r in (None, "mean", "worst")
        ]
        unseen = {
            "mixed manoeuvres": [c for seed in range(1, 30) for c in scenarios(platform, seed)[1:]],
            "its own manoeuvre": random_cases(platform, 200, np.random.default_rng(99)),
        }
        for kind, cases in unseen.items():
            values = np.array([gains.array for gains in found])
            outcome = simulate_batch(cases, found[0].law, values, noise_seed=99)
            costs = outcome.integrals["itae"].sum(axis=2).T
            rows.append([f"{name}, {kind}", *(f"{c.mean():.2f} / {c.max():.2f}" for c in costs)])
    peers.print_table("On scenarios that the search never saw", rows)


def main():
    parts = {part.__name__: part for part in (reliability, comparison, best, robustness)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="default: all")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    peers.print_machine()
    for name, part in parts.items():
        if arguments.part in (None, name):
            part(range(arguments.seeds))


if __name__ == "__main__":
    main()
