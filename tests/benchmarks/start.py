"""How soon the window appears, beside a bare pyqtgraph window; its idle load; the bundle's size.

xvfb-run -a python -m tests.benchmarks.start [start | idle] [--peer ANOTHER_CHECKOUT]

For the idle load the programs run at the same time, so that a busy machine slows them alike.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
ROUNDS = 7

# Each program prints a line at every moment that is timed.
WATCH = """
from PySide6.QtCore import QEvent, QObject
class Painted(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            print("painted", flush=True)
        return False
"""
BARE = f"""
import pyqtgraph as pg
{WATCH}
application, painted = pg.mkQApp(), Painted()
window = pg.PlotWidget()
window.plot([1, 2, 3])
window.viewport().installEventFilter(painted)
window.show()
application.processEvents()
application.processEvents()
"""
OURS = f"""
from gui.application import begin, start_qt
from gui.window import Window
{WATCH}
application, painted = start_qt(), Painted()
window = Window(furnished=False)
window.installEventFilter(painted)
begin(window, None)
application.processEvents()
print("furnished", flush=True)
from gui.selftest.operator import Operator, pause
Operator(window).wait(lambda: window.station.link.status.armed, "it flies")
print("flying", flush=True)
window.close()
"""

# These programs run each line that they read, and answer with a share of a core and megabytes.
OBEY = """
import os, sys, time
from PySide6.QtCore import QEventLoop, QTimer
def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()
for line in sys.stdin:
    busy, began = time.process_time(), time.perf_counter()
    exec(line)
    share = (time.process_time() - busy) / (time.perf_counter() - began)
    with open("/proc/self/statm") as file:
        pages = int(file.read().split()[1])
    print(share, pages * os.sysconf("SC_PAGE_SIZE") / 1e6, flush=True)
window.close()
"""
SCROLLING = f"""
import numpy as np, pyqtgraph as pg
application, window = pg.mkQApp(), pg.GraphicsLayoutWidget(size=(800, 750), show=True)
plots = [window.addPlot(row, 0) for row in range(4)]
curves = [plot.plot(pen=colour) for plot in plots for colour in "rgb"]
times, values = np.arange(-1500, 0) / 50, np.random.default_rng(0).normal(size=(12, 1500)).cumsum(1)
def frame():
    values[:] = np.roll(values, -3, axis=1)
    for curve, line in zip(curves, values):
        curve.setData(times, line)
timer = pg.QtCore.QTimer(interval=66, timeout=frame)
timer.start()
{OBEY}
"""
STATION = f"""
from gui.application import begin, start_qt
from gui.selftest.operator import Operator
from gui.window import Window
application, window = start_qt(), Window(furnished=False)
window.resize(1500, 900)
begin(window, None)
station, user, plots = window.station, Operator(window), window.page("Monitor").plots
user.wait(lambda: station.link.status.armed and station.ready, "it flies")
def fly_on(seconds, speed):
    end_s = station.link.status.time_s + seconds
    station.link.set_speed(speed)
    user.wait(lambda: station.link.status.time_s > end_s, "it flies on", seconds)
    station.link.set_speed(1)
{OBEY}
"""
STATES = {  # what leads to each state from the one before, and how long it is measured [s]
    "Monitor, in the manoeuvre": ("station.run_manoeuvre()", 40),
    "Monitor, at rest": ("fly_on(100, 20)", 15),
    "the plots paused": ("plots.pause.click()", 6),
    "minimised": ("plots.pause.click(); window.showMinimized()", 6),
    "a page without plots": ("window.showNormal(); window.show_page('Platform')", 6),
    "disconnected": ("window.show_page('Monitor'); station.disconnect_link()", 6),
}


@contextmanager
def obeying(program, checkout=ROOT):
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(
            [sys.executable, "-c", program],
            cwd=checkout,
            env=os.environ | {"SLEWDECK_HOME": home, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        yield process


def tell(processes, line):
    """Have all run a line at once, and return the share of a core and the megabytes of each."""
    for process in processes:
        print(line, file=process.stdin, flush=True)
    return [tuple(map(float, process.stdout.readline().split())) for process in processes]


def beside(name, ours, theirs):
    load = f"{ours[0] / theirs[0]:.2f} of {theirs[0]:.1%}"
    return f"{name}: {load}, {ours[1] / theirs[1]:.2f} of {theirs[1]:.0f} MB"


def idle(peer):
    with obeying(SCROLLING) as bare:
        tell([bare], "pause(1)")
        (plain,) = tell([bare], "pause(6)")
    with ExitStack() as stack:
        stations = [stack.enter_context(obeying(STATION, each)) for each in (ROOT, peer) if each]
        tell(stations, "pass")
        for state, (lead, seconds) in STATES.items():
            tell(stations, f"{lead}; pause(1)")
            ours, *others = tell(stations, f"pause({seconds})")
            peers = [beside("pyqtgraph", ours, plain), *(beside("peer", ours, o) for o in others)]
            print(f"{state:26}{ours[0]:6.1%}{ours[1]:5.0f} MB", *peers, sep=" | ", flush=True)


def moments(program, **environment):
    with tempfile.TemporaryDirectory() as home:
        began, seen = time.perf_counter(), {}
        with subprocess.Popen(
            [sys.executable, "-c", program],
            cwd=ROOT,
            env=os.environ | {"SLEWDECK_HOME": home} | environment,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            for line in process.stdout:
                seen[line.strip()] = time.perf_counter() - began
    return seen


def start():
    moments(OURS)
    rounds = [(moments(BARE), moments(OURS)) for _ in range(ROUNDS)]
    bare = statistics.median(each["painted"] for each, _ in rounds)
    with tempfile.TemporaryDirectory() as empty:
        first = moments(OURS, SLEWDECK_CACHE=empty)
    print(f"a bare pyqtgraph window: {bare:.2f} s")
    for name, cold in first.items():
        warm = statistics.median(each[name] for _, each in rounds)
        print(f"{name:10}{warm:6.2f} s, {warm / bare:.1f} times; on the first start {cold:.2f} s")
    for folder in (path for path in ROOT.glob("dist/*") if path.is_dir()):
        size = sum(each.lstat().st_size for each in folder.rglob("*"))
        print(f"{folder.relative_to(ROOT)}: {size / 1e6:.0f} MB")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("part", nargs="?", choices=("start", "idle"))
    parser.add_argument("--peer", type=Path, help="another checkout, such as that of a release")
    asked = parser.parse_args()
    if asked.part != "idle":
        start()
    if asked.part != "start":
        idle(asked.peer)


if __name__ == "__main__":
    main()
