"""LabVIEW, MAVLink and PX4 files of our own making."""

import math
import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from pymavlink.dialects.v20 import common as mavlink

from model.base.errors import InputError
from records.foreign.columns.mapping import ColumnMap, OpenQuestions
from records.opening import open_log

HALF = math.sqrt(0.5)


def lvm(x_columns, *segments):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", f"X_Columns\t{x_columns}"]
    lines += ["***End_of_Header***\t", "\t"]
    for origin, rows in segments:
        lines += ["Channels\t2\t\t", "Y_Unit_Label\trad\tV\t", f"X0\t{origin}\t{origin}\t"]
        lines += ["Delta_X\t0,5\t0,5\t", "***End_of_Header***\t\t\t"]
        lines += ["X_Value\tYaw\tSupply\tComment", *rows, ""]
    return "\r\n".join(lines).encode()


def tdms(path, *groups):
    with TdmsWriter(path) as writer:
        for group in groups:
            for first in (0, 50):
                fast = {"wf_increment": 0.01, "unit_string": "deg"}
                yaw = ChannelObject(group, "Yaw", np.arange(first, first + 50.0), fast)
                slow = np.arange(first, first + 50, 10, np.int32)
                writer.write_segment([yaw, ChannelObject(group, "N", slow, {"wf_increment": 0.1})])
    return path.read_bytes()


def ulog(name="vehicle_attitude"):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    topics = {name: "float[4] q", "vehicle_angular_velocity": "float[3] xyz"}
    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    for topic, fields in topics.items():
        data += message("F", f"{topic}:uint64_t timestamp;{fields};".encode())
    for number, topic in enumerate(topics):
        data += message("A", struct.pack("<BH", 0, number) + topic.encode())
    for row in range(20):
        data += message("D", struct.pack("<HQ4f", 0, 1_005_000 + 10_000 * row, HALF, 0, 0, HALF))
        data += message("D", struct.pack("<HQ3f", 1, 1_000_000 + 10_000 * row, row, 0, 0))
    return data


def tlog(script=None, rows=100):
    """50 Hz in our protocol. `script` has the parameters that are sent before some rows."""
    link, data = mavlink.MAVLink(None, 1, 1), b""
    for row in range(rows):
        messages = [
            link.param_value_encode(name.encode(), value, 9, 9, 0)
            for name, value in (script or {}).get(row, {}).items()
        ]
        if row == 10:
            messages.append(link.heartbeat_encode(45, 0, 0x80, 0, 4))
            messages.append(link.attitude_target_encode(200, 0, [HALF, 0, 0, HALF], 0, 0, 0, 0))
        for name, value in ((b"RW_RPM", row), (b"RW_TRQ", 0.125), (b"MRAC_THETA", 2)):
            messages.append(link.debug_vect_encode(name, 20_000 * row + 250, value, 0, -value))
        messages.append(link.attitude_encode(20 * row, 0, 0, row / 128, 0, 0, 0.5))
        stamp = struct.pack(">Q", 1_700_000_000_000_000 + 20_000 * row)
        data += b"".join(stamp + message.pack(link) for message in messages)
    return data


@pytest.fixture
def opened(tmp_path):
    def read(data, **mapping):
        (tmp_path / "log.dat").write_bytes(data)
        return open_log(tmp_path / "log.dat", ColumnMap(**mapping))

    return read


def test_lvm_segments_follow_their_own_origins(opened):
    run = opened(lvm("No", ("0", ["\t0,5\t12", "\t1,0\t11\tnote"]), ("4,0", ["\t1,5\t10"])))
    assert run.samples.time_s.tolist() == [0, 0.5, 4]
    np.testing.assert_allclose(run.samples.angles_deg[:, 2], np.degrees([0.5, 1, 1.5]))
    assert run.channels["Supply (V)"].tolist() == [12, 11, 10]


def test_lvm_with_an_x_column_uses_it(opened):
    run = opened(lvm("One", ("0", ["0,1\t0\t12", "0,35\t0\t11"])))
    assert run.samples.time_s.tolist() == [0.1, 0.35]


