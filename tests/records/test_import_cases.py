"""Each form in which labs print their logs reads as the same clean table."""

import math

import numpy as np
import pytest

from tests.records.clean_table import ANGLES, ROWS
from tests.records.printed_logs import (
    BY_RATE,
    DEGREES,
    JSON_ROW,
    by_place,
    printed,
    short,
)


@pytest.mark.parametrize(
    ("log", "flags"),
    [
        ("one_name_a_line.txt", BY_RATE),
        ("monitor_stamps.txt", ""),
        ("header_reordered.csv", ""),
        ("stamp_then_semicolons.txt", ""),
        ("double_colon_clock.csv", ""),
        ("sentences.txt", by_place(2)),
        ("tuples.txt", by_place()),
        ("comment_frames.txt", by_place()),
        ("nul_after_newline.txt", by_place()),
        ("labelled.txt", BY_RATE),
        ("dotted_names.csv", DEGREES),
        ("slashed_names.csv", ""),
        ("bare_quaternion.csv", ""),
        ("units_in_cells.csv", ""),
        ("json_lines.txt", ""),
        (printed(">roll:{ms}:{r}\n>pitch:{ms}:{p}§deg\n>yaw:{ms}:{y}|g"), DEGREES),
        (printed("yaw:{ms}:{y}\nroll:{ms}:{r}\npitch:{ms}:{p}"), DEGREES),
        (printed(">roll:{r},pitch:{p},yaw:{y}"), BY_RATE),
        (printed("Yaw = {y}\nPitch = {p}\nRoll = {r}\n-----", "MPU6050 ready\n"), BY_RATE),
        (printed("t_ms:{ms}\nroll:{r}\npitch:{p}\nyaw:{y}"), DEGREES),
        (printed("roll:{r}\npitch:{p}\nyaw:{y}\nt_ms:{ms}"), DEGREES),
        (printed("t_ms={ms} roll={r}\nt_ms={ms} pitch={p}\nt_ms={ms} yaw={y}"), DEGREES),
        (printed("{clock} -> >roll:{r}\n{clock} -> >pitch:{p}\n{clock} -> >yaw:{y}"), DEGREES),
        (printed("{clock} -> {r},{p},{y}", "12:00:00.5 -> roll_deg,pitch_deg,yaw_deg\n"), ""),
        (printed("{clock} -> {r}\t{p}\t{y}", "roll_deg\tpitch_deg\tyaw_deg\n"), ""),
        (
            printed("{clock} > {r} {p} {y}", "12:00:00.1 > Booting\n12:00:00.2 > roll pitch yaw\n"),
            DEGREES,
        ),
        (
            printed("[2026-03-14 {clock}] {r};{p};{y}", "[2026-03-14 12:00:00.0] roll;pitch;yaw\n"),
            DEGREES,
        ),
        (
            printed("2026-03-14 {clock} {r};{p};{y}", "2026-03-14 12:00:00.0 roll;pitch;yaw\n"),
            DEGREES,
        ),
        (printed("{clock} {r},{p},{y}", "12:00:00.0 roll,pitch,yaw\n"), DEGREES),
        (printed("{clock}\t{r},{p},{y}", "12:00:00.0\troll,pitch,yaw\n"), DEGREES),
        (printed("{clock} {r} {p} {y}", "12:00:00.0 roll pitch yaw\n"), DEGREES),
        (printed("[{clock}] Roll: {r} Pitch: {p} Yaw: {y}"), DEGREES),
        (printed("[  {t:.6f}] roll={r} pitch={p} yaw={y}"), DEGREES),
        (
            printed("\x1b[0;32mI ({ms}) imu: roll={r} pitch={p} yaw={y}\x1b[0m"),
            f"{DEGREES} --time-unit ms",
        ),
        (printed("[{ms}, {r}, {p}, {y}]"), by_place()),
        (printed("[{ms} {r} {p} {y}]"), by_place()),
        (printed("({ms}, ({r}, {p}, {y}))"), by_place()),
        (printed("{ms} ({r}, {p}, {y})").replace(" (", ", ("), by_place()),
        (printed("<{ms};{r};{p};{y}>"), by_place()),
        (printed("<ATT,{ms},{r},{p},{y}>"), by_place(2)),
        (printed("${ms},{r},{p},{y};"), by_place()),
        (printed("#{ms},{r},{p},{y}#"), by_place()),
        (printed("b'{ms},{r},{p},{y}\\r\\n'"), by_place()),
        (printed("/*{ms},{r},{p},{y}*/", end=""), by_place()),
        (printed("({ms}, {r}, {p}, {y})", "('time_ms', 'roll', 'pitch', 'yaw')\n"), DEGREES),
        (printed('"({ms}"," {r}"," {p}"," {y})"'), by_place()),
        (
            printed('"{{""time_s"": {t}"," ""roll"": {r}"," ""pitch"": {p}"," ""yaw"": {y}}}"'),
            DEGREES,
        ),
        (printed("$ATT,{ms},{r},{p},{y}*00"), by_place(2)),
        (printed("{ms};{r};{p});{y}").replace("-", "("), by_place()),
        (printed("{ms};{r};{p}-;{y}").replace(";-", ";").replace("40.0", "４０．０"), by_place()),
        (printed("{ms},{r},{p},{y}\0\0\0", end="\r\n"), by_place()),
        (printed("Roll: {r}° | Pitch: {p} deg | Yaw: {y}° | Mode: RUN"), "--rate 10"),
        (printed("mode=hold roll = {r}, pitch = {p}, yaw = {y}, i=31mA n=5ticks"), BY_RATE),
        (printed("IMU roll: {r} pitch: {p} yaw: {y}"), BY_RATE),
        (printed("Angle X: {r} Y: {p} Z: {y} Acc X: 0 Y: 0 Z: 1"), BY_RATE),
        (printed("Roll: {r} Pitch: {p} Yaw: {y}").replace(".", ","), BY_RATE),
        (printed("{ms} Roll: {r} Pitch: {p} Yaw: {y}"), f"{DEGREES} --column time=1:ms"),
        (printed("t: {ms}\neuler: {r}, {p}, {y}"), by_place()),
        (printed("ROLL {r} PITCH {p} YAW {y}"), BY_RATE),
        (printed("roll,{r}\npitch,{p}\nyaw,{y}"), BY_RATE),
        (printed("[Sat Mar 14 {clock} 2026] {r},{p},{y}", "roll,pitch,yaw\n"), DEGREES),
        (printed("[2026-03-14T{clock}+01:00] {r};{p};{y}", "roll;pitch;yaw\n"), DEGREES),
        (printed("2026-03-14 {clock} - INFO - roll={r} pitch={p} yaw={y}"), DEGREES),
        (printed("Roll:{r}Pitch:{p}Yaw:{y}"), BY_RATE),
        (printed('"roll":{r},"pitch":{p},"yaw":{y}'), BY_RATE),
        (printed("roll -> {r} pitch -> {p} yaw -> {y}"), BY_RATE),
        (printed("#TRPY={ms},{r},{p},{y}"), by_place()),
        (printed("({ms}, np.float64({r}), np.float64({p}), np.float64({y}))"), by_place()),
        (printed("{ms},{r},{p},{y}", end="\0"), by_place()),
        (printed("{t},{r},{p},{y},9", "time_s,imuRoll,imuPitch,imuYaw,Yaw (commanded)\n"), DEGREES),
        (f"[{printed(JSON_ROW + ',')[:-2]}]", DEGREES),
        (printed("T{ms}R{r}P{p}Y{y}"), by_place()),
        (printed("{ms}ms;{r} deg;{p} deg;{y} deg", "time;roll;pitch;yaw\n").replace(".", ","), ""),
        (printed("{t} s {r} deg {p} deg {y} deg", "Time Roll Pitch Yaw\n"), ""),
        (
            printed("{t},{r},{p},{y}", "time_s,imu_roll_deg,imu/pitch (deg),ahrs.euler.yaw_deg\n"),
            "",
        ),
        (printed('{{"t_ms":{ms},"rpy":[{r},{p},{y}],"ok":true,"v":nan}}'), by_place()),
        (printed("{{'time_s': {t}, 'roll': {r}, 'pitch': {p}, 'yaw': {y}, 'x': None}}"), DEGREES),
        (
            printed(
                '{{"time":"2026-03-14T{clock}Z","yaw":"{y}","roll":{r},"pitch":{p}}}', "boot\n"
            ),
            DEGREES,
        ),
        (printed('{clock} -> {{"roll":{r},"pitch":{p}}}\n{clock} -> {{"yaw":{y}}}'), DEGREES),
    ],
    ids=short,
)
def test_the_log_holds_the_clean_table(analysed, log, flags):
    result = analysed(log, flags)
    assert not result.error
    assert result.is_clean()


