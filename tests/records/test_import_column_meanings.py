"""Which column of a log is taken for what, and when the user is asked."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.records.clean_table import ANGLES, ROWS
from tests.records.printed_logs import (
    BY_RATE,
    DEGREES,
    by_place,
    printed,
    short,
)


@pytest.mark.parametrize(
    ("log", "column"),
    [
        ("bracketed_setpoint.csv", "target_yaw_deg"),
        (printed("{t},{y},{r}", "Time (s),Yaw [ref],Roll (deg)\n"), "target_yaw_deg"),
        (printed("{t},{y},{r}", "Time (s),yaw_deg (Set Point),Roll (deg)\n"), "target_yaw_deg"),
        (printed("{t};{y};{r}", "Time (s);Yaw (target, deg);Roll (deg)\n"), "target_yaw_deg"),
        (printed("{t},{y},{r}", "time_s,ctrltarget.yaw,stateEstimate.roll\n"), "target_yaw_deg"),
        (printed("{t},{y},{r}", "time_s,Yaw (rate) [deg/s],roll\n"), "r_deg_s"),
        (printed("{t},{y},{r}", "time_s,Yaw (error),roll\n"), "Yaw (error)"),
        (printed("{t},{y},{r}", "time_s,pid.yaw,imu.roll\n"), "pid.yaw"),
    ],
    ids=short,
)
def test_a_qualified_yaw_is_not_the_yaw(analysed, log, column):
    result = analysed(log, DEGREES)
    np.testing.assert_allclose(
        np.column_stack([result["roll_deg"], result[column]]), ANGLES[:, ::2]
    )
    assert np.isnan(result["yaw_deg"]).all()


@pytest.mark.parametrize(
    ("log", "rows"),
    [
        ("two_sensors.csv", "sensor=imu1"),
        (printed("{t},1,{y}\n{t},2,{p}\n{t},3,{r}", "time_s,n,yaw_deg\n"), "n=1"),
        (printed("{t},7,{y}\n{t}5,9,{p}", "time_s,k,yaw_deg\n"), "k=7"),
        (printed("{t},{y},A\n{t}5,{y},B", "time_s,yaw_deg,who\n"), "who=a"),
        (printed("{t},A,{y}", "time_s,who,yaw_deg\n") + printed("{t},B,{p}"), "who=A"),
        (printed("time_s={t} id=a yaw_deg={y}\ntime_s={t} id=b yaw_deg={p}"), "id=a"),
        (
            printed('{{"time_s":{t},"id":1,"yaw_deg":{y}}}\n{{"time_s":{t},"id":2,"yaw_deg":{p}}}'),
            "id=1",
        ),
    ],
    ids=short,
)
def test_two_sensors_in_one_column_are_asked_about(analysed, log, rows):
    asked = analysed(log)
    assert (asked.code, "--rows" in asked.error) == (2, True)
    np.testing.assert_allclose(analysed(log, f"--rows {rows}")["yaw_deg"], ANGLES[:, 2])


def test_a_mode_or_a_command_is_not_taken_for_a_second_sensor(analysed):
    flicker = np.random.default_rng(1).integers(0, 2, 200)
    rows = (
        f"{n / 10},{y},{-50 * y},{'IDLE' if n < 90 else 'RUN'}\n" for n, y in enumerate(flicker)
    )
    assert analysed("time_s,yaw_deg,out,mode\n" + "".join(rows))["yaw_deg"].tolist() == list(
        flicker
    )


@pytest.mark.parametrize(
    "log",
    [
        "date_column.csv",
        printed("{clock};{y};14.03.2026", "Zeit;yaw_deg;Datum\n"),
        printed("3/14/2026 {clock} {y}", "Date Time yaw_deg\n"),
        printed("46095,{clock},{y}", "Date,Time,yaw_deg\n"),
        printed("20260314,{clock},{y}", "date,time,yaw_deg\n"),
    ],
    ids=short,
)
def test_a_date_in_its_own_column_counts(analysed, log):
    lines = log.splitlines()
    later = [
        line.replace("14.03", "16.03")
        .replace("/14/", "/16/")
        .replace("0314", "0316")
        .replace("46095", "46097")
        for line in lines[7:]
    ]
    result = analysed("\n".join(lines[:7] + later))
    np.testing.assert_allclose(result["time_s"], ROWS / 10 + 2 * 86_400 * (ROWS > 5))
    assert not result.channels


def test_a_count_after_a_colon_is_milliseconds_however_it_is_padded(analysed):
    rows = "".join(f"12:00:01:{ms},1\n" for ms in (5, 55, 105, 155))
    np.testing.assert_allclose(analysed("Time,yaw_deg\n" + rows)["time_s"], [0, 0.05, 0.1, 0.15])


@pytest.mark.parametrize(
    "log",
    [
        "lone_theta.csv",
        printed("{t},{y}", "t (s),θ (°)\n"),
        printed("{t},{y},{r}", "t_s,phi_deg,theta_deg\n"),
    ],
    ids=short,
)
def test_a_greek_angle_without_the_others_is_asked_about(analysed, log):
    result = analysed(log)
    assert (result.code, "--column" in result.error) == (2, True)


def test_theta_is_pitch_beside_phi_and_psi_and_otherwise_what_it_is_said_to_be(analysed):
    assert analysed(printed("{t},{r},{p},{y}", "time_s,phi,theta,psi\n"), DEGREES).is_clean()
    log = printed("{t},{y},90", "time_s,theta_deg,theta_ref_deg\n")
    result = analysed(log, "--column yaw=theta_deg")
    assert (result["yaw_deg"][0], result["target_yaw_deg"][0]) == (40, 90)


def test_four_wheels_keep_their_numbers(analysed):
    result = analysed("four_wheels.csv")
    assert [result[f"wheel_{n}_rpm"][0] for n in (1, 2, 3, 4)] == [100, 200, 300, 400]
    assert np.isnan(result["wheel_x_rpm"]).all()


@pytest.mark.parametrize(
    ("log", "flags"),
    [
        ("gravity_vector.csv", ""),
        ("gravity_vector.csv", "--gyro-unit deg/s"),
        (printed("{t},{r},{p},{y},0.07,0.03,0.99", "time_s,roll,pitch,yaw,g_x,g_y,g_z\n"), DEGREES),
    ],
    ids=short,
)
def test_gravity_is_not_taken_for_body_rates(analysed, log, flags):
    result = analysed(log, flags)
    assert result.is_clean()
    assert (len(result.channels), np.isnan(result["r_deg_s"]).all()) == (3, True)


def test_a_steady_spin_as_long_as_g_is_still_a_rate(analysed):
    rows = "".join(f"{n / 10},{0.981 * n},0,0,9.81\n" for n in range(30))
    assert analysed("time_s,yaw_deg,gx,gy,gz\n" + rows)["r_deg_s"][0] == 9.81


@pytest.mark.parametrize(
    "names", ["x,y,z,w", "rot.i,rot.j,rot.k,rot.real", "pose_X,pose_Y,pose_Z,pose_W"]
)
@pytest.mark.parametrize("length", [1, 3])
def test_four_letters_are_a_quaternion_only_at_unit_length(analysed, names, length):
    parts = length * Rotation.from_euler("ZYX", ANGLES[:, ::-1], degrees=True).as_quat()
    rows = (f"{n / 10}," + ",".join(map(str, row)) for n, row in enumerate(parts))
    result = analysed("\n".join([f"time_s,{names}", *rows]))
    assert result.is_clean() if length == 1 else result.channels == names.split(",")


def test_each_cell_is_converted_from_its_own_unit(analysed):
    result = analysed("Time,Yaw,Supply\n0ms,12.5°,7.4V\n100ms,0.2 rad,7.3 V\n0.2 s,1°,3 A\n")
    np.testing.assert_allclose(result["time_s"], [0, 0.1, 0.2])
    np.testing.assert_allclose(result["yaw_deg"], [12.5, math.degrees(0.2), 1])
    np.testing.assert_array_equal(result["Supply"], [7.4, 7.3, np.nan])


@pytest.mark.parametrize(
    ("log", "flags", "cause"),
    [
        ("labelled.txt", f"{BY_RATE} --column yaw=heading", "unknown column 'heading'"),
        ("json_lines.txt", "--column yaw=9", "no column 9"),
        ("short_rows.csv", "--column yaw=2 --column yaw=3", "yaw twice"),
        ("monitor_stamps.txt", by_place(), "times of day"),
        ("monitor_stamps.txt", "--column yaw=1:deg", "times of day"),
        ("two_sensors.csv", "--column yaw=sensor:deg", "holds text"),
        ("short_rows.csv", "--column time=volts:s --rate 10", "too coarse"),
        ("short_rows.csv", "--column time=none --column counter=2 --rate 10", "steps of 1"),
        ("bare_quaternion.csv", "--column qw=W --column yaw=X:deg", "--column"),
        (printed("{t},,{y}", "time_s,a,b\n"), "--column yaw=a:deg", "is empty"),
    ],
    ids=short,
)
def test_a_column_that_cannot_be_honoured_is_an_error(analysed, log, flags, cause):
    result = analysed(log, flags)
    assert result.code == 2
    assert cause in result.error
