"""Channels keep their names and their values through runs, exports and reports."""

import base64
import csv
import json
import re

import numpy as np
import pytest
from mcap.reader import make_reader
from pymavlink.dialects.v20 import common as mavlink

from model.base.samples import COLUMNS, Samples
from model.timeseries.run import Run
from records.exporting.exports import write_csv
from records.exporting.plots import run_figure
from records.exporting.report import write_report
from records.opening import open_log
from records.recorder import Recorder
from records.replay import Replay
from records.run_files.writer import RunWriter, write_run

AWKWARD = ["Supply (V)", "=1+1", "@x", "-5 V", "a,b", "a;=b", 'say "hi"', "100 %", "温度", "'=q"]
LIKE_ROLES = ["pwm", "pitch", "time", "counter", "wheel2", "qw", "yaw_cmd"]


def one_axis(count, first=0, **channels):
    time = (first + np.arange(count)) / 64
    columns = {"time_s": time, "yaw_deg": 2 * time, "r_deg_s": 0 * time + 2}
    return Samples.blank(count).with_columns(columns | {n: f(time) for n, f in channels.items()})


def assert_same(read, written):
    np.testing.assert_allclose(read.table, written.table, rtol=1e-8)
    assert set(read.channels) == set(written.channels)
    for name, values in written.channels.items():
        np.testing.assert_allclose(read.channels[name], values, rtol=1e-8, err_msg=name)


@pytest.fixture
def samples():
    standard = ["command_yaw", "target_r_deg_s", "wheel_1_rpm", "wheel_2_rpm", "torque_1_nm"]
    names = [*standard, *AWKWARD, *LIKE_ROLES]
    made = one_axis(50, **{name: lambda t, k=k: k + t for k, name in enumerate(names)})
    made.channels["pwm"][10:20] = np.nan
    return made


def test_exported_csv_imports_to_the_same_samples(tmp_path, samples):
    write_csv(tmp_path / "run.csv", samples)
    run = open_log(tmp_path / "run.csv")
    assert_same(run.samples, samples)
    assert not run.warnings


@pytest.mark.parametrize("separator", ",;")
def test_no_heading_is_a_formula_to_a_spreadsheet(tmp_path, separator):
    write_csv(tmp_path / "run.csv", one_axis(2, **dict.fromkeys(AWKWARD, np.sin)))
    heading = next(csv.reader((tmp_path / "run.csv").open(encoding="utf-8"), delimiter=separator))
    assert not [cell for cell in heading if cell.startswith(tuple("=+-@"))]


def test_analyze_lists_the_channels_and_writes_each_under_its_name(tmp_path, slewdeck):
    made = one_axis(20, BATT_V=np.cos, ticks=lambda t: 4e9 + 64 * t, yaw_mag=np.sin)
    made = Samples(made.table, {"ACC": np.ones((20, 3))}, made.channels)
    write_run(tmp_path / "run.mcap", Run("run", made))
    found = slewdeck("analyze", tmp_path / "run.mcap", "--csv", tmp_path / "run.csv", "--json")
    names = ["roll_acc", "pitch_acc", "yaw_acc", "BATT_V", "ticks", "yaw_mag"]
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert (found.json["channels"], list(rows[0])) == (names, [*COLUMNS, *names])
    assert (rows[0]["BATT_V"], rows[3]["ticks"]) == ("1", "4000000003")


def test_run_file_keeps_every_channel_as_json_that_other_tools_read(tmp_path, samples):
    write_run(path := tmp_path / "run.mcap", Run("run", samples))
    assert_same(open_log(path).samples, samples)
    with path.open("rb") as file:
        messages = [json.loads(m.data) for _, _, m in make_reader(file).iter_messages("/channels")]
    assert list(messages[12]["values"]) == list(samples.channels)
    assert (messages[12]["time_s"], messages[12]["values"]["pwm"]) == (12 / 64, None)


