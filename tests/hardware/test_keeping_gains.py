"""Storing, undoing and trials from the command line, each ending on the set that was meant."""

import errno
import os
import select
import threading
import time
from types import SimpleNamespace

import pytest

from hardware.connection.upload import end_trial, upload_gains
from model.laws.gains import write_gains
from records.run_files.reader import read_run
from tests.hardware.firmware.bench import Bench
from tests.hardware.firmware.toolchain import build_for_host
from tests.hardware.plain_vehicle import PlainVehicle


@pytest.fixture
def files(airbearing, tmp_path):
    for name, gains in airbearing.gain_sets.items():
        write_gains(tmp_path / f"{name}.toml", gains)
    return {name: tmp_path / f"{name}.toml" for name in airbearing.gain_sets}


@pytest.fixture
def url(serve):
    return serve("udpin://:0").url.replace("in:", "out:")


@pytest.fixture(scope="module")
def library(airbearing, tmp_path_factory):
    return build_for_host(tmp_path_factory.mktemp("firmware"), airbearing)


@pytest.fixture
def arduino(library, closing):
    """The firmware on a pseudo-terminal. Like an Arduino, it restarts when its port is opened."""
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    far, near = os.openpty()
    tty.setraw(near)
    board = SimpleNamespace(url=f"serial://{os.ttyname(near)}:115200", resets_on=None)
    os.close(near)
    bench, ended, port = Bench(library), threading.Event(), select.poll()
    port.register(far, select.POLLIN)

    def run():
        closed = True
        while not ended.wait(0.003):
            state = sum(flags for _, flags in port.poll(0))
            was_closed, closed = closed, state & select.POLLHUP
            try:
                data = os.read(far, 4096) if state & select.POLLIN else b""
                if was_closed or (board.resets_on and board.resets_on in data):
                    board.resets_on = board.resets_on if was_closed else None
                    bench.restart()
                if not closed:
                    os.write(far, bench.exchange(0.003, data))
            except OSError:  # the port was closed meanwhile
                closed = True

    def command(slewdeck, name, *words):
        time.sleep(0.2)  # for the board to see the port closed
        return slewdeck(name, board.url, *words, "--json")

    board.command = command
    thread = threading.Thread(target=run)
    thread.start()
    closing.callback(os.close, far)
    closing.callback(thread.join)
    closing.callback(ended.set)
    return board


def test_only_gains_stored_within_the_upload_outlast_a_port_that_resets(slewdeck, arduino, files):
    def yaw_kp(*words):
        return arduino.command(slewdeck, "gains", *words).json["gains"]["yaw"]["kp"]

    plain = arduino.command(slewdeck, "upload", files["zn"])
    assert (plain.json["verified"], plain.json["stored"]) == (True, False)
    assert "--store" in plain.err
    assert yaw_kp("--store") == 6.46
    stored = arduino.command(slewdeck, "upload", files["zn"], "--store")
    assert (stored.code, stored.json["verified"], stored.json["stored"]) == (0, True, True)
    assert not stored.err
    assert yaw_kp() == 4.99


def test_restart_just_before_storing_is_not_called_stored(slewdeck, arduino, files):
    arduino.resets_on = bytes([245, 0, 1, 1])  # the end of command 245
    run = arduino.command(slewdeck, "upload", files["zn"], "--store")
    assert (run.code, run.json["stored"], run.json["verified"]) == (1, False, False)


def test_platform_that_cannot_store_keeps_the_upload_and_fails(slewdeck, closing, files):
    vehicle = closing.enter_context(PlainVehicle())
    run = slewdeck("upload", vehicle.url, files["zn"], "--store", "--json")
    assert (run.code, run.json["verified"], run.json["stored"]) == (1, True, False)
    assert vehicle.values["YAW_KP"] == pytest.approx(4.99)
    assert slewdeck("upload", vehicle.url, files["zn"], "--store", "--trial", 5).code == 2


@pytest.mark.parametrize("missed", ["ise", "iae"])  # a third set, or the first again
def test_undo_refuses_after_an_upload_that_a_full_disk_hid(
    slewdeck, url, virtual, airbearing, files, monkeypatch, missed
):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    assert slewdeck("upload", url, files["zn"]).code == 0
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "not in the history" in slewdeck("upload", url, files[missed]).err
    assert "could not be written" in slewdeck("history").err
    refused = slewdeck("upload", url, "--undo", 1)
    assert (refused.code, "--force" in refused.err) == (2, True)
    assert virtual.rig.gains == airbearing.gain_sets[missed]

    assert slewdeck("upload", url, files["zn"]).code == 0
    assert not slewdeck("history").err
    assert slewdeck("upload", url, "--undo", 1).code == 0
    assert virtual.rig.gains == airbearing.gain_sets[missed]


def test_undo_refuses_gains_that_the_history_has_not_seen(
    slewdeck, url, connect, virtual, airbearing, files
):
    sets = airbearing.gain_sets
    assert slewdeck("upload", url, files["zn"]).code == 0
    assert upload_gains(connect(url), sets["ise"]).verified  # as from another computer
    assert slewdeck("upload", url, "--undo", 1).code == 2
    assert virtual.rig.gains == sets["ise"]
    assert slewdeck("upload", url, "--undo", 1, "--force").code == 0
    assert virtual.rig.gains == sets["iae"]


def test_trial_that_runs_out_is_told_and_recorded(slewdeck, url, files, tmp_path):
    assert slewdeck("upload", url, files["zn"], "--trial", 3).code == 0
    assert 0 < slewdeck("gains", url, "--json").json["trial_s"] <= 3
    run = slewdeck("record", url, "--out", tmp_path / "run.mcap", "--seconds", 4)
    assert run.err.count("the trial ran out") == 1
    assert any("the trial ran out" in each.text for each in read_run(tmp_path / "run.mcap").events)


@pytest.mark.parametrize(("keep", "told"), [(True, ""), (False, "ended early")])
def test_trial_that_another_station_ends_has_not_run_out(
    url, connect, airbearing, until, keep, told
):
    link, other = connect(url), connect(url)
    assert upload_gains(link, airbearing.gain_sets["zn"], trial_s=60).verified
    end_trial(other, keep=keep)
    until(lambda: link.trial_left_s is None)
    assert (told in link.trial_notice, bool(link.trial_notice)) == (True, not keep)
    assert not other.trial_notice


def test_trial_that_runs_out_unseen_is_told_as_unconfirmed(serve, connect, airbearing, until):
    server = serve("udpin://:0")
    link = connect(server.url.replace("in:", "out:"))
    assert upload_gains(link, airbearing.gain_sets["zn"], trial_s=2).verified
    server.close()
    assert "should be back" in until(lambda: link.trial_notice)
