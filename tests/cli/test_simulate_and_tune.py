import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
PLATFORM = (ROOT / "resources/platforms/airbearing.toml").read_text(encoding="utf-8")
GAINS = 'format = 1\nlaw = "pid"\n' + "".join(
    f"[{axis}]\nkp = 5.0\nki = 0.1\nkd = 9.0\n" for axis in ("roll", "pitch", "yaw")
)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_refused(result, cause):
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
    assert len(result.err.splitlines()) <= 2


def test_simulate_gives_json_and_a_csv_of_every_step(slewdeck):
    result = slewdeck("simulate", "airbearing", "--json", "--csv", "run.csv")
    assert (result.code, result.err, result.json["stable"]) == (0, "", True)
    assert result.json["costs"]["itae"] == pytest.approx(30.746, rel=1e-4)
    assert result.json["axes"]["roll"]["reach_s"] == pytest.approx(2.64)
    assert result.json["axes"]["yaw"]["settling_s"] == pytest.approx(8.4, abs=0.05)
    assert np.loadtxt("run.csv", delimiter=",", skiprows=1).shape == (2001, 16)


def test_tuned_gains_are_written_and_fly_as_promised(slewdeck):
    tuned = slewdeck(
        "tune",
        "airbearing",
        "--method",
        "pso",
        "--cost",
        "itae",
        "--seed",
        1,
        "--out",
        "g.toml",
        "--json",
    )
    flown = slewdeck("simulate", "airbearing", "--gains", "g.toml", "--json")
    assert tuned.code == 0
    assert flown.json["costs"]["itae"] == pytest.approx(tuned.json["cost"])
    assert tuned.json["cost"] < 30.746 / 2


def test_unmet_limit_fails_the_job_and_shows_the_nearest(slewdeck):
    result = slewdeck("tune", "airbearing", "--evaluations", 200, "--max-settling", "1,5")
    assert result.code == 1
    assert "at most 1.5 s): NOT met" in result.out
    assert "nearest" in result.err


def test_unsafe_result_is_not_written(slewdeck):
    result = slewdeck(
        "tune", "airbearing", "--method", "zn", "--set", "tuning.kd=0", "--out", "g.toml"
    )
    assert (result.code, Path("g.toml").exists()) == (1, False)
    assert "not offered" in result.err


def test_program_runs_from_any_folder_on_a_console_without_unicode():
    command = [sys.executable, ROOT / "main.py", "simulate", "airbearing", "--gains", "zn"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"itae 64.68" in done.stdout


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max_torque_nm = 0.123", "", "wheels.max_torque_nm is missing"),
        ("pendulum_nm", "pendulm_nm", "did you mean 'pendulum_nm'"),
        ("[wheels]", "[wheel]", "did you mean 'wheels'"),
        ("[0.87,", "[-0.87,", "inertia_kg_m2 must be positive"),
        ("[0.87,", "[nan,", "inertia_kg_m2 must be finite"),
        ("[0.87,", "[", "three numbers"),
        ("[0.87,", "[true,", "three numbers"),
        ("0.059", "nan", "pendulum_nm must be a finite"),
        ("0.059", "0,059", "decimals with a point"),
        ("0.059", '"0.059"', "must be a number"),
        ("rate_hz = 50.0", "rate_hz = 0", "rate_hz must be"),
        ("format = 1", "format = 2", "newer release"),
        ("[-22.0,", "[-45.0,", "beyond the tilt stop"),
        ("kp = [0, 20]", "kp = [20, 0]", "reversed"),
        ("kp = [0, 20]", "kp = [3, 3]", "empty"),
        ("kp = [0, 20]", "kp = []", "[lowest, highest]"),
        ("duration_s = 40.0", "", "manoeuvre.duration_s is missing"),
        pytest.param(PLATFORM, "", "is empty", id="empty"),
        pytest.param(PLATFORM, GAINS, "this is a gains file", id="gains"),
        pytest.param(PLATFORM, "\0\0\1\2" * 9, "binary", id="binary"),
        pytest.param(PLATFORM, "#" * 1_000_001, "limit of 1 MB", id="huge"),
    ],
)
def test_wrong_platform_file_is_refused_by_its_cause(slewdeck, old, new, cause):
    Path("p.toml").write_text(PLATFORM.replace(old, new), encoding="utf-8")
    assert_refused(slewdeck("simulate", "p.toml"), cause)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("kd = 9.0", "", "roll.kd is missing"),
        ("kp =", "Kp =", "did you mean 'kp'"),
        ("5.0", "nan", "roll.kp must be a finite"),
        ("5.0", "true", "roll.kp must be a number"),
        ("5.0", "1e300", "roll.kp must be between"),
        ("[yaw]", "[yaws]", "did you mean 'yaw'"),
        ("[yaw]", "[origin]", "no [yaw] section"),
        ('"pid"', '"lqr"', "unknown law"),
        ('"pid"\n[roll]', '"mrac"\n[roll]\ngamma = 1\ntheta_min = 5', "not be below theta_min"),
        pytest.param(GAINS, PLATFORM, "this is a platform file", id="platform"),
    ],
)
def test_wrong_gains_file_is_refused_by_its_cause(slewdeck, old, new, cause):
    Path("g.toml").write_text(GAINS.replace(old, new), encoding="utf-8")
    assert_refused(slewdeck("simulate", "airbearing", "--gains", "g.toml"), cause)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulat airbearing", "did you mean 'simulate'"),
        ("simulate airbering", "did you mean 'airbearing'"),
        ("simulate airbearing --band 200", "below 100"),
        ("simulate microsat-yaw --set uncertainty.lag_s=[1,2]", "needs [body]"),
        ("tune airbearing --ku 8", "--method zn"),
        ("analyze run.csv --csv out --mat ./out", "same file"),
        ("analyze run.csv --report run.pdf", "name it .html"),
        ("simulate absent.toml", "cannot read absent.toml"),
        ("simulate ~nobody-here/p.toml", "cannot read"),
        pytest.param("simulate " + "x" * 300, "xxx", id="long name"),
        ("simulate airbearing --gains ~nobody-here/g.toml", "cannot read"),
        ("simulate airbearing --gains ita", "did you mean 'itae'"),
        ("simulate airbearing --duration 0", "greater than 0"),
        ("simulate airbearing --duration nan", "finite"),
        ("simulate airbearing --duration 1e9", "limit is 2,000,000"),
        ("simulate airbearing --noise -1", "whole number"),
        ("simulate airbearing --csv absent/run.csv", "no folder"),
        ("simulate airbearing --set loop.delay_s=60", "limit of 200"),
        ("simulate airbearing --set delay_s=0.1", "belongs under [loop]"),
        ("simulate airbearing --set loop", "KEY=VALUE"),
        ("tune airbearing --evaluations 0", "1 or more"),
        ("tune airbearing --evaluations 2000001", "2,000,000"),
        ("tune airbearing --method psoo", "did you mean 'pso'"),
        ("tune airbearing --cost best", "unknown cost"),
        ("tune airbearing --effort -1", "effort"),
        ("tune airbearing --max-overshoot -1", "overshoot_pct must be at least 0"),
        ("tune airbearing --out .", "folder"),
        ("tune airbearing --set manoeuvre.start_deg=0", "zero size"),
        ("tune airbearing --set manoeuvre.start_deg=[0,0,360]", "zero size"),
        ("tune airbearing --set tuning={kp=1,ki=0,kd=1}", "every gain is locked"),
        ("tune airbearing --cost weighted --set manoeuvre.sine_amplitude_deg=1", "has a sine"),
    ],
)
def test_wrong_command_line_is_refused_by_its_cause(slewdeck, line, cause):
    assert_refused(slewdeck(*line.split()), cause)


