"""What a plain vehicle is left doing when a command or a link ends."""

import os
import signal

import pytest

from hardware.endpoint import Endpoint
from hardware.framing import Encoder
from hardware.protocol import mavlink
from model.files import write_toml
from tests.hardware.plain_vehicle import PlainVehicle

FLY = "--platform", "airbearing", "--fly", "manoeuvre", "--arm"
posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")


@pytest.fixture
def vehicle(closing):
    return closing.enter_context(PlainVehicle())


@pytest.fixture
def record(slewdeck, vehicle, tmp_path):
    return lambda *words: slewdeck("record", vehicle.url, "--out", tmp_path / "run.mcap", *words)


def is_stop(message):
    return message.get_type() == "COMMAND_LONG" and message.param2 == 21196


def armings(vehicle):
    return [m for m in vehicle.heard if getattr(m, "command", 0) == 400 and m.param1]


def signal_at(vehicle, kind, name):
    def hears(message):
        if message.get_type() == kind:
            vehicle.hears = lambda _: True
            os.kill(os.getpid(), getattr(signal, name))
        return True

    vehicle.hears = hears


def test_stop_that_is_lost_just_before_closing_is_repeated(vehicle, connect):
    vehicle.armed, lost = True, iter(range(3))
    vehicle.hears = lambda message: not is_stop(message) or next(lost, None) is None
    link = connect(vehicle.url)
    link.stop()
    link.close()
    assert (vehicle.armed, link.status.stopping) == (False, False)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_flight_that_is_cut_by_a_signal_is_stopped_and_is_no_success(vehicle, record, name):
    signal_at(vehicle, "SET_ATTITUDE_TARGET", name)
    run = record(*FLY)
    assert (run.code, len(armings(vehicle)) > 0, vehicle.armed) == (1, True, False)
    assert "cut short" in run.err


@posix
def test_nothing_is_armed_after_ctrl_c(vehicle, record):
    vehicle.values = {name: 0.05 if name[-1] == "I" else 10.0 for name in vehicle.values}
    signal_at(vehicle, "PARAM_REQUEST_LIST", "SIGINT")
    run = record("--platform", "airbearing", "--fly", "excitation", "--arm")
    assert (run.code, armings(vehicle)) == (1, [])


def test_nothing_is_armed_for_a_manoeuvre_that_is_refused(vehicle, record, airbearing, tmp_path):
    write_toml(path := tmp_path / "tight.toml", airbearing.table() | {"guards": {"tilt_deg": 10}})
    run = record("--platform", path, "--fly", "manoeuvre", "--arm")
    assert (run.code, armings(vehicle), "tilt limit" in run.err) == (2, [], True)


def test_record_fails_if_its_stop_is_not_confirmed(vehicle, record):
    vehicle.hears = lambda message: not is_stop(message)
    run = record("--arm", "--seconds", 0.05)
    assert (run.code, vehicle.armed) == (1, True)
    assert "may still be armed" in run.err


def beat(armed):
    return Encoder(1, 1)(mavlink.MAVLink_heartbeat_message(45, 0, 128 * armed, 0, 4, 3))


@pytest.mark.parametrize("sample", [None, mavlink.MAVLink_attitude_message(7, *[0] * 6)])
def test_manoeuvre_is_cancelled_when_the_platforms_time_stands_still(airbearing, sample):
    station, phases = Endpoint(lambda reading: None, lambda: None), []
    station.receive(beat(armed=True), 0)
    station.run_manoeuvre(airbearing.manoeuvre)
    for now in range(6):
        station.receive(beat(armed=True) + (Encoder(1, 1)(sample) if sample else b""), now)
        station.collect(now)
        phases.append(station.pilot.progress.phase)
    assert phases == ["approaching"] * 5 + ["cancelled"]


def test_platform_that_disarms_itself_is_not_armed_again_for_a_lost_acknowledgement():
    station, parser = Endpoint(lambda reading: None, lambda: None), mavlink.MAVLink(None)
    station.receive(beat(armed=False), 0)
    station.arm()
    sent = station.outgoing(0)
    station.receive(beat(armed=True) + beat(armed=False), 0.1)
    sent += station.outgoing(0.3)
    assert [getattr(each, "command", 0) for each in parser.parse_buffer(sent)].count(400) == 1
