"""The Python interface, as a lab's script uses it."""

import runpy
import subprocess
import sys

import control
import matplotlib
import numpy as np
import pytest

import slewdeck as api
from tests.interface.conftest import EXAMPLES

RIGID = {
    "body": {"axes": ["yaw"], "inertia_kg_m2": 2.0},
    "wheels": {"max_torque_nm": 10.0, "command_gain": 0.5},
    "loop": {"continuous": True},
}


def test_importing_it_and_all_its_names_loads_no_qt():
    code = (
        "import sys, slewdeck; from slewdeck import *; import slewdeck.extend; "
        "print([m for m in sys.modules if m.startswith(('PySide6', 'pyqtgraph', 'gui', 'llvm'))])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=EXAMPLES.parents[1], capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr


def test_every_name_is_documented_and_in_the_manual():
    manual = (EXAMPLES.parent / "python.md").read_text("utf-8")
    for name in api.__all__:
        assert getattr(api, name).__doc__, name
        assert f"`{name}" in manual, name


def test_linear_models_are_python_control_systems():
    gains, s = api.make_gains(yaw={"kp": np.float64(8), "ki": 0, "kd": 4}), 1.7j
    plant = api.plant_model(api.load_platform(RIGID))
    assert isinstance(plant, control.StateSpace)
    assert plant(s) == pytest.approx(0.5 / (2 * s**2))
    closed = api.closed_loop(api.load_platform(RIGID), gains)
    assert closed(s) == pytest.approx(4 / (2 * s**2 + 2 * s + 4))


def test_it_gives_what_the_commands_give(slewdeck):
    told = slewdeck("tune", "hobby", "--seed", 2, "--evaluations", 500, "--json").json
    found = api.tune("hobby", seed=2, evaluations=500)
    assert (found.cost, found.gains.by_axis()) == (told["cost"], told["gains"])


@pytest.mark.parametrize("suffix", [".csv", ".mcap"])
def test_a_saved_simulation_opens_again(tmp_path, suffix):
    flight = api.simulate("airbearing", "iae")
    run = api.open_log(api.save(flight, tmp_path / f"flight{suffix}"))
    assert run.samples.angles_deg == pytest.approx(flight.samples.angles_deg, abs=1e-4)
    assert len(api.find_steps(run)) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: api.load_platform("hobby", loop={"delay": 1}), "did you mean 'delay_s'"),
        (lambda: api.closed_loop("airbearing"), "name one of the platform's axes"),
        (lambda: api.open_log("x.csv", {"yaw": "2:kg"}), "unknown angle unit"),
        (lambda: api.save(3, "x.toml"), "cannot be saved"),
        (lambda: api.identify([]), "no log"),
    ],
)
def test_bad_input_is_an_input_error_that_names_the_cause(call, cause):
    with pytest.raises(api.InputError, match=cause):
        call()


def test_the_worked_study_runs(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    left = runpy.run_path(str(EXAMPLES / "study.py"))
    assert left["check"].fit_pct > 90
    assert left["itae"]["tuned"] < left["itae"]["firmware"] / 3
    assert api.simulate("twin.toml", "gains.toml").costs["itae"] == left["itae"]["tuned"]
