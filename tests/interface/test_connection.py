"""A script's connection to the simulator, to a served platform and to a text table."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import slewdeck as api
from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server
from model.base.files import read_toml, write_toml
from records.history import read_history
from tests.hardware.plain_vehicle import PlainVehicle
from tests.hardware.text_table import TextTable
from tests.interface.conftest import EXAMPLES

PROFILE = EXAMPLES / "profiles" / "three-axis.toml"
ROOT = EXAMPLES.parents[1]
UNSTABLE = {axis: {"kp": 1, "ki": 5, "kd": 0} for axis in ("roll", "pitch", "yaw")}
posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")


def until(condition):
    deadline = time.monotonic() + 15
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


@pytest.fixture
def sim():
    with api.connect("sim://airbearing?speed=40") as table:
        yield table


@pytest.fixture
def served(airbearing):
    virtual = VirtualPlatform(airbearing, airbearing.gain_sets["iae"], speed=20, passphrase="ours")
    with Server(virtual, open_transport(parse_url("tcpin://127.0.0.1:0"), 8)) as server:
        assert server.ready.wait(120)
        yield server.url.replace("tcpin", "tcpout")


@pytest.fixture
def text():
    with TextTable() as table:
        yield table


def test_flight_is_what_the_model_predicts_and_is_written_to_its_file(sim, tmp_path):
    run = sim.fly(path=tmp_path / "flight.mcap")
    assert run.samples.duration_s == pytest.approx(40, abs=0.1)
    assert run.samples.angles_deg[0] == pytest.approx([-22, -20, -53.5], abs=0.2)
    for (compared,) in (sim.compare(run), api.compare(tmp_path / "flight.mcap")[-1:]):
        assert compared.rms_deg < 0.3
        assert compared.step.target_deg.tolist() == [0, 0, 0]
    heavy = api.load_platform("airbearing", body={"inertia_kg_m2": [1.7, 1.8, 3.5]})
    assert api.compare(run, heavy)[0].rms_deg > 1


def test_excitation_shows_the_inertia():
    with api.connect("sim://airbearing?speed=50") as table:
        run = table.fly("excitation")
    wrong = api.load_platform("airbearing", body={"inertia_kg_m2": [1.0, 1.0, 1.5]})
    twin = api.identify(run, wrong)
    assert np.diag(twin.platform.body.inertia_kg_m2) == pytest.approx([0.87, 0.91, 1.77], rel=0.05)


def test_axis_that_is_not_named_keeps_its_target(sim):
    sim.arm()
    sim.aim([3, 0, 0])
    with sim.recording() as taken:
        sim.aim(yaw=20)
        sim.wait(20)
    assert sim.latest().targets_deg[0] == pytest.approx([3, 0, 20], abs=1e-3)
    assert sim.latest().angles_deg[0, ::2] == pytest.approx([3, 20], abs=0.5)
    assert taken.run.samples.duration_s >= 20
    assert taken.run.gains_at(0.0) == sim.gains
    assert sim.record(2).samples.duration_s == pytest.approx(2, abs=0.03)


def test_one_axis_takes_one_number_and_the_rate_law_takes_rates():
    with api.connect("sim://hobby?speed=20") as table:
        table.aim(30)
        assert table.latest().column("target_yaw_deg") == pytest.approx([30], abs=1e-3)
        table.upload(api.load_gains("hobby", law="rate"))
        with pytest.raises(api.InputError, match="aim_rates"):
            table.aim(yaw=30)
        table.arm()
        table.aim_rates(yaw=20)
        assert table.latest().column("target_r_deg_s") == pytest.approx([20])
        table.wait(6)
        rig = api.load_platform("hobby", manoeuvre={"target_deg_s": 20})
        expected = api.simulate(rig, table.gains).samples.between(5, 6).column("r_deg_s").mean()
        assert table.latest(1).column("r_deg_s").mean() == pytest.approx(expected, abs=1)


def test_bad_input_is_refused_and_moves_nothing(sim, tmp_path):
    for cause, call in {
        "did you mean 'yaw'": lambda: sim.aim(yaww=1),
        "one number for each": lambda: sim.aim([1, 2]),
        "either as a sequence": lambda: sim.aim([1, 2, 3], yaw=1),
        "made of numbers": lambda: sim.aim(yaw="north"),
        "finite angles": lambda: sim.aim(yaw=np.nan),
        "tilt limit": lambda: sim.aim(roll=60),
        "follows angles": lambda: sim.aim_rates(yaw=1),
        "finite number of seconds": lambda: sim.wait(np.nan),
        "did you mean 'manoeuvre'": lambda: sim.fly("maneuver"),
        "named .mcap": lambda: sim.fly(path=tmp_path / "run.csv"),
        "nowhere": lambda: sim.fly(path=tmp_path / "nowhere" / "run.mcap"),
        "UNSTABLE": lambda: sim.upload(api.make_gains(**UNSTABLE)),
        "cannot be stored": lambda: sim.upload("zn", trial_s=10, store=True),
        "no step": lambda: sim.compare(sim.record(0.5)),
    }.items():
        with pytest.raises(api.InputError, match=cause):
            call()
    assert (sim.armed, read_history()[0]) == (False, [])


def test_stop_from_another_thread_ends_a_flight_and_the_file_is_kept(tmp_path):
    with api.connect("sim://airbearing") as table, ThreadPoolExecutor() as pool:
        flight = pool.submit(table.fly, path=tmp_path / "cut.mcap")
        until(lambda: table.armed)
        table.wait(0.1)
        table.stop()
        with pytest.raises(api.JobError, match="cut short: STOP"):
            flight.result()
    assert "stop" in [event.kind for event in api.open_log(tmp_path / "cut.mcap").events]
    with pytest.raises(api.JobError, match="closed"):
        table.arm()


def test_served_platform_takes_gains_on_trial_and_is_left_disarmed(served, airbearing):
    sets = {name: pytest.approx(each.array) for name, each in airbearing.gain_sets.items()}
    with api.connect(served, "airbearing", key="ours") as table:
        assert table.check_signs().passed
        table.upload("zn", trial_s=600)
        assert (table.gains.array, table.trial_left_s > 0) == (sets["zn"], True)
        table.revert()
        assert table.gains.array == sets["iae"]
        table.upload("ise", trial_s=600)
        table.keep()
        table.store()
        assert table.upload("itae", store=True).stored
        table.arm()
    assert [each.name for each in read_history()[0]] == ["itae", "ise", "zn"]
    with api.connect(served, key="ours") as table:
        assert (table.armed, table.gains.array) == (False, sets["itae"])
        with pytest.raises(api.InputError, match="needs a platform"):
            table.fly()
    with pytest.raises(api.JobError, match=r"no heartbeat|not signed"):
        api.connect(served, key="theirs", timeout_s=0.2)


def test_text_table_is_aimed_and_an_unverified_upload_raises(text, airbearing):
    with api.connect(text.url, airbearing, PROFILE) as table:
        with pytest.raises(api.InputError, match="not armed"):
            table.fly()
        table.aim(roll=1)
        assert text.angles == pytest.approx([1, 5, 0.5], abs=1e-3)
        table.upload("iae")
        assert text.gains[0] == [12.54, 0.056, 9.76]
        text.decimals = 2
        with pytest.raises(api.JobError, match="answered"):
            table.upload("ise")


def test_hardware_flies_from_the_start_and_its_run_leaves_out_the_approach(text):
    manoeuvre = {"start_deg": [2, 0, 0], "target_deg": [2, 0, 5], "duration_s": 0.5}
    rig = api.load_platform("airbearing", manoeuvre=manoeuvre)
    with api.connect(text.url, rig, PROFILE) as table:
        table.arm()
        samples = table.fly().samples
        assert text.armed
    assert samples.duration_s == pytest.approx(0.5, abs=0.03)
    assert samples.angles_deg[[0, -1]].ravel() == pytest.approx([2, 0, 0, 2, 0, 5], abs=0.01)


def test_leaving_the_block_on_any_thread_disarms_and_restores_the_signals(text):
    def script(error=None):
        with api.connect(text.url, profile=PROFILE) as table:
            table.arm()
            assert text.armed
            if error:
                raise error

    script()
    assert (text.armed, signal.getsignal(signal.SIGTERM)) == (False, signal.SIG_DFL)
    with ThreadPoolExecutor() as pool, pytest.raises(ZeroDivisionError):
        pool.submit(script, ZeroDivisionError()).result()
    assert not text.armed


def test_stop_that_is_not_confirmed_raises_even_over_another_error(text, monkeypatch):
    monkeypatch.setattr("hardware.safety.rules._CONFIRMING_S", 0.2)
    text.armed, text.deaf_to = True, ("STOP",)
    with (
        pytest.raises(api.JobError, match="may still be armed") as raised,
        api.connect(text.url, profile=PROFILE),
    ):
        raise ZeroDivisionError
    assert isinstance(raised.value.__context__, ZeroDivisionError)


def test_table_that_cannot_confirm_stop_is_left_with_a_warning(text, tmp_path):
    sections = read_toml(PROFILE)
    del sections["columns"]["armed"], sections["commands"]["arm"]
    write_toml(path := tmp_path / "mute.toml", sections)
    text.armed = True
    with pytest.warns(UserWarning, match="cannot confirm"), api.connect(text.url, profile=path):
        pass
    assert not text.armed


def test_waiting_raises_when_the_samples_stop(monkeypatch):
    monkeypatch.setattr("slewdeck.connection._STALL_S", 0.3)
    with PlainVehicle() as vehicle, api.connect(vehicle.url) as table:
        table.latest()
        vehicle.streams = False
        with pytest.raises(api.JobError, match="no newer sample"):
            table.wait(1)


@posix
def test_ctrl_c_in_a_method_gives_stop_although_the_connection_stays_open(text):
    with api.connect(text.url, profile=PROFILE) as table:
        table.arm()
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            table.wait(60)
        until(lambda: not text.armed)


@posix
def test_ctrl_c_in_an_upload_is_undone_and_reaches_the_script():
    def hears(message):
        if message.get_type() == "PARAM_SET" and message.param_id == "PITCH_KP":
            vehicle.hears = lambda _: True
            os.kill(os.getpid(), signal.SIGINT)
        return True

    with PlainVehicle() as vehicle, api.connect(vehicle.url) as table:
        vehicle.hears = hears
        with pytest.raises(KeyboardInterrupt):
            table.upload(api.load_gains("airbearing"))
        assert set(vehicle.values.values()) == {1.0}


SCRIPT = """
import sys, time, slewdeck
table = slewdeck.connect(sys.argv[1], profile=sys.argv[2])
table.arm()
try:
    print("armed", flush=True)
    sys.stdin.readline()
