"""The station flies virtual platforms of any axes, wheels and law, in virtual time."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.link import Link
from hardware.connection.upload import upload_gains
from hardware.mavlink.framing import Encoder, Framer
from hardware.session import commands
from hardware.session.guard_monitor import GuardMonitor
from hardware.virtual.platform import VirtualPlatform
from model.analysis.sizing import starting_gains
from model.base.samples import Samples
from model.config.platform import load_platform
from model.laws import LAWS
from model.simulator.simulation import simulate
from model.simulator.step_prediction import predict
from model.timeseries.run import Run
from model.timeseries.steps import find_steps
from tests.hardware.test_station import Bench

EXACT_SENSORS = dict.fromkeys(("angle_noise_deg", "rate_noise_deg_s", "rate_bias_deg_s"), 0)


def hobby(**tables):
    return load_platform("hobby").edited(sensors=EXACT_SENSORS, **tables)


def bench_of(platform, law="pid", hardware=False):
    bench = Bench(VirtualPlatform(platform, starting_gains(platform, LAWS[law])), hardware)
    bench.station.sentry, bench.station.wraps = GuardMonitor(platform), platform.loop.wrap
    return bench.run(0.1)


def fly(bench, manoeuvre):
    (bench.station.aim_rates if bench.station.tracks_rate else bench.station.aim)((0, 0, 0))
    bench.run(0.1).station.arm()
    bench.run(0.1).station.run_manoeuvre(manoeuvre)
    while bench.station.pilot.progress.running:
        bench.run(0.5)
    progress = bench.station.pilot.progress
    assert (progress.phase, bench.warnings) == ("done", [])
    return Samples.joined(bench.batches).between(progress.began_s, math.inf)


@pytest.mark.parametrize(("name", "law"), [("hobby", "pid"), ("hobby", "rate"), ("pyramid", "pid")])
def test_what_arrives_over_the_wire_is_what_the_simulator_gives(name, law):
    platform = load_platform(name).edited(manoeuvre={"duration_s": 2})
    flown = fly(bench_of(platform, law), platform.manoeuvre)
    expected = simulate(platform, starting_gains(platform, LAWS[law]), noise_seed=0).samples
    assert set(flown.channels) == set(expected.channels)
    time = flown.time_s - flown.time_s[0]
    for column in (*expected.channels, *platform.wheel_columns, "yaw_deg", "target_yaw_deg"):
        wanted = np.interp(time[2:90], expected.time_s, expected.column(column))
        scale = np.abs(np.nan_to_num(wanted)).max()
        np.testing.assert_allclose(flown.column(column)[2:90], wanted, atol=1e-4 * scale)


def test_fourth_wheel_can_be_failed_and_one_that_the_file_fails_stays_failed():
    platform = load_platform("pyramid").edited(wheels={"failed": [2]}, manoeuvre={"duration_s": 1})
    bench = bench_of(platform)
    assert bench.platform.parameters.read("SIM_WHEELS") == 2
    working = lambda: platform.wheel_torques_in(fly(bench, platform.manoeuvre)).any(0).tolist()  # noqa: E731
    assert working() == [True, False, True, True]
    bench.station.order(commands.setting("SIM_WHEELS", 8, simulator_only=True))
    bench.run(2)
    assert working() == [True, True, True, False]


def test_two_skewed_wheels_arrive_by_number():
    axes = [[1, 0, 1], [-1, 0, 1]]
    table = {
        "body": {"axes": ["roll", "yaw"], "inertia_kg_m2": [0.05, 0.05, 0.05]},
        "wheels": {"axes": axes, "max_torque_nm": 0.02, "max_momentum_nms": 0.1},
        "manoeuvre": {"target_deg": [5, 0, 20], "duration_s": 15},
    }
    platform = type(hobby()).parse({"name": "gimbal", **table}, "test")
    flown = fly(bench_of(platform, hardware=True), platform.manoeuvre)
    assert {"wheel_1_rpm", "wheel_2_rpm", "command_roll", "command_yaw"} <= set(flown.channels)
    assert np.isnan(flown.wheels_rpm).all()
    np.testing.assert_allclose(flown.angles_deg[-1], [5, np.nan, 20], atol=2)


def test_rate_steps_are_flown_on_hardware_and_found_in_the_recording():
    steps = [{"at_s": 6, "target_deg_s": -20}]
    platform = hobby(manoeuvre={"target_deg_s": 30, "steps": steps, "duration_s": 12})
    bench = bench_of(platform, "rate", hardware=True)
    fly(bench, platform.manoeuvre)
    bench.run(1)
    found = find_steps(run := Run("flown", Samples.joined(bench.batches), tuple(bench.events)))
    entries = [entry for step in found for entry in step.summaries()]
    assert [(each["axis"], each["target_deg_s"]) for each in entries] == [
        ("yaw", 30),
        ("yaw", -20),
        ("yaw", 0),  # a real table is not left turning
    ]
    rates = simulate(platform, starting_gains(platform, LAWS["rate"])).samples.between(0, 6)
    missing = 30 - rates.rates_deg_s[-1, 2]
    assert entries[0]["steady_error_deg"] == pytest.approx(missing, abs=0.1)
    gains = starting_gains(platform, LAWS["rate"])
    assert predict(found[0], platform, gains).rms_deg < 0.5
    assert predict(found[1], platform, gains, run).rms_deg < 0.5


@pytest.mark.parametrize("hardware", [False, True])
def test_target_keeps_its_whole_turns_where_errors_do_not_wrap(hardware):
    steps = [{"at_s": 15, "target_deg": -90}]
    manoeuvre = {"target_deg": 270, "steps": steps, "duration_s": 30}
    platform = hobby(loop={"wrap": False}, manoeuvre=manoeuvre)
    bench = bench_of(platform, hardware=hardware)
    fly(bench, platform.manoeuvre)
    found = find_steps(Run("flown", Samples.joined(bench.batches), tuple(bench.events), platform))
    assert [step.target_deg[2] for step in found] == [270, -90]
    ends = [step.samples.angles_deg[-1, 2] for step in found]
    assert ends == pytest.approx([270, -90], abs=15)


def test_each_kind_of_target_leaves_the_other_alone():
    platform = hobby()
    virtual, encode = VirtualPlatform(platform, starting_gains(platform)), Encoder(255, 190)

    def echo(mask, q, yaw_rate):
        message = mavlink.MAVLink_set_attitude_target_message(0, 1, 1, mask, q, 0, 0, yaw_rate, 0)
        (answer,) = (frame.message() for frame in Framer().feed(virtual.receive(encode(message))))
        return answer.type_mask & 128, answer.q[3], answer.body_yaw_rate

    assert echo(128 | 7, [1, 0, 0, 0], 9) == (128, 0, 0)
    assert echo(128, [0, 1, 0, 0], 0.25) == (128, 0, pytest.approx(0.25, abs=1e-5))
    assert virtual.rig.target_deg == (0, 0, 90)
    assert echo(0, [0.8, 0, 0, 0.6], 9) == (0, pytest.approx(0.6, abs=1e-5), 0)
    assert virtual.rig.target_deg_s == pytest.approx((0, 0, math.degrees(0.25)), abs=1e-3)


def test_guard_that_levels_stops_the_turn_under_the_rate_law():
    bench = bench_of(hobby(guards={"wheel_rpm": 300, "wheel_action": "level"}), "rate")
    bench.station.arm()
    bench.station.aim_rates((0, 0, 60))
    samples = Samples.joined(bench.run(8).batches)
    assert "the guard gave a rate target of zero" in bench.warnings[0]
    assert (samples.target_rates_deg_s[-1, 2], samples.rates_deg_s[-1, 2]) == pytest.approx(
        (0, 0), abs=3
    )


def test_each_new_law_is_uploaded_verified_and_flown(until):
    # With friction, a law that has no integral would stop short of its target.
    smooth = {"dry_friction_nm": 0, "friction_nms": 0, "dead_band": 0}
    platform = hobby(body={"dry_friction_nm": 0, "drag_nms": 0}, wheels=smooth)
    with Link("sim://hobby?speed=20", platform=platform) as link:
        link.wait_until_present(120)
        link.arm()
        for law, target in (("cascade", 30), ("quaternion", -20), ("rate", 15)):
            gains = starting_gains(platform, LAWS[law])
            result = upload_gains(link, gains)
            assert (result.verified, link.parameters["CTL_LAW"]) == (True, gains.law.code)
            (link.aim_rates if link.tracks_rate else link.aim)((0, 0, target))
            column = "r_deg_s" if law == "rate" else "yaw_deg"
            until(lambda c=column, t=target: (abs(link.latest(1).column(c) - t) < 3).all(), 120)
        assert np.isnan(link.latest(0.1).targets_deg).all()
