"""Twins of rigs that the product's model did not make, and of a real CubeSat."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from model.base.errors import InputError, JobError
from model.base.files import write_toml
from tests.rigs.catalogue import KINDS, drawn
from tests.rigs.imperfect import Table, write_csv
from tests.rigs.logs import as_gains, as_platform, as_run
from tests.tuning.test_identification import left_out
from tuning.identification.identify import identify
from tuning.identification.prediction import predict_log

LOGS = Path(__file__).parents[3] / "shared" / "logs"
NO_WHEELS = ("wheel", "torque")
ONLY_RATES = (*NO_WHEELS, "target", "yaw")


def flown(rig, seconds=40, **more):
    return Table(rig).fly(seconds, targets=rig.steps(), **more)


def fit_of_another_flight(twin, rig):
    log = Table(rig, seed=5).fly(30, targets=rig.steps(5.0))
    return predict_log(as_run(log), twin.platform, as_gains(rig)).fit_pct


@pytest.mark.slow
def test_nine_imperfect_rigs_come_back_within_five_per_cent_and_three_sigmas():
    """The benchmark real_rigs has thirty."""
    good = 0
    for kind, seed in product(KINDS, range(3)):
        rig = drawn(kind, seed)
        found = identify([as_run(flown(rig), "command")], as_platform(rig.sheet)).summary()
        errors = np.abs(found["inertia_kg_m2"] - rig.moments)
        sigmas = np.array(found["uncertainty"]["inertia_kg_m2"])
        # A wide sigma would pass too easily, so it must be under 5 % too.
        good += (np.maximum(errors, sigmas) < 0.05 * rig.moments).all() and (
            errors < 3 * sigmas
        ).all()
    assert good == 9


def test_weak_motors_show_in_the_command_gain_and_not_in_the_inertia():
    rig = drawn("lab", 0).changed(strength=np.full(3, 0.85))
    twin = identify([as_run(flown(rig))], as_platform(rig.sheet))
    body, wheels = twin.platform.rigid
    assert body.inertia.diagonal() == pytest.approx(rig.moments, rel=0.05)
    assert wheels.command_gain == pytest.approx([0.85 * rig.electronics.command_gain] * 3, rel=0.02)
    assert any("the speeds were believed" in note for note in twin.notes)


def test_a_duty_drive_and_its_sensors_are_found_from_the_wheel_s_speed():
    rig = drawn("hobby", 2)
    twin = identify([as_run(flown(rig, 60))], as_platform(rig.sheet)).platform
    true = as_platform(rig.truth)
    assert twin.body.spring_nm_rad == pytest.approx(true.body.spring_nm_rad, rel=0.1)
    assert twin.wheels.stall_torque_nm == pytest.approx(true.wheels.stall_torque_nm, rel=0.05)
    assert twin.wheels.dead_band == pytest.approx(true.wheels.dead_band, abs=0.03)
    assert twin.sensors.lag_s == pytest.approx(true.sensors.lag_s, abs=0.02)
    assert twin.sensors.rate_bias_deg_s[2] == pytest.approx(
        true.sensors.rate_bias_deg_s[2], abs=0.2
    )


@pytest.mark.parametrize(
    ("kind", "seed", "without"),
    [("pyramid", 1, ()), ("hobby", 0, ONLY_RATES), ("hobby", 1, (*NO_WHEELS, "command"))],
)
def test_a_twin_predicts_a_flight_that_it_has_not_seen(kind, seed, without):
    rig = drawn(kind, seed)
    twin = identify([as_run(flown(rig, 60), *without)], as_platform(rig.sheet), as_gains(rig))
    assert not twin.doubt
    assert fit_of_another_flight(twin, rig) > 90


@pytest.mark.parametrize("without", [(), NO_WHEELS])
def test_a_handled_stretch_is_left_out_and_named(without):
    rig = drawn("hobby", 2)
    log = as_run(flown(rig, 60, handled=(20, 31)), *without)
    twin = identify([log], as_platform(rig.sheet))
    assert left_out(twin) == [pytest.approx((20, 31), abs=1.5)]
    assert fit_of_another_flight(twin, rig) > 90


def test_ratios_are_fitted_and_the_rest_is_said_to_be_the_base_s():
    rig = drawn("hobby", 4)
    base = as_platform(rig.sheet)
    twin = identify([as_run(Table(rig).fly(40, commands=rig.pulses()), *ONLY_RATES)], base)
    summary, parts = twin.summary(), rig.parts
    assert {"inertia_kg_m2", "stall_torque_nm"} <= set(summary["fitted"])
    assert {"no_load_rpm", "command_gain"} <= set(summary["kept"])
    assert twin.platform.wheels.no_load_rpm == base.wheels.no_load_rpm
    slowing = (parts.stall_torque / parts.no_load_speed + parts.wheel_drag) / parts.wheel_inertia
    assert summary["per_command"]["yaw"]["time_constant_s"] == pytest.approx(1 / slowing[0], 0.1)


def test_the_angle_s_lag_comes_from_a_second_log_if_the_first_has_no_angle():
    rig = drawn("hobby", 9)
    pulses = as_run(Table(rig).fly(30, commands=rig.pulses()), "yaw")
    steps, base = as_run(flown(rig, 30), "wheel", "r_"), as_platform(rig.sheet)
    assert any("may be too bold" in note for note in identify([pulses], base).notes)
    lag = identify([pulses, steps], base).platform.sensors.lag_s
    assert lag == pytest.approx(rig.truth["sensors"]["lag_s"], rel=0.25)


@pytest.mark.parametrize(("start_rpm", "steps"), [(0.0, False), (2000.0, True)])
def test_a_log_may_begin_with_the_step_or_with_a_spinning_wheel(start_rpm, steps):
    rig = replace(drawn("hobby", 3), start_wheel_rpm=np.array([start_rpm]))
    log = Table(rig).fly(15, commands=rig.pulses() if steps else 50.0)
    twin, parts = identify([as_run(log, *ONLY_RATES)], as_platform(rig.sheet)), rig.parts
    slowing = (parts.stall_torque / parts.no_load_speed + parts.wheel_drag) / parts.wheel_inertia
    assert twin.response()["yaw"]["time_constant_s"] == pytest.approx(1 / slowing[0], rel=0.1)


def test_a_command_and_a_rate_need_no_base():
    rig = drawn("hobby", 1)
    twin = identify([as_run(Table(rig).fly(40, commands=rig.pulses(share=1)), *ONLY_RATES)])
    assert (twin.platform.axes, twin.platform.wheels.drive) == (("yaw",), "duty")
    assert twin.platform.wheels.command_gain[0] == pytest.approx(rig.electronics.command_gain)
    assert fit_of_another_flight(twin, rig) > 80


def test_a_log_of_one_axis_fits_that_axis_of_a_table_and_keeps_the_others():
    rig = replace(drawn("lab", 0), start_wheel_rpm=np.zeros(3))  # so that yaw disturbs no tilt
    log = Table(rig).fly(40, targets=lambda time: rig.steps()(time) * [0, 0, 1])
    base = as_platform(rig.sheet)
    twin = identify([as_run(log, "roll", "pitch", "p_", "q_")], base)
    expected = [*base.body.inertia.diagonal()[:2], rig.moments[2]]
    assert twin.platform.body.inertia.diagonal() == pytest.approx(expected, rel=0.03)
    assert any("no motion in roll and pitch" in note for note in twin.notes)


def test_a_twin_of_the_wrong_kind_of_drive_is_not_saved(slewdeck, tmp_path):
    rig = drawn("lab", 2)
    sheet = as_platform(drawn("lab", 0).sheet).edited(loop=rig.sheet["loop"])
    write_toml(tmp_path / "base.toml", sheet.table())
    log = {name: v for name, v in flown(rig).items() if not name.startswith("target")}
    result = slewdeck(
        *("identify", write_csv(log, tmp_path / "log.csv"), "--base", tmp_path / "base.toml"),
        *("--out", tmp_path / "twin.toml"),
    )
    assert result.code == 1
    assert "check wheels.drive" in result.err
    assert not (tmp_path / "twin.toml").exists()


def test_a_reversed_motor_is_named():
    rig = drawn("hobby", 1)
    log = Table(rig).fly(30, commands=rig.pulses())
    log["command_yaw"] = -log["command_yaw"]
    with pytest.raises(JobError, match="yaw turned against what the commands say"):
        identify([as_run(log, *ONLY_RATES)], as_platform(rig.sheet))


def test_four_wheels_need_a_base_that_has_their_axes(airbearing):
    with pytest.raises(InputError, match=r"shows 4 wheels.*wheels\.axes"):
        identify([as_run(flown(drawn("pyramid", 0), 5))], airbearing)


@pytest.mark.skipif(not LOGS.is_dir(), reason="the public logs are not beside the project")
@pytest.mark.parametrize(("heavier", "stronger", "faster"), [(3, 1 / 3, 1), (1 / 3, 3, 1 / 3)])
def test_a_real_cubesat_is_fitted_predicted_and_tuned(
    slewdeck, tmp_path, monkeypatch, heavier, stronger, faster
):
    """The gain and the time constant are those of least squares on the log's first 20 s."""
    monkeypatch.chdir(tmp_path)
    wheels = {"drive": "duty", "command_gain": 0.01, "inertia_kg_m2": 2e-5}
    base = {
        "body": {"axes": ["yaw"], "inertia_kg_m2": 0.00174 * heavier},
        "wheels": wheels | {"stall_torque_nm": 0.00327 * stronger, "no_load_rpm": 5000 * faster},
        "loop": {"rate_hz": 10, "derivative": "error", "derivative_filter_s": 0.133, "wrap": False},
        "manoeuvre": {"target_deg": 90, "duration_s": 30},
    }
    write_toml(Path("base.toml"), base)
    write_toml(Path("pid.toml"), {"law": "pid", "yaw": {"kp": 50, "ki": 3, "kd": 100}})

    def do(*words):
        result = slewdeck(*words, "--json")
        assert result.code == 0, result.err
        return result.json

    found = do("identify", LOGS / "cubesat_duty_step.csv", "--base", "base.toml", "--out", "t.toml")
    assert found["per_command"]["yaw"]["rate_rad_s"] == pytest.approx(0.0603, rel=0.1)
    assert found["per_command"]["yaw"]["time_constant_s"] == pytest.approx(3.2, rel=0.15)
    columns = ("--rate", 10, "--column", "target_yaw=1:deg", "--column", "yaw=2:deg")
    steps = LOGS / "cubesat_angle_steps.csv"
    assert do("predict", "t.toml", steps, "--gains", "pid.toml", *columns)["fit_pct"] > 88
    do("tune", "t.toml", "--seed", 1, "--out", "tuned.toml")
    before, after = (
        do("simulate", "t.toml", "--gains", gains)["costs"]["itae"]
        for gains in ("pid.toml", "tuned.toml")
    )
    assert after < before / 5
