"""The library's behaviour, on a host build with a clock of our own."""

import math
import random

import numpy as np
import pytest
from pymavlink.dialects.v10 import common as mavlink1

from hardware.mavlink.protocol import angles_of, as_float32
from hardware.virtual.table import ParameterTable
from model.analysis.sizing import starting_gains
from tests.hardware.firmware.bench import ARM, STAGING, STORE, STREAM, Bench, only
from tests.hardware.firmware.toolchain import build_for_host, call

ACCEPTED, DENIED, UNSUPPORTED, FAILED = 0, 2, 3, 4
ERROR, COMMAND_GAIN, KP = 0.01, 0.147, 12.54


@pytest.fixture(scope="module")
def library(airbearing, tmp_path_factory):
    return build_for_host(tmp_path_factory.mktemp("firmware"), airbearing)


@pytest.fixture
def bench(library):
    return Bench(library)


@pytest.fixture
def flying(bench):
    """Armed, and held off its target in roll with no integral, so that the torque shows kp."""
    bench.angle[0] = -ERROR
    bench.write("ROLL_KI", 0)
    bench.aim(0, 0, 0)
    assert bench.command(ARM, 1) == ACCEPTED
    assert flown_kp(bench) == KP
    return bench


def flown_kp(bench):
    return round(float(bench.torque[0]) / COMMAND_GAIN / ERROR, 3)


def listed(bench, seconds=0.5):
    values = only("PARAM_VALUE", bench.send(bench.mav.param_request_list_encode(1, 1), seconds))
    assert [x.param_index for x in values] == list(range(values[0].param_count))
    return {x.param_id: as_float32(x.param_value) for x in values}


def test_library_uses_no_heap(library):
    assert not any(name in call("nm", "-u", library) for name in ("alloc", "free"))


def test_wheels_get_nothing_until_armed_and_nothing_after_a_reset(flying):
    flying.restart()
    flying.aim(20, 0, 0)
    flying.run(2)
    assert not flying.armed
    assert not flying.torque.any()
    assert not any(x.base_mode for x in only("HEARTBEAT", flying.heard))  # nor is it a simulator


def test_stop_cuts_the_torque_without_waiting_for_a_step(flying):
    flying.run(0.005)
    steps = flying.steps.value
    flying.send(flying.order(ARM, 0, 21196), 0.0001)
    assert not flying.torque.any()
    assert flying.steps.value == steps
    flying.run(0.1)
    assert not flying.armed
    assert not flying.torque.any()


@pytest.mark.parametrize("value", [math.nan, math.inf])
@pytest.mark.parametrize("field", ["angle", "rate", "rpm"])
def test_bad_reading_disarms_for_good(flying, field, value):
    getattr(flying, field)[2] = value
    flying.run(0.02)
    assert not flying.torque.any()
    getattr(flying, field)[2] = 0
    flying.run(0.2)
    assert not flying.armed
    assert not flying.torque.any()
    assert "sensor" in only("STATUSTEXT", flying.heard)[0].text


def test_failed_sensor_disarms_refuses_arming_and_streams_no_number(flying):
    flying.sensor_works.value = False
    assert math.isnan(only("ATTITUDE", flying.run(0.1))[-1].roll)
    assert flying.command(ARM, 1) == DENIED
    assert not flying.armed
    assert not flying.torque.any()


def test_overflowing_law_disarms(flying):
    flying.rate[0] = 3e38
    flying.run(0.1)
    assert not flying.armed
    assert not flying.torque.any()


def test_wheel_speeds_are_optional(bench):
    bench.rpm[:] = math.nan
    bench.aim(20, -20, 0)
    bench.command(ARM, 1)
    assert set(bench.vectors()) == {"RW_TRQ", "CTL_CMD"}
    assert bench.torque[0] == np.float32(0.123)


def test_full_wheel_can_only_unload(flying):
    flying.rpm[0] = -3100
    flying.run(0.02)
    assert flying.torque[0] == 0
    flying.aim(-30, 0, 0)
    assert flying.torque[0] == np.float32(-0.123)


