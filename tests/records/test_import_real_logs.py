"""Other people's logs, which are kept outside the project, each against another reading of it."""

import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from records.opening import open_log

LOGS = Path(__file__).parents[3] / "shared" / "logs"
pytestmark = pytest.mark.skipif(not LOGS.is_dir(), reason="the real logs are not at ../shared/logs")


@pytest.fixture
def converted(slewdeck, tmp_path):
    def convert(name, flags=""):
        result = slewdeck("analyze", LOGS / name, "--csv", tmp_path / "out.csv", *flags.split())
        assert result.code == 0, result.err
        return np.genfromtxt(tmp_path / "out.csv", delimiter=",", skip_header=1)

    return convert


def angles_of(wxyz):
    return Rotation.from_quat(wxyz, scalar_first=True).as_euler("ZYX", degrees=True)[:, ::-1]


def test_two_record_types_are_asked_about_and_then_parted(converted, slewdeck):
    name, flags = "adcs_testbed_disturbance.txt", "--column time=2:us --column r=3:deg/s"
    assert "--rows 1=0" in slewdeck("analyze", LOGS / name, *flags.split()).err
    rows = np.loadtxt(LOGS / name)
    table = converted(name, f"{flags} --rows 1=0")
    np.testing.assert_allclose(table[:, [0, 6]], rows[rows[:, 0] == 0, 1:3] * [1e-6, 1])
    table = converted(name, "--column time=2:us --rows 1=1")
    np.testing.assert_allclose(table[:, -4:], rows[rows[:, 0] == 1, 2:])


def test_numbered_channels_take_a_mapping(converted):
    flags = "--rate 10 --column target_yaw=1 --column yaw=2 --angle-unit deg"
    table = converted("cubesat_angle_steps.csv", flags)
    rows = np.loadtxt(LOGS / "cubesat_angle_steps.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, [9, 3, 16]], rows)


def test_packet_numbers_that_skip_are_not_taken_for_lost_rows(converted):
    table = converted("xio_euler.csv", "--rate 128")
    rows = np.loadtxt(LOGS / "xio_euler.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, :4], np.column_stack([np.arange(6313) / 128, rows[:, 1:]]))


def test_xsens_export_needs_no_flag():
    samples, rows = open_log(LOGS / "xsens.txt").samples, np.loadtxt(LOGS / "xsens.txt", skiprows=5)
    np.testing.assert_allclose(samples.time_s, np.arange(953) / 50)
    np.testing.assert_allclose(samples.angles_deg, angles_of(rows[:, 10:]), atol=1e-9)
    np.testing.assert_allclose(samples.rates_deg_s, np.degrees(rows[:, 4:7]))


def test_tlog_agrees_with_mavutil_and_its_late_packets_are_no_restart():
    from pymavlink import mavutil

    log = mavutil.mavlogfile(str(LOGS / "ardupilot_vtol.tlog"))
    messages = sorted(
        iter(lambda: log.recv_match(type="ATTITUDE"), None), key=lambda m: m.time_boot_ms
    )
    log.close()
    motion = [[m.roll, m.pitch, m.yaw, m.rollspeed, m.pitchspeed, m.yawspeed] for m in messages]
    samples = open_log(LOGS / "ardupilot_vtol.tlog").samples
    assert len(samples) == 888
    np.testing.assert_allclose(samples.time_s, [m.time_boot_ms / 1e3 for m in messages])
    np.testing.assert_allclose(samples.table[:, 1:7], np.degrees(motion))


def test_ulog_agrees_with_its_bytes():
    data, at, wanted, rows = (LOGS / "px4_small.ulg").read_bytes(), 16, None, []
    while at + 3 <= len(data):
        size, kind = struct.unpack_from("<Hc", data, at)
        body, at = data[at + 3 : at + 3 + size], at + 3 + size
        if kind == b"A" and body[3:] == b"vehicle_attitude":
            wanted = body[1:3]
        elif kind == b"D" and body[:2] == wanted:
            rows.append(struct.unpack_from("<Q4f", body, 2))
    samples, rows = open_log(LOGS / "px4_small.ulg").samples, np.array(rows)
    assert len(samples) == 1298
    np.testing.assert_allclose(samples.time_s, rows[:, 0] / 1e6)
    np.testing.assert_allclose(samples.angles_deg, angles_of(rows[:, 1:]), atol=1e-9)


def test_lvm_opens_as_channels():
    lines = (LOGS / "labview_short.lvm").read_text().replace(",", ".").splitlines()[-10:]
    run = open_log(LOGS / "labview_short.lvm")
    np.testing.assert_array_equal(np.column_stack(list(run.channels.values())), np.loadtxt(lines))
    np.testing.assert_allclose(run.samples.time_s, np.arange(10) / 25_600)


def test_big_endian_tdms_holds_the_doubles_of_its_bytes():
    data, run = (
        (LOGS / "labview_big_endian.tdms").read_bytes(),
        open_log(LOGS / "labview_big_endian.tdms"),
    )
    np.testing.assert_allclose(run.samples.time_s, np.arange(3500) / 1000)
    chunks = zip(*(values.reshape(7, 500) for values in run.channels.values()), strict=True)
    places = [data.find(np.concatenate(chunk).astype(">f8").tobytes()) for chunk in chunks]
    assert 0 < places[0] < places[-1] == len(data) - 8000
    assert places == sorted(places)
