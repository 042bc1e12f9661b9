"""The commands against a vehicle that shares no code with us."""

import os
import signal
import threading

import pytest

from hardware.connection.upload import upload_gains
from hardware.profiles.profile import Profile
from model.laws.gains import write_gains
from records.history import read_history
from tests.hardware.plain_vehicle import NINE, PlainVehicle
from tests.hardware.text_table import EXAMPLES, TextTable


@pytest.fixture
def gains_file(tmp_path, airbearing):
    write_gains(tmp_path / "gains.toml", airbearing.gain_sets["zn"])
    return tmp_path / "gains.toml"


@pytest.mark.parametrize("profile", [None, {"mavlink": {"parameters": {"YAW_KP": "Z_P"}}}])
def test_mavlink_1_vehicle_takes_gains_and_stops(closing, connect, airbearing, until, profile):
    vehicle = closing.enter_context(PlainVehicle(system=42, version=1))
    vehicle.armed, name = True, "Z_P" if profile else "YAW_KP"
    vehicle.values[name] = vehicle.values.pop("YAW_KP")
    link = connect(vehicle.url, dialect=profile and Profile.parse(profile, "test"))
    assert upload_gains(link, airbearing.gain_sets["zn"]).verified
    assert vehicle.values[name] == pytest.approx(4.99)
    link.stop()
    until(lambda: not vehicle.armed)


def test_heartbeat_from_the_wrong_component_is_named(closing, slewdeck):
    run = slewdeck("gains", closing.enter_context(PlainVehicle(component=0)).url, "--timeout", 0.4)
    assert (run.code, "component 0, not 1" in run.err) == (1, True)


def test_undo_does_not_carry_one_platforms_gains_to_another(closing, slewdeck, gains_file):
    first, second = (closing.enter_context(PlainVehicle()) for _ in range(2))
    second.values = dict.fromkeys(NINE, 2.0)
    assert slewdeck("upload", first.url, gains_file).code == 0
    refused = slewdeck("upload", second.url, "--undo", 1)
    assert (refused.code, first.url in refused.err, set(second.values.values())) == (2, True, {2})
    assert slewdeck("upload", second.url, "--undo", 1, "--force").code == 0
    assert set(second.values.values()) == {1}


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
def test_upload_that_is_killed_twice_still_restores_the_old_set(closing, slewdeck, gains_file):
    vehicle = closing.enter_context(PlainVehicle())
    again = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    closing.callback(again.cancel)

    def hears(message):
        if vehicle.values["PITCH_KP"] == 1:
            return True
        vehicle.hears = lambda _: True
        os.kill(os.getpid(), signal.SIGTERM)
        again.start()
        return False

    vehicle.hears = hears
    run = slewdeck("upload", vehicle.url, gains_file)
    assert (run.code, set(vehicle.values.values())) == (1, {1})
    assert read_history()[0][0].message.endswith("it holds the previous gains")


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
def test_upload_with_no_read_back_says_that_it_was_cut(
    closing, slewdeck, gains_file, tmp_path, until
):
    table, example = closing.enter_context(TextTable()), EXAMPLES / "three-axis.toml"
    lines = [line for line in example.read_text().splitlines() if not line.startswith("re")]
    (profile := tmp_path / "blind.toml").write_text("\n".join(lines))
    cutter = threading.Thread(
        target=lambda: (
            until(lambda: b"PID 0" in table.heard) and os.kill(os.getpid(), signal.SIGINT)
        )
    )
    cutter.start()
    closing.callback(cutter.join)
    run = slewdeck("upload", table.url, gains_file, "--profile", profile)
    assert (run.code, table.gains[2]) == (1, [7, 8, 9])
    assert "only some of the gains" in read_history()[0][0].message
