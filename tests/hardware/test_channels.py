"""Channels, numbered wheels and rate targets on the wire, built and read with pymavlink."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.sample_ring import SampleRing
from hardware.mavlink.sample_decoder import MOST_CHANNELS
from hardware.session.guard_monitor import GuardMonitor
from model.base.errors import InputError
from model.config.manoeuvre import Manoeuvre
from model.config.platform import load_platform
from tests.hardware.test_survival import BEAT, Fed, attitude

NAN = math.nan


def vector(name, *values):
    return mavlink.MAVLink_debug_vect_message(name.encode(), 0, *values)


def named(name, value):
    whole = isinstance(value, int)
    kind = (
        mavlink.MAVLink_named_value_int_message
        if whole
        else mavlink.MAVLink_named_value_float_message
    )
    return kind(0, name.encode(), value)


def newest(samples):
    return {name: values[-1] for name, values in samples.channels.items()}


def warnings(fed):
    return [event.text for event in fed.events if event.kind == "warning"]


def test_named_values_are_channels_from_when_they_appear_until_they_are_stale():
    fed, ring = Fed(), SampleRing()
    ring.append(fed(attitude(0), named("BATT", 12.4), attitude(10)))
    ring.append(fed(named("TICKS", 2_000_000_001), attitude(20), attitude(9000), attitude(11_000)))
    channels = ring.latest(60).channels
    np.testing.assert_equal(channels["BATT"], [NAN, 12.4, 12.4, 12.4, NAN])
    np.testing.assert_equal(channels["TICKS"], [NAN, NAN, 2_000_000_001, 2_000_000_001, NAN])


def test_value_named_like_a_column_leaves_that_column_alone():
    samples = Fed()(named("roll_deg", 7.0), attitude(0, roll=math.pi / 2))
    assert (samples.angles_deg[0, 0], newest(samples)) == (pytest.approx(90), {"roll_deg": 7})


def test_too_many_names_are_dropped_with_a_few_warnings_and_the_wheels_still_arrive():
    fed = Fed()
    flood = [named(f"V{n}", 1.0) for n in range(500)] + [
        vector(f"S{n}", 0, 0, 0) for n in range(99)
    ]
    samples = fed(*flood, vector("RW_RPM", 1, 2, 3), attitude(0))
    assert (len(samples.channels), samples.wheels_rpm[0].tolist()) == (MOST_CHANNELS, [1, 2, 3])
    assert f"'V{MOST_CHANNELS}' is dropped" in warnings(fed)[0]
    assert len(warnings(fed)) <= 5


def test_eight_wheels_and_the_commands_arrive_under_their_names():
    samples = Fed()(
        *(vector("RW_RPM", 1, 2, 3), vector("RW_RPM2", 4, 5, 6), vector("RW_RPM3", 7, 8, 0)),
        *(vector("RW_TRQ2", 0.5, NAN, NAN), vector("CTL_CMD", NAN, NAN, -40), attitude(0)),
    )
    wheels = {f"wheel_{number}_rpm": number for number in range(1, 9)}
    assert newest(samples) == wheels | {"torque_4_nm": 0.5, "command_yaw": -40}
    assert (np.isnan(samples.wheels_rpm).all(), samples.signals) == (True, {})


def test_longer_samples_are_asked_for_less_often_before_they_crowd_the_line():
    fed = Fed(bytes_a_second=11_520)
    names = ("RW_RPM", "RW_RPM2", "RW_TRQ", "RW_TRQ2", "CTL_CMD")
    sample = [vector(name, 1, 1, 1) for name in names]
    size = sum(len(fed.encode(each)) for each in (*sample, attitude(0, 1, 1)))
    for ms in range(0, 300, 20):
        fed(*sample, attitude(ms, 1, 1), after=0.02)
    interval_us = [each.param2 for each in fed.sent() if each.get_type() == "COMMAND_LONG"][-1]
    assert 0.55 < size * 1e6 / interval_us / 11_520 <= 0.6


def test_rate_target_is_sent_in_radians_until_it_is_echoed():
    fed = Fed()
    fed.station.aim_rates((0, -90, 45))
    (sent,) = (each for each in fed.sent() if each.get_type() == "SET_ATTITUDE_TARGET")
    rates = sent.body_roll_rate, sent.body_pitch_rate, sent.body_yaw_rate
    assert (sent.type_mask, rates) == (128, pytest.approx((0, -math.pi / 2, math.pi / 4)))
    echo = mavlink.MAVLink_attitude_target_message(0, 128, [1, 0, 0, 0], *rates, 0)
    samples = fed(echo, attitude(0), after=0.5)
    assert samples.target_rates_deg_s[0].tolist() == [0, -90, 45]
    assert np.isnan(samples.targets_deg).all()
    assert "SET_ATTITUDE_TARGET" not in [each.get_type() for each in fed.sent()]


@pytest.mark.parametrize("rates", [(0, 0), (0, 0, NAN), (0, 0, 1e9), (0, 0, 31)])
def test_rate_target_that_is_unsound_or_beyond_the_guard_is_refused(airbearing, rates):
    station = Fed().station
    station.sentry = GuardMonitor(airbearing.edited(guards={"rate_deg_s": 30}))
    with pytest.raises(InputError, match="rate target"):
        station.aim_rates(rates)


def test_wheel_guard_watches_the_fourth_wheel():
    fed = Fed()
    fed.station.sentry = GuardMonitor(load_platform("pyramid").edited(guards={"wheel_rpm": 1000}))
    fed(vector("RW_RPM", 1, 2, 3), vector("RW_RPM2", -1200, NAN, NAN), attitude(0))
    assert warnings(fed) == ["wheel 4 speed of 1200 rpm passed its limit of 1000 rpm"]


def test_guards_leave_the_held_axes_alone():
    fed, guards = Fed(), {"tilt_deg": 5, "rate_deg_s": 10}
    fed.station.sentry = GuardMonitor(load_platform("hobby").edited(guards=guards))
    fed(attitude(0, roll=1, rate=1))
    assert not warnings(fed)
    fed(mavlink.MAVLink_attitude_message(10, 0, 0, 0, 0, 0, 1))
    assert warnings(fed)[0].startswith("yaw rate of 57.3")


@pytest.mark.parametrize(
    ("yaw_deg", "gyro_deg_s", "exact", "begins"),
    [
        (lambda t: 0.5, 1.0, True, True),  # a gyro's bias is no motion
        (lambda t: t % 3 - 1.5, 1.0, True, False),
        (lambda t: 6.0, 0.0, True, False),
        (lambda t: 6.0, 0.0, False, True),  # stuck in its dead band
        (lambda t: 40.0, 0.0, False, False),
    ],
)
def test_manoeuvre_begins_when_the_free_axes_rest_at_the_start(yaw_deg, gyro_deg_s, exact, begins):
    fed = Fed()
    fed.station.sentry = GuardMonitor(load_platform("hobby"))
    fed(mavlink.MAVLink_heartbeat_message(BEAT.type, 0, 128, 0, 4, 3))
    fed.station.run_manoeuvre(Manoeuvre(target_deg=(0, 0, 9), duration_s=60), exact_start=exact)
    for ms in range(0, 2900, 50):
        yaw, rate = np.radians([yaw_deg(ms / 1000), gyro_deg_s])
        fed(mavlink.MAVLink_attitude_message(ms, 0.1, 0, yaw, 0, 0, rate))  # it leans in roll
    assert (fed.station.pilot.progress.phase == "flying") == begins


@pytest.mark.parametrize(("target", "phase"), [(90, "flying"), (50, "approaching")])
def test_table_that_sticks_within_a_tenth_of_its_move_sets_out_in_the_end(target, phase):
    fed = Fed()
    fed.station.sentry = GuardMonitor(load_platform("hobby"))
    fed(mavlink.MAVLink_heartbeat_message(BEAT.type, 0, 128, 0, 4, 3))
    fed.station.run_manoeuvre(Manoeuvre(target_deg=(0, 0, target), duration_s=60))
    phases = []
    for ms in range(0, 17_000, 200):
        fed(mavlink.MAVLink_attitude_message(ms, 0, 0, math.radians(6), 0, 0, 0))
        phases.append(fed.station.pilot.progress.phase)
    assert (phases[70], phases[-1]) == ("approaching", phase)
    assert any("rests 6.0° from its start" in text for text in warnings(fed)) == (target == 90)
