"""The batch simulator beside solve_ivp and python-control: python -m tests.benchmarks.simulator"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np

from model.config.platform import load_platform
from model.simulator.batch import fly_manoeuvre, simulate_batch
from model.simulator.search_batch import SearchBatch
from tests.benchmarks import kernel_baseline, peers
from tests.rigs.catalogue import drawn
from tests.rigs.logs import as_gains, as_platform
from tuning.problem.job import TuningJob
from tuning.tuner import tune

SWARM = 1024


def swarm(gains, count=SWARM):
    """Near the given gains and all different, as a swarm's are."""
    return gains.array * np.linspace(1, 1.1, count)[:, None, None]


def fly(platform, gains, count):
    return simulate_batch([platform], gains.law, swarm(gains, count)).integrals["itae"][0, 0].sum()


def searching(platform, gains, noise_seed=None):
    """Return a function that flies a swarm to its end in the search's kernel, packing included."""
    values = swarm(gains)
    batch = SearchBatch([platform], gains.law, values, noise_seed)
    return lambda: fly_manoeuvre(batch.anew(values)).integrals["itae"][0, 0].sum()


def kernel(platform, gains, rounds):
    """The rigs have delay, noise, lags, friction and sensor errors, and fly as many steps."""
    flights = {"airbearing": searching(platform, gains)}
    for name, rig in (("a duty drive", drawn("hobby", 2)), ("a pyramid", drawn("pyramid", 0))):
        duration = platform.steps / rig.electronics.rate_hz
        imperfect = as_platform(rig.truth).edited(manoeuvre={"duration_s": duration})
        flights[f"{name}, imperfect"] = searching(imperfect, as_gains(rig), noise_seed=0)
    block, blocks = kernel_baseline.flight_of_a_block(np.float32), SWARM // kernel_baseline.LANES
    jobs = {"baseline": lambda: [block() for _ in range(blocks)]}
    for name, flight in flights.items():
        jobs |= {(name, 1): peers.one_thread()(flight), (name, 0): flight}
    seconds = peers.best_times(jobs, rounds)
    rows = [["", "µs a run", "one core", "all cores", "all over one"]]
    for name in flights:
        one, every, baseline = seconds[name, 1], seconds[name, 0], seconds["baseline"]
        ratios = (f"{each:.2f}" for each in (baseline / one, baseline / every, one / every))
        rows.append([name, f"{one / SWARM * 1e6:.1f}", *ratios])
    each = seconds["baseline"] / SWARM * 1e6
    peers.print_table(f"The search's kernel, over the baseline's speed ({each:.1f} µs a run)", rows)


def speed(platform, gains, rounds):
    ivp = partial(peers.solve_ivp_itae, platform, gains)
    jobs = {
        "solve_ivp": (1, ivp),
        "solve_ivp, unrolled": (1, partial(ivp, peers.unrolled_loop)),
        "python-control": (1, partial(peers.python_control_itae, platform, gains)),
        "ours, one run at a time": (1, partial(fly, platform, gains, 1)),
        "ours, batch, one core": (SWARM, peers.one_thread()(partial(fly, platform, gains, SWARM))),
        "ours, batch, all cores": (SWARM, partial(fly, platform, gains, SWARM)),
        "ours, a search's batch, all cores": (SWARM, searching(platform, gains)),
    }
    costs = {name: job() for name, (_, job) in jobs.items()}
    seconds = peers.best_times({name: job for name, (_, job) in jobs.items()}, rounds)
    rates = {name: runs / seconds[name] for name, (runs, _) in jobs.items()}
    usual, unrolled = rates["solve_ivp"], rates["solve_ivp, unrolled"]
    rows = [
        [
            name,
            f"{rate:,.0f}",
            f"{rate / usual:,.1f}",
            f"{rate / unrolled:,.1f}",
            f"{costs[name]:.3f}",
        ]
        for name, rate in rates.items()
    ]
    peers.print_table(
        "Closed-loop runs", [["", "runs/s", "× solve_ivp", "× unrolled", "ITAE"], *rows]
    )


def scaling(platform, gains, rounds):
    sizes = (64, 640, 6400)
    seconds = peers.best_times({n: partial(fly, platform, gains, n) for n in sizes}, rounds)
    rows = [[f"{n} to {10 * n}", f"{seconds[10 * n] / seconds[n]:.1f}"] for n in sizes[:-1]]
    peers.print_table("Ten times the swarm", [["candidates", "times as long"], *rows])


def memory(platform, gains, _rounds):
    rows = []
    for duration in (4.0, 40.0, 400.0):
        longer = platform.edited(manoeuvre={"duration_s": duration})
        tracemalloc.start()
        fly(longer, gains, SWARM)
        rows.append([f"{duration:g} s", f"{tracemalloc.get_traced_memory()[1] / 1e6:.2f}"])
        tracemalloc.stop()
    peers.print_table(f"Peak memory of {SWARM} runs", [["run length", "MB"], *rows])


def search(platform, gains, rounds):
    robust = platform.edited(limits={"phase_margin_deg": 50.0})
    ivp = partial(peers.solve_ivp_itae, platform, gains)
    searches = {
        "auto": TuningJob(platform),
        "auto, scenarios": TuningJob(platform, scenarios="mean"),
        "auto, scenarios, phase margin": TuningJob(robust, scenarios="mean"),
        "pso": TuningJob(platform, "pso", evaluations=40_000),
        "pso, bare": TuningJob(platform, "pso", evaluations=40_000, bare=True),
    }
    jobs = {"ivp": ivp, "unrolled": partial(ivp, peers.unrolled_loop)}
    seconds = peers.best_times(jobs | {n: partial(tune, j) for n, j in searches.items()}, rounds)
    rows = [["", "s", "solve_ivp runs", "unrolled runs", "evaluations", "× solve_ivp", "ITAE"]]
    for name, job in searches.items():
        found, runs = tune(job), seconds[name] / seconds["ivp"]
        times = f"{seconds[name]:.2f}", f"{runs:.1f}", f"{seconds[name] / seconds['unrolled']:.0f}"
        count = found.design.evaluations
        rows.append([name, *times, f"{count:,}", f"{count / runs:,.0f}", f"{found.cost:.4f}"])
    peers.print_table("A whole search, judging included", rows)


def compiling(_platform, _gains, _rounds):
    """The whole command, in a new process, with an empty cache and then with a full one."""
    rows = [["", "first, s", "later, s", "compiling, s"]]
    for command in ("simulate", "tune"):
        with tempfile.TemporaryDirectory() as cache:
            words = [sys.executable, "main.py", command, "airbearing"]
            environment = os.environ | {"SLEWDECK_CACHE": cache}
            run = partial(subprocess.run, words, env=environment, check=True, capture_output=True)
            first, later = (peers.best_times({0: run}, count)[0] for count in (1, 3))
        rows.append([command, *(f"{each:.2f}" for each in (first, later, first - later))])
    peers.print_table("The first compilation", rows)


def main():
    parts = {each.__name__: each for each in (kernel, speed, scaling, memory, search, compiling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--rounds", type=int, default=12, help="each time is the best of so many")
    arguments = parser.parse_args()
    platform = load_platform("airbearing")
    peers.print_machine()
    for name in arguments.parts or parts:
        parts[name](platform, platform.gain_sets["iae"], arguments.rounds)


if __name__ == "__main__":
    main()