def test_arming_with_no_target_holds_the_present_attitude(bench):
    bench.angle[:] = np.radians([5, -10, 270])
    bench.run(0.02)
    bench.command(ARM, 1)
    assert bench.armed
    assert not bench.torque.any()
    assert angles_of(only("ATTITUDE_TARGET", bench.heard)[-1].q) == pytest.approx((5, -10, -90))


def test_target_beyond_the_tilt_limit_is_refused(bench):
    for target in [(40, -40, 170), (40.1, 0, 0), (0, -40.1, 0), (180, 0, 0)]:
        assert angles_of(bench.aim(*target)) == pytest.approx((40, -40, 170), abs=1e-3)


@pytest.mark.parametrize("q", [(0, 0, 0, 0), (math.nan, 0, 0, 0), (1, 0, 0, math.inf)])
def test_target_that_is_no_rotation_is_refused(flying, q):
    flying.send(flying.mav.set_attitude_target_encode(0, 1, 1, 71, q, 0, 0, 0, 0))
    assert flown_kp(flying) == KP
    assert "refused" in only("STATUSTEXT", flying.heard)[0].text


@pytest.mark.parametrize("byte_us", [87, 1042])  # 115200 and 9600 baud
def test_listing_on_a_full_line_loses_nothing_and_misses_no_step(flying, byte_us):
    flying.command(STREAM, 30, 1000)
    flying.byte_us.value, flying.steps.value = byte_us, 0
    assert next(iter(listed(flying, 12))) == "CTL_HOLD"
    assert flying.steps.value == 12 * 50


def test_stream_is_never_faster_than_asked(bench):
    for asked_hz, expected in [(200, 50), (50, 50), (40, 25), (10, 10)]:
        assert bench.command(STREAM, 30, 1e6 / asked_hz) == ACCEPTED
        assert len(only("ATTITUDE", bench.run(1))) == expected
    assert bench.command(STREAM, 30, -1) == ACCEPTED
    assert not only("ATTITUDE", bench.run(1))
    assert bench.command(STREAM, 30, math.nan) == bench.command(ARM, 2) == DENIED
    assert bench.command(31010) == UNSUPPORTED


def test_time_runs_on_when_the_boards_clock_wraps(bench):
    bench.restart(2**32 - 500_000)
    assert set(np.diff([x.time_boot_ms for x in only("ATTITUDE", bench.run(1))])) == {40}


def test_battery_is_sent_only_if_measured(bench):
    assert not only("SYS_STATUS", bench.run(1))
    bench.battery[0] = 11.1
    (status,) = only("SYS_STATUS", bench.run(1))
    assert (status.voltage_battery, status.battery_remaining) == (11100, -1)


def test_held_gains_fly_only_on_release(flying):
    flying.write("CTL_HOLD", 1)
    assert flying.write("ROLL_KP", 3, STAGING) == 3
    assert flown_kp(flying) == KP
    flying.write("CTL_HOLD", 0)
    assert flown_kp(flying) == 3


def test_staged_write_after_a_lapsed_hold_is_refused(flying):
    flying.write("CTL_HOLD", 1)
    flying.write("ROLL_KP", 3, STAGING)
    flying.run(4.8)
    assert flying.read("CTL_HOLD") == 1
    flying.run(0.2)
    assert flying.read("CTL_HOLD") == 0
    assert flying.write("ROLL_KP", 3, STAGING) == KP == flown_kp(flying)
    assert flying.write("CTL_LAW", 1, STAGING) == 0
    assert flying.write("ROLL_KP", 3) == 3 == flown_kp(flying)


def test_trial_runs_out_to_the_oldest_set_and_says_so(flying):
    flying.upload(ROLL_KP=3, CTL_TRIAL=60)
    flying.upload(ROLL_KP=4, CTL_TRIAL=2)
    assert flying.read("CTL_TRIAL") == pytest.approx(1.96, abs=0.02)
    flying.write("CTL_HOLD", 1)
    flying.run(1.8)
    assert flown_kp(flying) == 4
    (told,) = only("PARAM_VALUE", flying.run(0.2))
    assert (told.param_id, told.param_value) == ("CTL_TRIAL", 0)
    assert flown_kp(flying) == KP
    assert flying.read("CTL_HOLD") == 0


