"""The module as the command writes it, with real stations on sockets and pseudo-terminals."""

import json
import math
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from hardware.connection.link import Link
from hardware.connection.upload import read_gains_in_force
from hardware.firmware import python_module
from hardware.firmware.python_module import write_module
from hardware.firmware.slewdeck_table import Table
from model.base.files import write_toml
from model.config.platform import load_platform
from tests.hardware.firmware.python_rig import running
from tests.rigs.catalogue import drawn

BRIDGES = Path(__file__).parents[2] / "docs" / "examples" / "bridges"
GAINS = {"yaw": {"kp": 60, "ki": 5, "kd": 40}}
NEW = {"yaw": {"kp": 70, "ki": 0.5, "kd": 45}}
# -S leaves out every installed package.
BARE = ("-S", "-E")


def other_end(url):
    return url.replace("in:", "out:")


def test_command_renews_its_own_module_and_spares_an_edited_one(slewdeck, tmp_path, monkeypatch):
    (older := tmp_path / "slewdeck_table.py").write_text("# of an earlier release\n")
    with monkeypatch.context() as earlier:
        earlier.setattr(python_module, "_SOURCE", older)
        module = write_module(tmp_path / "lab")
    assert slewdeck("firmware", "--python", module.parent, "--json").json["module"] == str(module)
    assert "class Table" in module.read_text("utf-8")
    module.write_bytes(edited := module.read_bytes() + b"# ours\n")
    result = slewdeck("firmware", "--python", module.parent)
    assert (result.code, module.read_bytes()) == (2, edited)
    assert "has been edited" in result.err


@pytest.mark.parametrize("preset", ["pyramid", "hobby"])
def test_command_gives_the_lines_that_open_a_platforms_table(slewdeck, tmp_path, connect, preset):
    opening = slewdeck("firmware", "--python", tmp_path, "--platform", preset, "--json").json
    names = {"Table": Table, "stop_motors": list}
    exec(opening["opening"].replace("0.0.0.0:14550", "127.0.0.1:0"), names)
    with names["table"] as table:
        own = load_platform(preset).gain_sets.values()
        assert read_gains_in_force(connect(other_end(table.url))) in own


@pytest.mark.parametrize("scheme", ["udpin", "udpout", "tcpin", "tcpout", "serial"])
def test_station_watches_arms_and_stops_it_on_every_line(scheme, null_modem, closing, until):
    stopped, (own_url, station_url) = threading.Event(), null_modem
    if scheme.endswith("out"):
        link = closing.enter_context(Link(f"{scheme[:3]}in://:0"))
        own_url = other_end(link.url)
    elif scheme != "serial":
        own_url = f"{scheme}://:0"
    table = closing.enter_context(Table(own_url, GAINS, stop=stopped.set, watchdog_s=60))
    if not scheme.endswith("out"):
        link = closing.enter_context(
            Link(station_url if scheme == "serial" else other_end(table.url))
        )

    def status():
        table.report(0.5, -0.25, command=12, wheel_rpm=300, battery_v=11.1, channels={"amps": 1.5})
        return link.status

    until(lambda: status().present and len(link.latest(1)))
    newest = link.latest(0)
    assert np.radians([newest.angles_deg[-1, 2], newest.rates_deg_s[-1, 2]]) == pytest.approx(
        [0.5, -0.25]
    )
    assert [newest.column(name)[-1] for name in ("command_yaw", "wheel_z_rpm", "amps")] == [
        12,
        300,
        1.5,
    ]
    assert not link.status.simulator
    link.arm()
    until(lambda: status().armed and table.armed)
    assert until(lambda: link.status.battery).volts == pytest.approx(11.1)
    stopped.clear()
    link.stop()  # and the loop hangs
    until(lambda: not link.status.armed)
    assert stopped.is_set()
    assert not table.armed


def test_serial_port_that_nobody_reads_does_not_hold_up_the_loop(closing, until):
    for each in (ends := getattr(os, "openpty", lambda: pytest.skip("no pseudo-terminals"))()):
        closing.callback(os.close, each)
    with Table(f"serial://{os.ttyname(ends[1])}:115200", GAINS, stop=list) as table:
        for second in range(5000):
            table.report(0, 0, command=1, time_s=second)
    assert len(os.read(ends[0], 1 << 20)) < 5000 * 40


def test_mavsdk_reads_and_sets_gains_arms_and_kills(tmp_path, closing, until):
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.action import Action
    from mavsdk.plugins.param import Param
    from mavsdk.plugins.telemetry import Telemetry

    demonstration = closing.enter_context(running(*BARE, write_module(tmp_path), "udpin://:0"))
    kind = mavsdk.ComponentType.GROUND_STATION
    peer = mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(kind))
    closing.callback(peer.destroy)
    peer.add_any_connection(demonstration.url)
    system = peer.first_autopilot(10)
    param, action, telemetry = Param(system), Action(system), Telemetry(system)
    assert {x.name: x.value for x in param.get_all_params().float_params}["YAW_KP"] == 60
    param.set_param_float("YAW_KD", 7.25)
    assert param.get_param_float("YAW_KD") == 7.25
    action.arm()
    until(telemetry.armed)
    action.kill()
    until(lambda: not telemetry.armed())


