"""How soon the window appears, beside a bare pyqtgraph window; its idle load; the bundle's size.

xvfb-run -a python -m tests.benchmarks.start
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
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
import sys, time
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
for title in sys.argv[1:]:
    window.show_page(title)
    pause(4)
    busy = time.process_time()
    pause(5)
    print(f"{{title}}: {{(time.process_time() - busy) / 5:.0%}} of a core", file=sys.stderr)
window.close()
"""


def moments(program, *words, **environment):
    with tempfile.TemporaryDirectory() as home:
        began, seen = time.perf_counter(), {}
        with subprocess.Popen(
            [sys.executable, "-c", program, *words],
            cwd=ROOT,
            env=os.environ | {"SLEWDECK_HOME": home} | environment,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            for line in process.stdout:
                seen[line.strip()] = time.perf_counter() - began
    return seen


def main():
    moments(OURS)
    rounds = [(moments(BARE), moments(OURS)) for _ in range(ROUNDS)]
    bare = statistics.median(each["painted"] for each, _ in rounds)
    with tempfile.TemporaryDirectory() as empty:
        first = moments(OURS, SLEWDECK_CACHE=empty)
    print(f"a bare pyqtgraph window: {bare:.2f} s")
    for name, cold in first.items():
        warm = statistics.median(each[name] for _, each in rounds)
        print(f"{name:10}{warm:6.2f} s, {warm / bare:.1f} times; on the first start {cold:.2f} s")
    print("With the simulator flying, and nobody at the keys:", flush=True)
    moments(OURS, "Monitor", "Platform")
    for folder in (path for path in ROOT.glob("dist/*") if path.is_dir()):
        size = sum(each.lstat().st_size for each in folder.rglob("*"))
        print(f"{folder.relative_to(ROOT)}: {size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
