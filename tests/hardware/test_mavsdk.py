"""Both ends of our protocol against an independent implementation."""

import pytest

from hardware.connection.link import Link
from hardware.connection.upload import upload_gains
from hardware.mavlink.protocol import wire_values

mavsdk = pytest.importorskip("mavsdk")

from mavsdk.plugins.action import Action  # noqa: E402
from mavsdk.plugins.action_server import ActionServer  # noqa: E402
from mavsdk.plugins.param import Param  # noqa: E402
from mavsdk.plugins.param_server import ParamServer  # noqa: E402
from mavsdk.plugins.telemetry import Telemetry  # noqa: E402
from mavsdk.plugins.telemetry_server import (  # noqa: E402
    AngularVelocityBody,
    EulerAngle,
    TelemetryServer,
)


def start(closing, kind):
    peer = mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(kind))
    closing.callback(peer.destroy)
    return peer


def test_mavsdk_watches_tunes_arms_and_kills_our_platform(closing, serve, virtual, until):
    peer = start(closing, mavsdk.ComponentType.GROUND_STATION)
    peer.add_any_connection(serve("udpin://:0").url.replace("in:", "out:"))
    system = peer.first_autopilot(10)
    telemetry, param, action = Telemetry(system), Param(system), Action(system)
    until(lambda: abs(telemetry.attitude_euler().yaw_deg + 53.5) < 0.2)

    listed = {each.name: each.value for each in param.get_all_params().float_params}
    assert listed["ROLL_KP"] == pytest.approx(12.54)
    param.set_param_float("PITCH_KD", 7.25)
    assert param.get_param_float("PITCH_KD") == virtual.rig.gains.of("pitch")["kd"] == 7.25

    action.arm()
    until(telemetry.armed)
    action.kill()
    assert not virtual.rig.armed


def test_our_station_watches_tunes_arms_and_stops_a_mavsdk_vehicle(closing, airbearing, until):
    old, new = airbearing.gain_sets["iae"], airbearing.gain_sets["zn"]
    link = closing.enter_context(Link("udpin://:0"))
    peer = start(closing, mavsdk.ComponentType.AUTOPILOT)
    component = peer.server_component()
    params, telemetry = ParamServer(component), TelemetryServer(component)
    action = ActionServer(component)
    action.set_armable(True, True)
    action.set_disarmable(True, True)
    nine = [name for name in wire_values(old) if "PREFILT" not in name]
    for name in nine:
        params.provide_param_float(name, wire_values(old)[name])
    peer.add_any_connection(link.url.replace("in:", "out:"))
    link.wait_until_present(10)
    assert not link.status.simulator

    def streamed():
        telemetry.publish_attitude(EulerAngle(10, -20, 30, 0), AngularVelocityBody(0.1, 0, 0))
        return len(link.latest(1))

    until(streamed)
    assert link.latest(0).table[-1, 1:5] == pytest.approx([10, -20, 30, 5.72958], abs=1e-3)

    result = upload_gains(link, new)
    assert (result.verified, result.previous, result.held) == (True, old, new), result.message
    for name in nine:
        assert params.retrieve_param_float(name) == pytest.approx(wire_values(new)[name])

    link.arm()
    until(lambda: link.status.armed)
    link.stop()
    until(lambda: not link.status.armed)
