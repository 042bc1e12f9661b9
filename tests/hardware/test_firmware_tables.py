"""The firmware on any axes, wheels and drive, against the simulator and the drives' equations."""

import math

import numpy as np
import pytest

from hardware.mavlink.protocol import wire_values
from model.analysis.sizing import sized_gains
from model.base.units import RPM
from model.config.platform import Platform
from model.laws import LAWS
from model.simulator.batch_state import BatchState
from tests.hardware.firmware.bench import ARM, Bench, only
from tests.hardware.firmware.toolchain import build_for_host

FILTERED = {"rate_hz": 50, "derivative": "error", "derivative_filter_s": 0.05}
BODY = {"inertia_kg_m2": [0.03, 0.032, 0.02]}
TORQUE = {"max_torque_nm": 0.006, "inertia_kg_m2": 6e-5, "max_momentum_nms": 0.01}
RING = [[math.cos(turn), math.sin(turn), 0.6] for turn in np.arange(8) * math.tau / 8]
TABLES = {
    "duty": {
        "body": {"axes": ["yaw"], "inertia_kg_m2": 0.004},
        "wheels": {"drive": "duty", "command_gain": 0.01, "inertia_kg_m2": 8e-5}
        | {"stall_torque_nm": 0.02, "no_load_rpm": 4000, "dead_band": 0.06},
        "loop": FILTERED | {"wrap": False},
    },
    "speed": {
        "body": BODY,
        "wheels": {"drive": "speed", "speed_lag_s": 0.15, "bias_rpm": [1500, 0, -900]}
        | {"max_torque_nm": 0.006, "inertia_kg_m2": 6e-5},
        "loop": {"rate_hz": 50},
        "manoeuvre": {"duration_s": 20, "start_wheel_rpm": [1500, 0, -900]},
    },
    "eight wheels": {"body": BODY, "wheels": TORQUE | {"axes": RING}, "loop": FILTERED},
    "gimbal": {
        "body": BODY | {"axes": ["roll", "yaw"]},
        "wheels": TORQUE | {"axes": [[1, 0, 0.3], [-0.2, 0, 1]], "command_gain": [1, 0.8]},
        "loop": {"rate_hz": 50},
    },
}
CHANGES = {
    "pid": lambda of: {"ki": of["kp"] / 5},
    "quaternion": lambda of: {"ki": of["kp"] / 5},
    "rate": lambda of: {"kd": of["kp"] / 100},
    "cascade": lambda of: {
        "ki": 0.2,
        "kd": 0.1,
        "max_rate_deg_s": 150,
        "rate_kd": of["rate_kp"] / 99,
    },
}
TARGETS_DEG = [(20, -30, -170), (-25, 25, 170), (10, 8, 150)]  # the second is across ±180°
TARGETS_DEG_S = [(1, -2, 170), (-2, 1, -20), (0, 0, 0)]
LEG = 250


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    platforms = {name: Platform.parse(table, name) for name, table in TABLES.items()}
    return {
        n: (p, build_for_host(tmp_path_factory.mktemp("table"), p)) for n, p in platforms.items()
    }


def flown(platform, gains, targets):
    """Return the simulator's angles, rates, outputs, shortfalls and wheel momenta, by step."""
    flight, legs = BatchState([platform], gains.law, gains.array[None]), []
    fields = "angle", "body_rate", "command", "shortfall"
    rows = [row for field in fields for row in flight.channel_rows(field)]
    rows += flight.wheel_rows("sensed_momentum")
    for target in targets:
        flight.write("held_target", np.radians(target)[platform.axis_indices])
        legs.append(flight.advance(LEG, traced_rows=rows)[1][:-1, :, 0])
    return np.split(np.vstack(legs), len(platform.axes) * np.arange(1, 5), axis=1)


