"""A two-hour CSV at 100 Hz against pandas.read_csv.

xvfb-run -a python -m tests.benchmarks.importing
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas
from PySide6.QtCore import QEventLoop, Qt, QTimer

from gui.application import start_qt
from gui.runs.importing import import_log
from gui.window import Window
from model.base.samples import Samples
from records.exporting.exports import write_csv
from records.opening import open_log

ROWS = 2 * 3600 * 100
MOST_RATIO = 8
MOST_GROWTH = 13  # for ten times the rows


def write(path, rows):
    table = np.random.default_rng(0).normal(size=(rows, 16)) * 30
    table[:, 0] = np.arange(rows) / 100
    write_csv(path, Samples(table))
    return path


def seconds(read, path):
    """Of the processor's time, the better of two."""
    times = []
    for _ in range(2):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def pauses_ms(path):
    """Between the turns of the window's thread, which asks for one every 5 ms, during an import."""
    start_qt()
    window, loop, turns = Window(), QEventLoop(), [time.perf_counter()]
    window.show()
    QTimer.singleShot(1500, loop.quit)
    loop.exec()
    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: turns.append(time.perf_counter()))
    turns[0] = time.perf_counter()
    timer.start()
    import_log(window, window.station, path, lambda _run: loop.quit())
    loop.exec()
    window.close()
    return np.diff(turns) * 1e3


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        long = write(Path(scratch, "long.csv"), ROWS)
        short = write(Path(scratch, "short.csv"), ROWS // 10)
        np.testing.assert_allclose(open_log(short).samples.table, pandas.read_csv(short), 1e-11)
        ours, theirs = seconds(open_log, long), seconds(pandas.read_csv, long)
        growth = ours / seconds(open_log, short)
        print(f"{ROWS:,} rows, {long.stat().st_size / 1e6:.0f} MB: {ours:.2f} s")
        print(f"pandas.read_csv: {theirs:.2f} s; ratio {ours / theirs:.1f}")
        print(f"ten times the rows take {growth:.1f} times as long")
        pauses = pauses_ms(long)
        print(
            f"in the window {pauses.sum() / 1e3:.1f} s; it waits {np.median(pauses):.0f} ms "
            f"at the median, {np.percentile(pauses, 99):.0f} at 99 % and {pauses.max():.0f} at most"
        )
    assert ours / theirs < MOST_RATIO
    assert growth < MOST_GROWTH