def test_recording_survives_channels_that_come_and_go(tmp_path):
    parts = [one_axis(5), one_axis(5, 5, volts=np.cos), one_axis(5, 10, amps=np.sin)]
    recorder = Recorder(tmp_path / "run.mcap", "test", None, None)
    for part in parts:
        recorder.take(part, [])
    recorder.close()
    assert_same(open_log(tmp_path / "run.mcap").samples, Samples.joined(parts))


def test_long_run_whose_channels_change_is_read_whole(tmp_path):
    gappy = lambda t: np.where(t % 3 < 1, np.nan, t)  # noqa: E731
    parts = [
        one_axis(20_000, command_yaw=np.sin, volts=gappy),
        one_axis(300, 20_000),
        one_axis(9000, 20_300, command_yaw=np.cos, amps=np.sqrt, volts=gappy),
        one_axis(300, 29_300, volts=gappy),
    ]
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = RunWriter(file, "test", None)
        for part in parts:
            writer.add_samples(part)
        writer.finish()
    assert_same(open_log(tmp_path / "run.mcap").samples, Samples.joined(parts))


def test_replay_plays_the_channels(samples):
    replay = Replay(Run("run", samples), [])
    replay.seek(0.5)
    assert replay.latest(0.1).commands[-1, 2] == 0.5


def test_mavlink_log_gives_numbered_wheels_commands_rate_targets_and_named_values(tmp_path):
    encoder, data = mavlink.MAVLink(None, 1, 1), b""
    for ms in range(0, 100, 20):
        for message in (
            mavlink.MAVLink_attitude_target_message(ms, 128, [1, 0, 0, 0], 0, 0, 0.5, 0),
            mavlink.MAVLink_debug_vect_message(b"RW_RPM", 1000 * ms, 1, 2, 3),
            mavlink.MAVLink_debug_vect_message(b"RW_RPM2", 1000 * ms, 4, np.nan, np.nan),
            mavlink.MAVLink_debug_vect_message(b"CTL_CMD", 1000 * ms, 7, 8, 9),
            mavlink.MAVLink_named_value_int_message(ms, b"MODE", 3),
            mavlink.MAVLink_attitude_message(ms, 0, 0, 0, 0, 0, 0),
        ):
            data += (1_700_000_000_000_000 + 1000 * ms).to_bytes(8) + message.pack(encoder)
    (tmp_path / "flight.tlog").write_bytes(data)
    read = open_log(tmp_path / "flight.tlog").samples
    assert [read.column(f"wheel_{n}_rpm")[-1] for n in (1, 2, 3, 4)] == [1, 2, 3, 4]
    assert (read.commands[-1].tolist(), read.channels["MODE"][-1]) == ([7, 8, 9], 3)
    assert read.target_rates_deg_s[-1] == pytest.approx([0, 0, np.degrees(0.5)], abs=1e-4)
    assert np.isnan(read.targets_deg).all()


def test_plot_shows_one_axis_with_its_command_and_each_wheel():
    wheels = {f"wheel_{number}_rpm": np.sin for number in range(1, 6)}
    figure = run_figure(Run("run", one_axis(50, command_yaw=np.cos, volts=np.cos, **wheels)))
    drawn = {plot.get_ylabel(): len(plot.get_lines()) for plot in figure.axes}
    assert drawn == {"Angle (°)": 1, "Rate (°/s)": 1, "Command": 1, "Wheel (rpm)": 5, "volts": 1}
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["Yaw"]


def test_report_tabulates_the_channels_as_text(tmp_path):
    run = Run("run", one_axis(65, **{"<b>volts": lambda t: 11 + t}))
    write_report(tmp_path / "report.html", run, [])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<td>&lt;b&gt;volts</td><td>11</td><td>11.5</td><td>12</td>" in page
    assert b"Roll" not in base64.b64decode(re.search('base64,([^"]+)', page)[1])
