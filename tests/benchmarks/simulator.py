"""The batch simulator beside solve_ivp and python-control: python -m tests.benchmarks.simulator"""

import argparse
import tracemalloc
from functools import partial

import numpy as np

from model.config.platform import load_platform
from model.simulator.batch import simulate_batch
from tests.benchmarks import peers
from tuning.problem.job import TuningJob
from tuning.tuner import tune

SWARM = 1024


def fly(platform, gains, count):
    """Near the given gains and all different, as a swarm's are."""
    values = gains.array * np.linspace(1, 1.1, count)[:, None, None]
    return simulate_batch([platform], gains.law, values).integrals["itae"][0, 0].sum()


def speed(platform, gains, rounds):
    ivp = partial(peers.solve_ivp_itae, platform, gains)
    jobs = {
        "solve_ivp": (1, ivp),
        "solve_ivp, unrolled": (1, partial(ivp, peers.unrolled_loop)),
        "python-control": (1, partial(peers.python_control_itae, platform, gains)),
        "ours, one run at a time": (1, partial(fly, platform, gains, 1)),
        "ours, batch, one core": (SWARM, peers.one_thread()(partial(fly, platform, gains, SWARM))),
        "ours, batch, all cores": (SWARM, partial(fly, platform, gains, SWARM)),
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


def memory(platform, gains):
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
    jobs = {
        "150 runs of solve_ivp": lambda: [ivp() for _ in range(150)],
        "150 runs of solve_ivp, unrolled": lambda: [ivp(peers.unrolled_loop) for _ in range(150)],
        "auto": partial(tune, TuningJob(platform)),
        "auto, scenarios": partial(tune, TuningJob(platform, scenarios="mean")),
        "auto, scenarios, phase margin": partial(tune, TuningJob(robust, scenarios="mean")),
    }
    rows = [[name, f"{s:.2f}"] for name, s in peers.best_times(jobs, rounds).items()]
    peers.print_table("A whole search, judging included", [["", "s"], *rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=40, help="each time is the best of so many")
    rounds = parser.parse_args().rounds
    platform = load_platform("airbearing")
    gains = platform.gain_sets["iae"]
    peers.print_machine()
    speed(platform, gains, rounds)
    scaling(platform, gains, max(rounds // 4, 1))
    memory(platform, gains)
    search(platform, gains, max(rounds // 20, 1))


if __name__ == "__main__":
    main()