@pytest.mark.parametrize(("command", "flag"), [("simulate", "--csv"), ("tune", "--out")])
def test_result_is_not_written_over_the_platform_file(slewdeck, command, flag):
    Path("p.toml").write_text(PLATFORM, encoding="utf-8")
    assert_refused(slewdeck(command, "p.toml", flag, "./p.toml"), "is an input")
    assert Path("p.toml").read_text(encoding="utf-8") == PLATFORM


@pytest.mark.parametrize("value", ["1e-12", "1e12"])
@pytest.mark.parametrize(
    "key",
    [
        "body.inertia_kg_m2=[{0},{0},{0}]",
        "body.pendulum_nm=-{}",
        "body.drag_nms={}",
        "wheels.max_torque_nm={}",
        "wheels.max_momentum_nms={}",
        "wheels.command_gain={}",
        "wheels.lag_s={}",
        "wheels.friction_nms={}",
        "loop.derivative_filter_s={}",
        "disturbance.steady_nm={}",
    ],
)
def test_absurd_but_lawful_platform_ends_in_a_result_or_a_message(slewdeck, key, value):
    common = (
        "airbearing",
        "--duration",
        1,
        "--set",
        "tuning={}",
        "--set",
        key.format(value),
        "--json",
    )
    for words in (
        ["simulate"],
        ["tune", "--evaluations", 32, "--min-phase-margin", 30],
        ["tune", "--method", "zn"],
    ):
        result = slewdeck(*words, *common)
        assert (result.code == 0) == (result.err == "")
        assert "NaN" not in result.out
        assert "Infinity" not in result.out


def test_tuning_spares_the_gains_that_it_starts_from(slewdeck):
    Path("g.toml").write_text(GAINS, encoding="utf-8")
    result = slewdeck("tune", "airbearing", "--start", "g.toml", "--out", "g.toml")
    assert_refused(result, "is an input")


def test_any_toml_value_may_say_how_gains_were_found(slewdeck):
    Path("g.toml").write_text(f"{GAINS}[origin]\ncost = nan\non = 2026-01-02\n", encoding="utf-8")
    result = slewdeck(
        "robust", "airbearing", "--gains", "g.toml", "--runs", 4, "--worst", "w.toml", "--json"
    )
    tested = result.json["monte_carlo"]["worst_case"]["gains"]["tested"]
    assert tested["origin"] == {"cost": "nan", "on": "2026-01-02"}
