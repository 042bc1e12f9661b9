import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import numpy as np
from model.kernel.loop import watch_series
from model.metrics import measure_step
time = np.linspace(0, 10, 10_001)
rise = measure_step(time, np.exp(-time), 1.0)["rise_s"]
print(round(rise, 2), len(watch_series.stats.cache_hits))
"""


def test_a_damaged_cache_is_compiled_anew_and_kept_again(tmp_path):
    def rise_and_hits():
        where = {
            "cwd": Path(__file__).parents[2],
            "env": os.environ | {"NUMBA_CACHE_DIR": tmp_path},
        }
        return subprocess.check_output([sys.executable, "-c", PROGRAM], text=True, **where).split()

    assert rise_and_hits() == ["2.2", "0"]  # ln 9
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:60])
    assert rise_and_hits() == ["2.2", "0"]
    assert rise_and_hits() == ["2.2", "1"]