def test_labels_still_count_as_columns_where_they_are_given_by_number(analysed):
    flags = "--rate 10 --column roll=2:deg --column pitch=4:deg --column yaw=6:deg"
    assert analysed("labelled.txt", flags).is_clean()


def test_tags_that_are_joined_to_their_values_are_names(analysed):
    result = analysed(
        "joined_tags.txt", "--rate 10 --column yaw=YAWANG:deg --column roll=ROLLANG:deg"
    )
    np.testing.assert_allclose(result.angles()[:, ::2], ANGLES[:, ::2])


def test_timed_points_are_matched_by_their_times_wherever_the_capture_begins(analysed):
    lines = printed(">roll:{ms}:{r}\n>pitch:{ms}:{p}\n>yaw:{ms}:{y}").splitlines()
    np.testing.assert_array_equal(analysed("\n".join(lines[1:]), DEGREES).angles()[1:], ANGLES[1:])
    batches = ">roll:0:1;100:2;200:3\n>yaw:0:7;100:8;200:9\n" + ">roll:300:4\n>yaw:300:10\n"
    assert analysed(batches, DEGREES).angles()[:, ::2].tolist() == [[1, 7], [2, 8], [3, 9], [4, 10]]


def test_a_new_header_may_bring_other_columns_and_units(analysed):
    first = printed("{t},{r},{p},{y},OK", "time_s,roll_deg,pitch_deg,yaw_deg,state\n").splitlines()
    rows = [f"7.4,{math.radians(y)},{100 * n},{r},{p},2" for n, (r, p, y) in enumerate(ANGLES)]
    second = ["rebooted", "volts,Yaw (rad),time_ms,roll_deg,PITCH_DEG,amps", *rows[4:8]]
    result = analysed("\n".join([*first[:5], *second, first[0], *first[9:]]))
    assert result.is_clean()
    np.testing.assert_array_equal(result["volts"], np.where(ROWS // 4 == 1, 7.4, np.nan))
    assert "header changes at lines 7, 12" in result.said
