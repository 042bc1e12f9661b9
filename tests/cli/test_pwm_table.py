"""The product's loop on the commonest rig: one axis, a PWM motor, and lines of text."""

import math

import numpy as np
import pytest

from model.base.files import write_toml
from model.laws.gains import read_gains
from records.opening import open_log
from tests.hardware.pwm_table import PwmTable
from tests.hardware.text_table import EXAMPLES
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table

RIG = drawn("hobby", seed=4)  # 50 Hz, 255 counts, a dead band of 10 %, and no tachometer is printed


def true_itae(gains):
    """Of the sheet's step of 60°, flown by the imperfect rig and not by the product's model."""
    log = Table(RIG, gains).fly(15, targets=60.0)
    return np.trapezoid(log["time_s"] * np.abs(np.radians(60 - log["yaw_deg"])), log["time_s"])


@pytest.mark.slow
def test_record_identify_tune_upload(slewdeck, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_toml(tmp_path / "sheet.toml", RIG.sheet)

    def do(*words):
        run = slewdeck(*words, "--json")
        assert run.code == 0, run.err
        return run.json

    with PwmTable(RIG, speed=10) as table:
        link = table.url, "--profile", EXAMPLES / "pwm-yaw.toml"
        flight = "--platform", "sheet.toml", "--fly", "excitation", "--arm"
        do("record", *link, *flight, "--out", "run.mcap")
        assert not table.armed

        run = open_log(tmp_path / "run.mcap")
        pwm = run.samples.column("command_yaw")
        assert np.abs(pwm).max() > 100
        assert run.channels["battery"] == pytest.approx(7.4 - np.abs(pwm) / 1000)
        assert run.gains_at(0).of("yaw")["kp"] == pytest.approx(RIG.gains["yaw"]["kp"])
        analysis = do("analyze", "run.mcap")
        assert analysis["channels"] == ["command_yaw", "battery"]
        assert {step["axis"] for step in analysis["steps"]} == {"yaw"}

        do("identify", "run.mcap", "--out", "twin.toml")

        do("tune", "twin.toml", "--seed", 1, "--out", "gains.toml")
        assert do("upload", *link, "gains.toml")["verified"]

    tuned = read_gains(tmp_path / "gains.toml").of("yaw")
    assert table.gains == pytest.approx([math.radians(tuned[k]) for k in ("kp", "ki", "kd")], 1e-5)
    assert true_itae({"yaw": tuned}) < 0.5 * true_itae(RIG.gains)
