"""Monte Carlo beside solve_ivp: python -m tests.benchmarks.monte_carlo"""

import argparse
import subprocess
import sys
from functools import partial
from pathlib import Path

from model.config.platform import load_platform
from tests.benchmarks import peers
from tuning.monte_carlo import MOST_RUNS, monte_carlo

RUNS, PEER_RUNS = 10_000, 150
MAIN = Path(__file__).parents[2] / "main.py"
# A process of its own, whose only child is the command, and which is small when it forks.
WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
"""


def speed(rounds):
    platform = load_platform("airbearing")
    gains = platform.gain_sets["iae"]
    ivp, ours = (
        partial(peers.solve_ivp_itae, platform, gains),
        partial(monte_carlo, platform, gains),
    )
    ours(1)
    jobs = {
        f"{PEER_RUNS} runs of solve_ivp": lambda: [ivp() for _ in range(PEER_RUNS)],
        f"{RUNS:,} Monte Carlo runs, one core": peers.one_thread()(partial(ours, RUNS)),
        f"{RUNS:,} Monte Carlo runs, all cores": partial(ours, RUNS),
    }
    seconds = peers.best_times(jobs, rounds)
    peer = next(iter(seconds.values()))
    rows = [[name, f"{each:.2f}", f"{each / peer:.2f}"] for name, each in seconds.items()]
    peers.print_table("airbearing", [["", "s", "× the peer's time"], *rows])


def memory(counts):
    rows = []
    for runs in counts:
        command = [sys.executable, str(MAIN), "robust", "airbearing", "--runs", str(runs)]
        peak = subprocess.check_output([sys.executable, "-c", WATCHER, *command])
        rows.append([f"{runs:,}", f"{int(peak) / 1e6:.0f}"])
    peers.print_table("Peak memory of the whole `robust` command", [["runs", "MB"], *rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of so many")
    parser.add_argument("--most", action="store_true", help=f"memory at {MOST_RUNS:,} runs too")
    arguments = parser.parse_args()
    peers.print_machine()
    speed(arguments.rounds)
    if sys.platform != "win32":
        memory([RUNS, MOST_RUNS] if arguments.most else [RUNS])


if __name__ == "__main__":
    main()
