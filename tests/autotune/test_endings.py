"""However a trial ends, the table is left disarmed and with the gains that it had."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import slewdeck as interface
from hardware.mavlink.protocol import LINK_LOSS
from hardware.safety.rules import MAY_BE_ARMED, wait_for
from model.base.files import write_toml
from slewdeck.autotuning import trials as trials_module
from slewdeck.autotuning.preparing import present_gains
from slewdeck.autotuning.recovery import RecoveryNote, read_note
from slewdeck.autotuning.table import Ended, Table
from slewdeck.autotuning.trials import trials_for
from slewdeck.jobs.flying import wait_for_gains
from tests.autotune.scenes import files_for, flies, has_own_gains, served, tune
from tests.rigs.catalogue import drawn
from tests.rigs.logs import as_gains, as_platform

ROOT = Path(__file__).parents[2]
RIG = drawn("hobby", 0)
SHEET, OWN = as_platform(RIG.sheet), as_gains(RIG)
NEW = OWN.but(kp=2 * OWN.of("yaw")["kp"], kd=1.5 * OWN.of("yaw")["kd"])
PATIENCE_S = 60
DYING_STATION = """
import os, sys
from hardware.profiles.profile import load_profile
from model.config.platform import load_platform
from slewdeck.autotuning.table import Table
from slewdeck.autotuning.trials import trials_for
from slewdeck.jobs.connecting import open_link
from slewdeck.jobs.flying import wait_for_gains

link = open_link(sys.argv[1], load_profile("profile.toml"), "", 20)
table = Table(link, load_platform("platform.toml"), lambda: False)
trials = trials_for(table, gains := wait_for_gains(link), print, None)
trials.enter()
table.arm_here()
trials.begin(gains.but(ki=0.0), "new", 100)
print("on trial", flush=True)
input()
"""


@contextmanager
def on_trial(firmware):
    with served(RIG, firmware, speed=5) as server, server.connect() as link:
        wait_for_gains(link)
        trials = trials_for(table := Table(link, SHEET, lambda: False), OWN, print, None)
        trials.enter()
        table.arm_here()
        trials.begin(NEW, "new", 100)
        assert wait_for(lambda: flies(server, NEW.by_axis()), PATIENCE_S)
        yield server, table, trials


@pytest.mark.parametrize(
    ("firmware", "ending", "cause"),
    [
        ("mavlink", "stop", "STOP was given"),
        ("plain", "restart", "has restarted"),
        ("blind text", "stop", "STOP was given"),
        ("text", "hang up", ""),
    ],
)
def test_an_ending_in_a_trial_leaves_the_old_gains(firmware, ending, cause):
    with on_trial(firmware) as (server, table, trials):
        table.wait(2.0)
        {"stop": table.link.stop, "restart": server.restart, "hang up": server.hang_up}[ending]()
        if cause:
            with pytest.raises(Ended, match=cause):
                table.wait(100)
        assert trials.leave() == []
        assert has_own_gains(server)
        assert not server.table.armed
        assert read_note(server.url) is None


def test_the_table_disarms_without_a_station_only_while_it_is_tuned():
    with on_trial("mavlink") as (server, _, trials):
        assert server.platform.parameters.settings[LINK_LOSS] >= 5
        trials.leave()
        assert server.platform.parameters.settings[LINK_LOSS] == 0


def test_gains_whose_trial_has_run_out_are_known_not_to_have_lasted():
    with on_trial("mavlink") as (server, _, trials):
        assert trials.has_lasted()
        server.platform.parameters._trial_s = 0.1
        assert wait_for(lambda: has_own_gains(server), PATIENCE_S)
        assert not trials.has_lasted()
        assert trials.leave() == []


def test_a_fault_in_the_watch_itself_ends_the_trial():
    with on_trial("text") as (server, table, trials):
        table.watch_with(lambda _samples: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            table.wait(100)
        assert trials.leave() == []
        assert has_own_gains(server)


def test_after_a_link_is_cut_for_good_the_recover_command_goes_back(
    monkeypatch, slewdeck, tmp_path
):
    monkeypatch.setattr(trials_module, "RECONNECTING_S", 0.0)
    with on_trial("blind text") as (server, table, trials):
        server.is_cut = True
        gains, armed = trials.leave()
        assert ("not proven" in gains, armed) == (True, MAY_BE_ARMED)
        table.link.close()
        server.is_cut = False
        assert flies(server, NEW.by_axis())
        write_toml(tmp_path / "profile.toml", server.profile.table())
        done = slewdeck("recover", server.url, "--profile", tmp_path / "profile.toml", "--json")
        assert (done.code, done.json["restored"]) == (0, True)
        assert has_own_gains(server)
        assert not server.table.armed


@pytest.mark.parametrize(("held", "left"), [(NEW, OWN), (NEW.but(ki=0.0), NEW.but(ki=0.0))])
def test_the_next_autotune_takes_back_unproven_gains_but_not_the_users_own(held, left):
    with served(RIG, "text") as server:
        server.table.table.set_gains(held.by_axis())
        RecoveryNote(server.url, OWN, NEW).write()
        with server.connect() as link:
            assert flies(server, present_gains(link, SHEET, None, lambda: False).gains.by_axis())
        assert flies(server, left.by_axis())
        assert read_note(server.url) is None


def test_the_watchdog_goes_back_when_the_station_is_killed(tmp_path):
    with served(RIG, "text", speed=2) as server:
        files_for(server, tmp_path)
        with subprocess.Popen(
            [sys.executable, "-c", DYING_STATION, server.url],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as station:
            assert station.stdout.readline().strip() == b"on trial"
            assert server.table.armed
            assert not has_own_gains(server)
            station.kill()
        assert wait_for(lambda: read_note(server.url) is None, PATIENCE_S)
        assert has_own_gains(server)
        assert not server.table.armed


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_cancels_the_command(slewdeck, tmp_path):
    with served(RIG, "plain", speed=5) as server:

        def end():
            if wait_for(lambda: server.table.armed, PATIENCE_S):
                os.kill(os.getpid(), signal.SIGTERM)

        threading.Thread(target=end).start()
        done = slewdeck(*files_for(server, tmp_path), "--json")
        assert (done.code, done.json["kept"]) == (1, False)
        assert "cancelled" in done.err
        assert not server.table.armed


def test_closing_a_connection_ends_its_autotune_on_another_thread():
    with served(RIG, speed=5) as server:
        connection, results = interface.connect(server.url, SHEET, timeout_s=20), []
        tuning = threading.Thread(target=lambda: results.append(connection.autotune()))
        tuning.start()
        assert wait_for(lambda: server.table.armed, PATIENCE_S)
        connection.close()
        tuning.join()
        assert isinstance(results[0], interface.AutotuneResult)
        assert results[0].failure == "the autotune was cancelled"
        assert not server.table.armed


def test_a_reversed_motor_is_refused_with_its_axis():
    with served(drawn("lab", 0).miswired("motor", 1), "text", speed=5) as server:
        failure = tune(server).result.failure
        assert failure.startswith("pitch")
        assert "motor is reversed" in failure
        assert server.table.largest_tilt_deg < 30
        assert not server.table.armed
