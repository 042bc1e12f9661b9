"""Commands, rate targets and numbered wheels in other people's logs."""

from dataclasses import replace
from math import degrees
from pathlib import Path

import numpy as np
import pytest

from model.base.samples import Samples
from model.timeseries.run import Run
from records.foreign.columns.headings import role_of
from records.foreign.columns.mapping import ColumnMap
from records.opening import open_log


@pytest.fixture
def opened(tmp_path):
    def read(header, **mapping):
        """Column n, counted from 0, holds n and then n + 0.5."""
        count = header.count(",") + 1
        rows = [",".join(str(at + half) for at in range(count)) for half in (0, 0.5)]
        (path := Path(tmp_path / "log.csv")).write_text("\n".join([header, *rows, ""]))
        return open_log(path, ColumnMap(**mapping))

    return read


def firsts(run):
    return {name: values[0] for name, values in run.samples.channels.items()}


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("command_yaw", "command_yaw"),
        ("Roll cmd (%)", "command_roll"),
        ("u_pitch", "command_pitch"),
        ("pwm_z", "command_yaw"),
        ("command_yaw (rpm)", "command_yaw"),
        ("yaw_cmd (deg)", ""),
        ("target_r_deg_s", "target_r"),
        ("yaw_rate_setpoint [rad/s]", "target_r"),
        ("roll_ref (deg/s)", "target_p"),
        ("wheel_8_rpm", "wheel_8"),
        ("Torque 4 (mNm)", "torque_4"),
        ("wheel_9_rpm", ""),
    ],
)
def test_heading_names_its_role(heading, role):
    assert role_of(heading) == role


def test_log_of_a_command_and_a_rate_opens_with_no_warning(opened):
    run = opened("time_s,cmd_yaw,r_rad_s")
    assert (firsts(run), run.warnings) == ({"command_yaw": 1}, ())
    assert run.samples.rates_deg_s[0, 2] == pytest.approx(degrees(2))


def test_four_wheels_keep_their_numbers(opened):
    run = opened("time_s,wheel1_rpm,wheel2_rpm,wheel3_rpm,wheel4_rpm,torque1 (mNm)")
    assert firsts(run) == {f"wheel_{n}_rpm": n for n in (1, 2, 3, 4)} | {"torque_1_nm": 0.005}
    assert np.isnan(run.samples.wheels_rpm).all()


def test_three_numbered_wheels_are_x_y_and_z(opened):
    run = opened("time_s,wheel1_rpm,wheel2_rpm,wheel3_rpm")
    assert (run.samples.wheels_rpm[0].tolist(), firsts(run)) == ([1, 2, 3], {})


def test_a_single_numbered_wheel_also_keeps_its_number(opened):
    run = opened("time_s,yaw_deg,wheel1_rpm")
    assert (run.samples.wheels_rpm[0, 0], firsts(run)) == (2, {"wheel_1_rpm": 2})


def test_rate_target_with_no_unit_takes_that_of_its_rate(opened):
    assert firsts(opened("time_s,r_rad_s,r_ref")) == {"target_r_deg_s": pytest.approx(degrees(2))}
    assert firsts(opened("time_s,yaw_deg,r_ref")) == {"r_ref": 2}


def test_headings_with_no_axis_belong_to_the_only_axis(opened):
    run = opened("time_s,pitch_deg,PWM,wheel_rpm")
    assert (run.samples.commands[0, 1], run.samples.wheels_rpm[0, 1]) == (2, 3)
    assert "'PWM' is taken as command_pitch" in run.warnings[0]
    assert firsts(opened("time_s,pitch_deg,yaw_deg,PWM")) == {"PWM": 3}


def test_column_whose_role_is_dropped_is_no_command(opened):
    run = opened("time_s,yaw_deg,command_yaw", columns={"command_yaw": ""})
    assert firsts(run) == {"command_yaw (plain)": 2}


def test_two_columns_that_could_be_the_command_stay_plain(opened):
    run = opened("time_s,yaw_deg,yaw_pwm,yaw_duty")
    assert firsts(run) == {"yaw_pwm": 2, "yaw_duty": 3}
    assert "--column command_yaw=COLUMN" in run.warnings[0]


def test_run_keeps_its_channels_in_its_samples():
    samples = Samples.blank(3).with_columns({"command_yaw": np.ones(3)})
    run = Run("run", samples, channels={"volts": np.arange(3.0)})
    assert run.channels is run.samples.channels
    assert firsts(run) == {"command_yaw": 1, "volts": 0}
    assert firsts(replace(run, samples=run.samples[1:])) == {"command_yaw": 1, "volts": 1}
    assert firsts(replace(run, samples=Samples.blank(3))) == {"volts": 0}
    assert firsts(replace(run, channels={"amps": np.ones(3)})) == {"command_yaw": 1, "amps": 1}
