"""The product's loop, by its commands, against a table that only another process knows."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from model.config.platform import write_platform
from records.opening import open_log

MAIN = Path(__file__).parents[2] / "main.py"


@pytest.fixture
def url(airbearing, tmp_path):
    secret = airbearing.edited(
        body={"inertia_kg_m2": [1.3, 1.15, 2.4], "pendulum_nm": 0.04, "imbalance_nm": [1e-3, 0]},
        wheels={"command_gain": 0.11, "friction_nms": 1e-5},
        loop={"delay_s": 0.04},
    )
    write_platform(tmp_path / "secret.toml", secret)
    words = [sys.executable, MAIN, "serve", tmp_path / "secret.toml", "tcpin://:0", "--speed", "25"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1].replace("in:", "out:")
        finally:
            server.terminate()


def itae(path):
    """Of the 40 s manoeuvre. Each second's mean error is taken, since noise is no error."""
    run = open_log(path)
    began = next(event.time_s for event in run.events if event.kind == "manoeuvre")
    samples = run.samples.between(began, began + 40)
    seconds = np.array_split(np.arange(len(samples)), 40)
    time, errors = samples.time_s - began, np.radians(samples.angles_deg)
    return sum(np.abs((time[s, None] * errors[s]).mean(axis=0)).sum() for s in seconds)


@pytest.mark.slow
def test_record_identify_tune_upload_fly(slewdeck, url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def do(line):
        run = slewdeck(*line.split(), "--json")
        assert run.code == 0, run.err
        return run.json

    do(f"record {url} --platform airbearing --fly manoeuvre --arm --out before.mcap")
    do(f"record {url} --platform airbearing --fly excitation --arm --out excitation.mcap")
    twin = do("identify excitation.mcap --out twin.toml")
    assert twin["inertia_kg_m2"] == pytest.approx([1.3, 1.15, 2.4], rel=0.02)
    assert twin["pendulum_nm"] == pytest.approx(0.04, rel=0.05)
    predicted = do("tune twin.toml --seed 1 --out gains.toml")["cost"]
    assert do(f"upload {url} gains.toml")["verified"]
    do(f"record {url} --platform twin.toml --fly manoeuvre --arm --out after.mcap")

    flown = itae(tmp_path / "after.mcap")
    assert flown == pytest.approx(predicted, rel=0.1)
    assert flown < 0.7 * itae(tmp_path / "before.mcap")
