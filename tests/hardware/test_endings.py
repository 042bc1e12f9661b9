"""What a plain vehicle is left doing when a command or a link ends."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from hardware.mavlink.framing import Encoder
from hardware.mavlink.protocol import mavlink
from hardware.safety.endings import catching_endings, on_console_event
from hardware.safety.rules import reason_to_stay, stop_and_wait
from hardware.session.session import Session
from model.base.files import write_toml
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
@pytest.mark.parametrize("name", ["SIGQUIT", "SIGTSTP"])
def test_program_that_is_quit_or_suspended_stops_the_table_first(vehicle, tmp_path, until, name):
    main, number = Path(__file__).parents[2] / "main.py", getattr(signal, name)
    words = [sys.executable, main, "record", vehicle.url, "--arm", "--out", tmp_path / "run.mcap"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, cwd=tmp_path) as run:
        try:
            until(lambda: vehicle.armed and len(vehicle.heard) > 3, 60)
            run.send_signal(number)
            assert (run.wait(15) in (0, 1), vehicle.armed) == (True, False)
        finally:
            run.kill()


@posix
def test_closing_console_waits_until_the_program_has_wound_up(until):
    ended, heard, answers = threading.Event(), [], []
    windows = threading.Thread(
        target=lambda: answers.append(on_console_event(2, signal.SIGTERM, ended))
    )
    with catching_endings(lambda: heard.append(threading.current_thread())):
        assert not on_console_event(0, signal.SIGTERM, ended)  # Ctrl+C is Python's to handle
        windows.start()
        assert (until(lambda: heard), answers) == ([threading.main_thread()], [])
    ended.set()
    windows.join()
    assert (answers, signal.getsignal(signal.SIGTERM)) == ([True], signal.SIG_DFL)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_nothing_is_armed_if_the_disk_is_full(vehicle, record, tmp_path):
    (tmp_path / "run.mcap").symlink_to("/dev/full")
    run = record("--arm", "--seconds", 1)
    assert (run.code, armings(vehicle), "No space left" in run.err) == (1, [], True)


def test_operator_is_given_a_reason_to_stay_until_stop_is_confirmed(vehicle, connect):
    vehicle.armed, vehicle.hears = True, lambda message: not is_stop(message)
    link = connect(vehicle.url)
    assert "is armed" in reason_to_stay(link.status)
    link.stop()
    assert "not been confirmed" in reason_to_stay(link.status)
    vehicle.hears = lambda _: True
    assert (stop_and_wait(link), reason_to_stay(link.status)) == (True, "")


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
    station, phases = Session(lambda reading: None, lambda: None), []
    station.receive(beat(armed=True), 0)
    station.run_manoeuvre(airbearing.manoeuvre)
    for now in range(6):
        station.receive(beat(armed=True) + (Encoder(1, 1)(sample) if sample else b""), now)
        station.collect(now)
        phases.append(station.pilot.progress.phase)
    assert phases == ["approaching"] * 5 + ["cancelled"]


def test_platform_that_disarms_itself_is_not_armed_again_for_a_lost_acknowledgement():
    station, parser = Session(lambda reading: None, lambda: None), mavlink.MAVLink(None)
    station.receive(beat(armed=False), 0)
    station.arm()
    sent = station.outgoing(0)
    station.receive(beat(armed=True) + beat(armed=False), 0.1)
    sent += station.outgoing(0.3)
    assert [getattr(each, "command", 0) for each in parser.parse_buffer(sent)].count(400) == 1