@pytest.mark.parametrize(("word", "kp"), [(0, 3), (-1, KP)])
def test_trial_is_kept_or_taken_back(flying, word, kp):
    flying.upload(ROLL_KP=3, CTL_TRIAL=2)
    assert 0 < flying.write("CTL_TRIAL", 100) < 2
    assert flying.write("CTL_TRIAL", word) == 0
    assert flown_kp(flying) == kp
    flying.run(3)
    assert flown_kp(flying) == kp


def test_parameters_behave_as_the_virtual_platforms_do(bench, airbearing):
    table, chance = ParameterTable(airbearing, starting_gains(airbearing), 1), random.Random(5)
    assert listed(bench) == {x: table.read(x) for x in table.names if not x.startswith("SIM_")}
    names = ["CTL_HOLD", "CTL_TRIAL"] * 3 + ["CTL_LAW", "CTL_LOSS_S", "YAW_KD", "ROLL_SMC_LAYER"]
    names += ["PITCH_SMC_LAMBDA", "ROLL_MR_OVER", "CTL_TICKET"]
    for _ in range(1500):
        name, staged = chance.choice(names), chance.random() < 0.3
        value = chance.choice([0, 0, 0, 1, 1, -1, 2, 0.5, 95, 4000, 2e9, math.nan])
        if name == "CTL_TICKET":
            value += table.read(name) + chance.choice([0, 128])
        component = STAGING if staged else chance.choice([190, 190, 190, 191])
        table.write(name, as_float32(value), staged_only=staged, source=(255, component))
        echoed = bench.write(name, value, component)
        assert echoed == pytest.approx(table.read(name), abs=0.02 if name == "CTL_TRIAL" else 0)
        bench.run(pause := chance.choice([0.02] * 40 + [5.2]))
        table.age(0.04 + pause)


def test_unknown_law_and_a_rate_limit_of_zero_are_refused(bench):
    assert [bench.write("CTL_LAW", code) for code in (5, 6, 3.5, 8, 259, -1)] == [5] * 6
    assert [bench.write("YAW_RATE_MAX", limit) for limit in (20, 0, -5)] == [20] * 3


def test_lost_link_holds_the_target_unless_told_to_disarm(flying):
    flying.run(10)
    assert flown_kp(flying) == KP
    flying.write("CTL_LOSS_S", 2)
    for _ in range(3):
        flying.send(flying.mav.heartbeat_encode(6, 8, 0, 0, 4), 1.9)
    assert flying.armed
    flying.run(0.2)
    assert not flying.armed
    assert not flying.torque.any()


def test_only_stored_gains_outlast_a_reset(flying):
    flying.upload(ROLL_KP=3, CTL_LAW=2, CTL_LOSS_S=7)
    flying.steps.value = 0
    assert flying.command(STORE, 1, seconds=1) == ACCEPTED
    assert flying.steps.value == 50
    flying.upload(ROLL_KP=4, CTL_TRIAL=60)
    assert flying.command(STORE, 1) == DENIED
    flying.restart()
    names = "ROLL_KP", "CTL_LAW", "CTL_LOSS_S", "CTL_TRIAL"
    assert [flying.read(name) for name in names] == [3, 2, 7, 0]
    flying.write("CTL_HOLD", 1)
    assert flying.command(STORE, 1) == DENIED


@pytest.mark.parametrize("law", [3, 4])
def test_rate_loops_gains_are_kept_within_the_same_eeprom(bench, law):
    before = listed(bench, 1)
    changes = {
        "ROLL_RATE_KP": 3,
        "PITCH_RATE_KD": 4,
        "YAW_RATE_MAX": 5,
        "YAW_KD": 6,
        "CTL_LAW": law,
    }
    for _ in range(2):  # into both copies
        bench.upload(**changes)
        assert bench.command(STORE, 1, seconds=1) == ACCEPTED
    bench.restart()
    assert listed(bench, 1) == before | changes
    assert (bench.eeprom[2 * 215 :] == 0xFF).all()  # on the host, a copy has 3 bytes of padding


