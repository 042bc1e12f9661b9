"""Two hours at 100 Hz: opening it, scrubbing it, and flying it live.

xvfb-run -a python -m tests.benchmarks.long_runs [stored | live] [--peer ANOTHER_CHECKOUT]
"""

import argparse
import os
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from gui.application import start_qt
from gui.selftest.operator import Operator, pause
from gui.window import Window
from model.config.platform import load_platform
from model.simulator.simulation import simulate
from model.timeseries.run import Run
from records.exporting.exports import write_csv
from records.library import new_run_path
from records.opened import open_entry
from records.run_files.writer import RunWriter
from tests.benchmarks.start import ROOT, STATION, obeying, tell

TWO_HOURS_S = 7200.0
RECORD = (
    "station.use_platform(station.platform.edited(loop={'rate_hz': 100.0}))",
    "user.wait(lambda: station.link.status.armed, 'it flies')",
    "station.link.set_stream_rate(100); station.record(True)",
)


def table():
    return load_platform("airbearing").edited(loop={"rate_hz": 100.0})


def long_run(seconds):
    steps = [
        {"at_s": t, "target_deg": [0, 0, t % 40]} for t in np.arange(90.0, seconds, 90).tolist()
    ]
    platform = table().edited(manoeuvre={"duration_s": seconds, "steps": steps})
    return Run("long", simulate(platform, platform.gain_sets["ise"], noise_seed=0).samples)


def recorded(run):
    """As the recorder leaves it: in a chunk for each quarter of a second."""
    with (path := new_run_path()).open("wb") as file:
        writer = RunWriter(file, "benchmark", table())
        for first in range(0, len(run.samples), 25):
            writer.add_samples(run.samples[first : first + 25])
            writer.flush()
        writer.finish()
    return path


def best_of_three(job):
    times = []
    for _ in range(3):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def opening(folder):
    short, run = recorded(long_run(TWO_HOURS_S / 10)), long_run(TWO_HOURS_S)
    time.sleep(1)  # so that the long one is the newest
    path = recorded(run)
    write_csv(folder / "long.csv", run.samples)
    peer = best_of_three(lambda: pd.read_csv(folder / "long.csv"))
    ours, tenth = (best_of_three(lambda p=p: open_entry(p)) for p in (path, short))
    print(f"{len(run.samples):,} samples, {path.stat().st_size / 1e6:.0f} MB")
    print(f"opened and measured in {ours:.2f} s: {ours / peer:.1f} times pandas.read_csv")
    print(f"ten times the length takes {ours / tenth:.1f} times as long")


def in_the_window(user):
    ticks = []
    user.station.ticked.connect(lambda: ticks.append(time.perf_counter()))
    page = user.open_page("Runs")
    user.wait(lambda: page.opened, "the run opens")
    pause(0.5)
    print(f"the window's longest pause while it opens: {1e3 * np.diff(ticks).max():.0f} ms")
    user.wait_for_jobs()
    user.click(page.replay)
    monitor, times = user.window.page("Monitor"), []
    for position in np.random.default_rng(0).integers(0, 100_000, 100).tolist():
        began = time.perf_counter()
        monitor.replay_bar.position.setValue(position)
        user.station.ticked.emit()
        user.window.repaint()
        times.append(1e3 * (time.perf_counter() - began))
    print(f"a scrubbed frame of the whole window: median {statistics.median(times):.0f} ms")


def live(peer, hours):
    """Record in a program of its own, whose memory holds nothing of the other measurements."""
    with ExitStack() as stack:
        stations = [stack.enter_context(obeying(STATION, each)) for each in (ROOT, peer) if each]
        for line in RECORD:
            tell(stations, line)
        for half in range(1, round(2 * hours) + 1):
            (_, ours), *others = tell(stations, "fly_on(1800, 10); assert station.recorder.samples")
            peers = [f"{ours / theirs:.2f} of the peer's {theirs:.0f} MB" for _, theirs in others]
            print(f"recording for {half / 2} h: {ours:.0f} MB", *peers, sep=", ", flush=True)


def stored():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SLEWDECK_HOME"] = folder
        opening(Path(folder))
        start_qt()
        window = Window()
        window.resize(1366, 768)
        window.show()
        in_the_window(Operator(window))
        window.close()


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("part", nargs="?", choices=("stored", "live"))
    parser.add_argument("--peer", type=Path, help="another checkout, such as that of a release")
    parser.add_argument("--hours", type=float, default=2.0, help="how long to record live")
    asked = parser.parse_args()
    if asked.part != "live":
        stored()
    if asked.part != "stored":
        live(asked.peer, asked.hours)


if __name__ == "__main__":
    main()