def docstring_program(folder):
    """Write the module's own example, with a sensor and a motor that prints what it is given."""
    example = write_module(folder).read_text("utf-8").split("yours:\n")[1].split("\nThe station")[0]
    example = example.replace("0.0.0.0:14550", "127.0.0.1:0")
    example = example.replace("as table:\n", "as table:\n        print(table.url, flush=True)\n")
    head = "read_sensor = lambda: (0.0, 0.0)\nmotor = open(__file__ + '.log', 'a', 1)\n"
    head += "set_motor = lambda duty: print(duty, file=motor)\nif True:"
    (program := folder / "program.py").write_text(head + example)
    return program


def test_docstrings_example_stores_gains_and_stops_when_killed(slewdeck, tmp_path, connect, until):
    def last_duty():
        return float((tmp_path / "program.py.log").read_text().split()[-1])

    write_toml(gains := tmp_path / "gains.toml", {"format": 1} | NEW)
    with running(*BARE, program := docstring_program(tmp_path)) as table:
        done = slewdeck("upload", other_end(table.url), gains, "--store", "--json")
        assert (done.code, done.json["verified"], done.json["stored"]) == (0, True, True)
    with running(*BARE, program) as table:
        link = connect(other_end(table.url))
        assert read_gains_in_force(link).of("yaw") == NEW["yaw"] | {"prefilter_s": 0}
        link.aim((0, 0, 30))
        link.arm()
        until(lambda: last_duty() >= 70 * math.radians(30))
    assert last_duty() == 0


@pytest.mark.slow
def test_autotune_betters_an_imperfect_rig(slewdeck, tmp_path, connect):
    slewdeck("firmware", "--python", tmp_path)
    rig, short = drawn("hobby", 0), {"manoeuvre": {"target_deg": 60, "duration_s": 6}}
    write_toml(sheet := tmp_path / "sheet.toml", rig.sheet | short)
    with running("-m", "tests.hardware.firmware.python_rig", tmp_path, "hobby", 0, 25) as table:
        done = slewdeck("autotune", table.url, "--platform", sheet, "--arm", "--json")
        assert (done.code, done.json["kept"]) == (0, True), done.err
        assert done.json["flown"]["itae"] < done.json["before"]["itae"]
        link = connect(table.url)
        assert not link.status.armed
        left = read_gains_in_force(link).of("yaw")
        assert left == pytest.approx(done.json["gains"]["yaw"], rel=1e-6)
        assert left["kp"] != rig.gains["yaw"]["kp"]


class WebRig(BaseHTTPRequestHandler):
    def do_POST(self):
        rig = self.server
        order = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if rig.is_deaf:
            self.send_error(503)
            return
        rig.order = rig.order | order
        self.send_response(200)
        self.end_headers()
        state = {"armed": order["armed"], "yaw_deg": 12.5, "rate_deg_s": 0, "duty_pct": 17}
        self.wfile.write(json.dumps(state).encode())

    def log_message(self, *_):
        pass


def test_http_bridge_passes_trials_and_stop_and_never_claims_a_stop_that_failed(
    slewdeck, tmp_path, closing, connect, until
):
    rig = closing.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), WebRig))
    rig.order, rig.is_deaf = {}, False
    threading.Thread(target=rig.serve_forever, args=[0.02]).start()
    closing.callback(rig.shutdown)
    write_module(tmp_path)
    program, address = (
        shutil.copy(BRIDGES / "http_bridge.py", tmp_path),
        f"http://127.0.0.1:{rig.server_port}",
    )
    url = other_end(closing.enter_context(running(*BARE, program, address, "udpin://:0")).url)

    write_toml(gains := tmp_path / "gains.toml", {"format": 1} | NEW)
    assert slewdeck("upload", url, gains, "--trial", 600).code == 0
    until(lambda: rig.order.get("kp") == 70)
    assert slewdeck("gains", url, "--revert").code == 0
    until(lambda: rig.order["kp"] == 60)

    link = connect(url)
    until(lambda: len(link.latest(1)))
    assert link.latest(0).angles_deg[-1, 2] == pytest.approx(12.5)
    link.aim((0, 0, 30))
    link.arm()
    until(lambda: rig.order["armed"] and link.status.armed)
    assert rig.order["target_deg"] == pytest.approx(30)
    rig.is_deaf = True
    link.stop()
    until(lambda: math.isnan(link.latest(0).angles_deg[-1, 2]))
    assert link.status.armed
    rig.is_deaf = False
    until(lambda: not link.status.armed and not rig.order["armed"])