def test_rate_target_and_attitude_target_leave_each_other_alone(bench):
    def echoes(messages):
        return [(x.type_mask, x.body_yaw_rate) for x in only("ATTITUDE_TARGET", messages)]

    bench.upload(CTL_LAW=3, YAW_RATE_KP=0.5, YAW_RATE_KI=0)
    bench.rate[2] = 0.25
    bench.command(ARM, 1)
    assert bench.vectors()["CTL_CMD"] == (0, 0, -0.125)  # with no target, it stops the turn
    assert echoes(bench.send(bench.target([5, 0, 30]))) == [(71, 0)]
    assert echoes(bench.send(bench.rate_target([0, 0, 0.75]))) == [(128, 0.75)]
    for unchanged in ([0, 0, math.nan], 128), ([0, 0, 1e4], 128), ([0, 0, 2], 128 + 4):
        assert echoes(bench.send(bench.rate_target(*unchanged))) == [(128, 0.75)]
    assert echoes(bench.run(1)) == [(128, 0.75)]
    assert bench.vectors()["CTL_CMD"] == (0, 0, 0.25)
    bench.upload(CTL_LAW=0)
    (echo,) = only("ATTITUDE_TARGET", bench.run(1))
    assert angles_of(echo.q) == pytest.approx((5, 0, 30))


def test_only_the_rate_law_flies_without_angles(bench):
    bench.angle[:] = math.nan
    bench.run(0.02)
    assert bench.command(ARM, 1) == DENIED
    bench.upload(CTL_LAW=3)
    bench.rate[0] = 0.1
    assert bench.command(ARM, 1) == ACCEPTED
    assert bench.torque[0] < 0
    bench.upload(CTL_LAW=4)
    assert not bench.armed
    assert not bench.torque.any()


def test_power_cut_while_storing_leaves_one_whole_set(bench):
    kept, outcomes = (KP, 16.34), []
    for number in range(1, 500):
        bench.upload(ROLL_KP=number, YAW_KD=-number)
        bench.send(bench.order(STORE, 1), 0.8 if number == 1 else 0.005 * (number % 20 + 1))
        confirmed = only("COMMAND_ACK", bench.heard)
        bench.restart()
        found = bench.read("ROLL_KP"), bench.read("YAW_KD")
        assert found in [(number, -number)] + ([] if confirmed else [kept])
        outcomes.append(found == kept)
        kept = found
    assert outcomes.count(True) > 20
    assert outcomes.count(False) > 256  # the generation wrapped


def test_gain_that_changes_while_storing_fails_the_command(bench):
    bench.send(bench.order(STORE, 1))
    bench.write("YAW_KD", 1)
    assert [x.result for x in only("COMMAND_ACK", bench.run(1))] == [FAILED]


def test_damaged_record_is_not_loaded(bench):
    bench.write("ROLL_KP", 3)
    bench.command(STORE, 1, seconds=1)
    bench.eeprom[5] ^= 1
    bench.restart()
    assert bench.read("ROLL_KP") == KP


def test_stop_is_found_after_any_garbage(flying):
    chance, stop = random.Random(1), flying.order(ARM, 0, 21196).pack(flying.mav)
    for _ in range(300):
        assert flying.command(ARM, 1) == ACCEPTED
        assert flying.torque.any()
        junk = bytes(chance.choices([0xFD, 0xFE, 0, 76, 23, 255, 9], k=chance.randrange(200)))
        # A broken frame may swallow what follows until its stated length has come.
        flying.run(0.04, junk + stop[: chance.randrange(len(stop))] + stop + bytes(76))
        assert not flying.torque.any()


def test_mavlink_1_is_taken_and_another_systems_command_is_not(flying):
    old = mavlink1.MAVLink(None, 255, 190)
    for system, armed in [(2, True), (1, False)]:
        flying.run(0.04, old.command_long_encode(system, 1, ARM, *[0] * 8).pack(old))
        assert flying.armed == armed