@pytest.mark.parametrize("law", CHANGES)
@pytest.mark.parametrize("table", TABLES)
def test_wheels_get_the_simulators_commands_from_the_same_readings(built, table, law, monkeypatch):
    # The firmware judges saturation at the instant of its reading, and the simulator over each of
    # its wheel steps. Those are made short, so that both stop the integral at the same step.
    monkeypatch.setattr("model.plants.testbed._LARGEST_HELD_PHASE", 1e-3)
    platform, path = built[table]
    gains = sized_gains(platform, LAWS[law])
    gains = gains.but(**CHANGES[law](gains.of("yaw")))
    targets = TARGETS_DEG_S if gains.law.tracks_rate else TARGETS_DEG
    angles, rates, outputs, shortfalls, momenta = flown(platform, gains, targets)
    rpm, free = momenta / platform.wheel_inertia * RPM, platform.axis_indices
    places = free if platform.wheels_aligned else list(range(platform.wheel_count))

    bench = Bench(path)
    bench.upload(**wire_values(gains), CTL_LAW=gains.law.code)
    bench.angle[:] = bench.rate[:] = bench.rpm[:] = math.nan  # what the table lacks stays unread
    bench.angle[free] = bench.rate[free] = 0
    bench.run(0.0201)  # to just after a step
    orders, commands = bench.order(ARM, 1).pack(bench.mav), []
    for step in range(len(angles)):
        if step % LEG == 0:
            target = targets[step // LEG]
            message = (
                bench.rate_target(np.radians(target)) if law == "rate" else bench.target(target)
            )
            orders += message.pack(bench.mav)
        bench.angle[free] = (angles[step] + math.pi) % math.tau - math.pi  # as a sensor gives it
        bench.rate[free], bench.rpm[places] = rates[step], rpm[step]
        bench.run(platform.loop.dt, orders)
        orders = b""
        commands.append(bench.torque[places])

    wheels = platform.wheels
    expected = outputs @ np.linalg.pinv(platform.wheel_axes[:, free].T).T
    expected *= platform.per_wheel("command_gain")
    if wheels.drive == "duty":
        expected = expected.clip(-1, 1)
    elif wheels.drive == "speed":
        expected = np.array(wheels.bias_rpm) - expected
    else:
        room = np.array([momenta - 0.01, momenta + 0.01]) * platform.loop.rate_hz
        expected = expected.clip(-0.006, 0.006).clip(*room)
    assert shortfalls.any()  # so anti-windup had its part
    np.testing.assert_allclose(commands, expected, rtol=0, atol=2e-4 * abs(expected).max())


@pytest.mark.parametrize("table", TABLES)
def test_every_wheel_gets_zero_and_is_told_so_whenever_disarmed(built, table):
    bench = Bench(built[table][1])
    assert (bench.torque.any(), bench.driven_armed.value) == (False, False)
    bench.aim(10, 10, 10)
    bench.command(ARM, 1)
    assert bench.torque.any()
    assert bench.driven_armed.value
    bench.send(bench.order(ARM, 0, 21196), 0.0001)
    assert (bench.torque.any(), bench.driven_armed.value) == (False, False)
    assert np.nansum(np.abs(bench.vectors()["CTL_CMD"])) == 0
    assert not bench.torque.any()


def test_one_axis_table_streams_and_lists_only_what_it_has(built):
    bench = Bench(built["duty"][1])
    bench.rpm[2] = 120
    np.testing.assert_equal(
        bench.vectors(), {"RW_RPM": (math.nan, math.nan, 120), "CTL_CMD": (math.nan, math.nan, 0)}
    )
    attitude = only("ATTITUDE", bench.heard)[-1]
    np.testing.assert_equal([attitude.roll, attitude.pitchspeed, attitude.yaw], [np.nan, np.nan, 0])
    values = only("PARAM_VALUE", bench.send(bench.mav.param_request_list_encode(1, 1), 0.5))
    assert {x.param_id.split("_")[0] for x in values} == {"CTL", "YAW"}


def test_eight_wheels_fill_three_vectors_and_the_last_ones_loss_disarms(built):
    bench = Bench(built["eight wheels"][1])
    bench.rpm[:] = range(1, 9)
    bench.aim(10, 5, 10)
    bench.command(ARM, 1)
    bench.upload(ROLL_KI=0)
    vectors = bench.vectors(1)
    for name, values in ("RW_RPM", bench.rpm), ("RW_TRQ", bench.torque):
        sent = [*vectors[name], *vectors[f"{name}2"], *vectors[f"{name}3"]]
        np.testing.assert_allclose(sent, [*values, math.nan], rtol=1e-5)
    bench.rpm[7] = math.nan
    bench.run(0.1)
    assert not bench.armed


def test_two_skewed_wheels_are_marked_as_numbered(built):
    assert np.isnan(Bench(built["gimbal"][1]).vectors()["RW_RPM2"]).all()


def test_errors_that_do_not_wrap_count_whole_turns(built):
    bench = Bench(built["duty"][1])
    bench.upload(YAW_KP=1, YAW_KI=0, YAW_KD=0)
    for yaw_deg in (120, -120, 0, 40):  # one turn on, to 400°
        bench.angle[2] = math.radians(yaw_deg)
        bench.run(0.04)
    bench.command(ARM, 1)
    assert bench.vectors()["CTL_CMD"][2] == 0
    assert only("ATTITUDE", bench.heard)[-1].yaw == pytest.approx(math.radians(400))
    target = bench.target([0, 0, -90])
    target.body_yaw_rate = math.radians(270)
    assert only("ATTITUDE_TARGET", bench.send(target))[-1].body_yaw_rate == pytest.approx(4.712389)
    assert bench.vectors()["CTL_CMD"][2] == pytest.approx(math.radians(270 - 400))


@pytest.mark.parametrize(("table", "most"), [("duty", 0.06 + 0.94 / 2), ("speed", -2000)])
def test_full_wheel_is_asked_for_no_more_than_its_top_speed(built, table, most, tmp_path):
    platform = built[table][0]
    momentum = platform.wheel_inertia[0] * 2000 / RPM
    platform = platform.edited(wheels={"max_momentum_nms": momentum})
    bench = Bench(build_for_host(tmp_path, platform, laws=[]))
    bench.upload(YAW_KP=1e5)
    bench.rpm[2] = -2001
    bench.aim(0, 0, 90)
    bench.command(ARM, 1)
    assert bench.torque[2] == pytest.approx(most)
    assert bench.write("CTL_LAW", 3) == 0  # it was built with the PID alone


def test_speed_drive_refuses_sliding_mode(built):
    assert Bench(built["speed"][1]).write("CTL_LAW", 1) == 0