except KeyboardInterrupt:
    if sys.argv[3] != "SIGTERM":
        raise
    sys.stdin.readline()  # The script goes on, and its table must be stopped all the same.
"""


@posix
@pytest.mark.parametrize("ending", ["exit", "SIGINT", "SIGTERM"])
def test_script_that_never_closes_its_connection_leaves_the_table_disarmed(text, ending):
    words = [sys.executable, "-c", SCRIPT, text.url, PROFILE, ending]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(words, cwd=ROOT, text=True, **pipes) as script:
        try:
            assert (script.stdout.readline(), text.armed) == ("armed\n", True)
            if ending == "exit":
                script.stdin.close()
            else:
                script.send_signal(getattr(signal, ending))
            until(lambda: not text.armed)
            script.stdin.close()
            assert script.wait(15) == (-signal.SIGINT if ending == "SIGINT" else 0)
        finally:
            script.kill()


def run_acceptance_test(tmp_path, **variables):
    """The simulator is always named, so that no table in the user's environment is moved."""
    ours = {name: value for name, value in os.environ.items() if not name.startswith("TABLE_")}
    words = "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'runs'}"
    return subprocess.run(
        [sys.executable, "-m", "pytest", *words, EXAMPLES / "test_table.py"],
        env=ours | variables | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    ).stdout


@pytest.mark.slow
def test_example_acceptance_test_passes_the_simulator(tmp_path):
    assert "6 passed" in (told := run_acceptance_test(tmp_path)), told


@pytest.mark.slow
def test_example_acceptance_test_fails_a_table_that_is_noisy_and_heavy(tmp_path):
    changes = {"body": {"inertia_kg_m2": [1.7, 1.8, 3.5]}, "sensors": {"rate_noise_deg_s": 0.5}}
    rig = api.save(api.load_platform("airbearing", **changes), tmp_path / "rig.toml")
    url = f"sim://{rig}?speed=30"
    told = run_acceptance_test(tmp_path, TABLE_URL=url, TABLE_PLATFORM="airbearing")
    failed = [line.split("::")[1][:12] for line in told.splitlines() if line.startswith("FAILED")]
    assert failed == ["test_sensors", "test_manoeuv"], told