def test_tdms_channels_share_the_fastest_clock(opened, tmp_path):
    run = opened(tdms(tmp_path / "made.tdms", "Rig"))
    np.testing.assert_allclose(run.samples.time_s, np.arange(100) / 100)
    assert run.samples.angles_deg[:, 2].tolist() == list(range(100))
    assert run.channels["N"].tolist() == [row // 10 * 10 for row in range(100)]


def test_tdms_with_several_groups_asks_which(opened, tmp_path):
    data = tdms(tmp_path / "made.tdms", "First", "Second")
    with pytest.raises(OpenQuestions, match="--group"):
        opened(data)
    assert len(opened(data, group="Second").samples) == 100


def test_ulog_rates_are_brought_to_the_attitudes_times(opened):
    samples = opened(ulog()).samples
    np.testing.assert_allclose(samples.angles_deg, [[0, 0, 90]] * 20, atol=1e-5)
    np.testing.assert_allclose(samples.rates_deg_s[:-1, 0], np.degrees(np.arange(19) + 0.5))


def test_ulog_with_no_attitude_opens_as_channels(opened):
    run = opened(ulog("other"))
    assert (len(run.samples), bool(run.channels)) == (20, True)


def test_tlog_of_our_protocol_gives_wheels_targets_and_signals(opened):
    run, rows = opened(tlog()), np.arange(100)
    samples = run.samples
    np.testing.assert_allclose(samples.time_s, rows / 50 + 250e-6)
    np.testing.assert_allclose(samples.angles_deg[:, 2], np.degrees(rows / 128))
    np.testing.assert_array_equal(samples.wheels_rpm[:, 2], -rows)
    np.testing.assert_array_equal(samples.targets_deg[:, 2], np.where(rows < 10, np.nan, 90))
    assert (samples.torques_nm[5, 0], samples.signal("MRAC_THETA")[5, 0]) == (0.125, 2)
    assert [(event.kind, round(event.time_s, 2)) for event in run.events] == [("armed", 0.2)]
    assert (run.started, run.warnings) == ("2023-11-14T22:13:20+00:00", ())


def test_tlog_gains_change_when_a_hold_is_released_and_not_when_it_lapses(opened):
    script = {
        0: {"CTL_HOLD": 0, "YAW_KP": 12.54, "YAW_KI": 0, "YAW_KD": 1},
        100: {"CTL_HOLD": 1, "YAW_KP": 5},
        110: {"CTL_HOLD": 0},
        200: {"CTL_HOLD": 1, "YAW_KP": 99},
        460: {"CTL_HOLD": 0},
    }
    run = opened(tlog(script, rows=500))
    assert [run.gains_at(t).of("yaw")["kp"] for t in (0, 2.1, 2.3, 9.9)] == [12.54, 12.54, 5, 5]


def test_tlog_loses_only_its_damaged_frame(opened):
    data = bytearray(tlog(rows=1000))
    at = data.index(struct.pack("<I3f", 20 * 700, 0, 0, 700 / 128))
    data[at + 12] ^= 0xFF
    run = opened(bytes(data))
    assert len(run.samples) == 999
    assert f"byte {at - 18}" in run.warnings[0]


def test_tlog_with_no_attitude_opens_as_channels(opened):
    link = mavlink.MAVLink(None, 1, 1)
    frames = (link.scaled_pressure_encode(0, 1000 + row, 0, 0).pack(link) for row in range(5))
    run = opened(b"".join(struct.pack(">Q", at * 10**6) + each for at, each in enumerate(frames)))
    assert run.channels["SCALED_PRESSURE.press_abs"].tolist() == [1000, 1001, 1002, 1003, 1004]


def test_file_cut_anywhere_opens_with_what_is_intact_or_is_refused(opened, tmp_path, capfd):
    segment = ("0", ["\t0,5\t12"] * 9)
    for data in (lvm("No", segment), tdms(tmp_path / "made.tdms", "Rig"), ulog(), tlog(rows=12)):
        counts = []
        for size in range(1, len(data), 13):
            try:
                counts.append(len(opened(data[:size]).samples))
            except InputError:
                continue
        assert 0 < min(counts) < max(counts) <= len(opened(data).samples)
    assert capfd.readouterr() == ("", "")
