import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from model.kernel.records import Record
from model.laws.definition import define_law
from model.laws.law import LinearLaw, Parameter
from model.simulator.batch_state import BatchState

PROGRAM = """
import sys
import numpy as np
from model.base import compiling
from model.metrics import measure_step
told = []
compiling.WATCHERS.add(told.append)
time = np.linspace(0, 10, 10_001)
rise = measure_step(time, np.exp(-time), 1.0)["rise_s"]
print(round(rise, 2), *told, "numba" in sys.modules)
"""
COMPILED, LOADED = ["2.2", "True", "False", "False"], ["2.2", "False"]  # it rises in ln 9


def run_with_cache(folder):
    where = {"cwd": Path(__file__).parents[2], "env": os.environ | {"SLEWDECK_CACHE": folder}}
    return subprocess.check_output([sys.executable, "-c", PROGRAM], text=True, **where).split()


def test_a_damaged_cache_is_compiled_anew_and_kept_again(tmp_path):
    assert run_with_cache(tmp_path) == COMPILED
    (kept,) = tmp_path.rglob("*.kernel")
    kept.write_bytes(kept.read_bytes()[:600])
    assert run_with_cache(tmp_path) == COMPILED
    assert run_with_cache(tmp_path) == LOADED


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path):
    (tmp_path / "file").touch()
    assert run_with_cache(tmp_path / "file") == COMPILED


def test_a_change_to_anything_that_a_law_uses_changes_its_kernel(airbearing):
    def command(constant=1.0, helper="x", body="settings.K * helper(self.kp)"):
        scope = {"Record": Record, "settings": ModuleType("settings")}
        scope["settings"].K = constant
        source = f"def helper(x): return {helper}\nclass Own(Record):\n    kp: float\n"
        exec(f"{source}    def command(self, channel, dt): return {body}", scope)
        parameters, linear = [Parameter("kp", "OWN", "", "")], lambda *_: [LinearLaw(1, 0, 1)]
        law = define_law("own", "Own", scope["Own"], parameters, linear, lambda _: {"kp": 1.0})
        batch = BatchState([airbearing], law, np.full((1, 3, 1), 3.0))
        batch.advance(1)
        return batch.read("command")[0, 0, 0]

    assert [command(), command(2.0), command(helper="-x"), command(body="7")] == [3, 6, -3, 7]
