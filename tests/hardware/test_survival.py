"""Unplugging, restarts, signing, pacing, guards and trials, on real transports."""

import hashlib
import math
import os
import random
import socket
import threading
from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.link import Link
from hardware.connection.upload import end_trial, upload_gains
from hardware.mavlink.framing import Encoder, Framer
from hardware.mavlink.signing import Key
from hardware.session.guard_monitor import GuardMonitor
from hardware.session.session import Session
from hardware.transports.ports import Port, same_adapter
from hardware.virtual.platform import VirtualPlatform
from model.base.errors import InputError, JobError
from model.laws.gains import write_gains

BEAT = mavlink.MAVLink_heartbeat_message(45, 0, 0, 0, 3, 3)


def attitude(ms, roll=0.0, rate=0.0):
    return mavlink.MAVLink_attitude_message(ms % 2**32, roll, 0, 0, rate, 0, 0)


def kinds(link):
    return [event.kind for event in link.events()]


class Fed:
    """A session that is fed messages by hand."""

    def __init__(self, **options):
        self.station = Session(lambda reading: None, lambda: None, **options)
        self.encode, self.now, self.events = Encoder(1, 1), 0.0, []
        self(BEAT)

    def __call__(self, *messages, after=0.01):
        self.now += after
        self.station.receive(b"".join(map(self.encode, messages)), self.now)
        samples, events = self.station.collect(self.now)
        self.events += events
        return samples

    def sent(self):
        return [frame.message() for frame in Framer().feed(self.station.outgoing(self.now))]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="it counts descriptors in /proc")
def test_fifty_replugs_resume_each_time_and_leak_nothing(tmp_path, until):
    import tty

    device, encode = tmp_path / "ttyTable", Encoder(1, 1)

    def plug():
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        device.symlink_to(os.ttyname(theirs))
        return ours, theirs

    def counts():
        return len(list(Path("/proc/self/fd").iterdir())), threading.active_count()

    before, ends, seen = counts(), plug(), set()
    with Link(f"serial://{device}:115200") as link:
        for turn in range(1, 52):

            def streaming(ends=ends, turn=turn):
                os.write(ends[0], encode(BEAT) + encode(attitude(100 * turn)))
                return link.status.live and link.status.time_s == turn / 10

            until(streaming)
            seen.add(counts())
            device.unlink()
            for end in ends:
                os.close(end)
            assert "is no longer connected" in until(lambda: link.status.problem)
            assert not link.status.live
            ends = plug() if turn <= 50 else ()
        until(lambda: kinds(link).count("gap") == 51)
    assert (len(seen), counts()) == (1, before)


def test_stop_given_while_the_line_is_down_arrives_when_it_is_back(serve, connect, virtual, until):
    server = serve("tcpin://:0")
    link = connect(server.url.replace("in:", "out:"))
    link.arm()
    until(lambda: link.status.armed)
    server.close()
    until(lambda: link.status.problem)
    link.stop()
    serve(server.url)
    until(lambda: link.status.live and not virtual.rig.armed)


def test_adapter_is_known_by_its_identity_not_its_name():
    ours = Port("/dev/ttyUSB0", "", (0x0403, 0x6001, "A1"), "1-1")
    stranger = ours._replace(usb=(0x0403, 0x6001, "B2"))
    moved = ours._replace(device="/dev/ttyUSB1", socket="1-4")
    assert same_adapter(ours, [stranger, moved]) == moved
    assert same_adapter(ours, [stranger]) is None
    nameless = ours._replace(usb=(0x1A86, 0x7523, None))
    assert same_adapter(nameless, [nameless._replace(socket="1-4")]) is None
    assert same_adapter(nameless, [nameless._replace(device="COM9")]).device == "COM9"


def test_restart_is_marked_and_only_stored_gains_outlive_it(connect, airbearing, until):
    link, sets = connect("sim://airbearing?speed=20"), airbearing.gain_sets
    assert upload_gains(link, sets["zn"]).verified
    link.store_gains()
    assert upload_gains(link, sets["ise"]).verified
    link.arm()
    until(lambda: link.status.armed and link.status.time_s > 3)
    link.restart_simulator()
    until(lambda: "reboot" in kinds(link) and link.gains == sets["zn"])
    assert not link.status.armed
    assert np.all(np.diff(link.latest(100).time_s) >= 0)


@pytest.mark.parametrize(("before_ms", "restarts"), [(2**32 - 20, False), (2**32 - 10**7, True)])
def test_wrap_of_the_clock_is_told_from_a_restart(before_ms, restarts):
    fed = Fed()
    times = fed(attitude(before_ms), attitude(20)).time_s
    assert np.diff(times) == pytest.approx(0.02 if restarts else 0.04, abs=1e-6)
    assert ("reboot" in [event.kind for event in fed.events]) == restarts


@pytest.mark.parametrize("ran_ms", [240, 500, 1000, 1500])
@pytest.mark.parametrize("phase_ms", [0, 7])
def test_restart_soon_after_the_last_is_noticed_once(ran_ms, phase_ms):
    fed = Fed()
    before = fed(*map(attitude, range(0, ran_ms, 20))).time_s
    fed.encode = Encoder(1, 1)  # a board numbers its frames afresh
    after = fed(*(attitude(ms, roll=0.1) for ms in range(phase_ms, 2000, 20))).time_s
    assert [event.kind for event in fed.events] == ["reboot"]
    assert len(after) >= 90
    assert np.all(np.diff([*before, *after]) >= 0)


@pytest.mark.parametrize("together", [1, 10])
def test_samples_that_are_delayed_or_come_twice_are_no_restart(together):
    fed, draw = Fed(), random.Random(together)
    frames = [fed.encode(attitude(ms)) for ms in range(0, 30_000, 20)]
    packets = [
        (20 * at + draw.uniform(0, 500), b"".join(frames[at : at + together]))
        for at in range(0, len(frames), together)
        for _ in range(draw.choice([1, 1, 2]))
    ]
    fed.station.receive(b"".join(packet for _, packet in sorted(packets)), fed.now)
    assert np.all(np.diff(fed().time_s) >= 0)
    assert fed.events == []


def test_samples_that_stop_are_stale_though_heartbeats_go_on():
    fed = Fed()
    fed(attitude(0))
    assert fed.station.status(fed.now).live
    fed(BEAT, after=1.5)
    status = fed.station.status(fed.now)
    assert (status.present, status.live, fed.events[-1].kind) == (True, False, "gap")


def test_invalid_samples_are_counted_and_trip_no_guard(airbearing):
    fed = Fed()
    fed.station.sentry = GuardMonitor(
        airbearing.edited(guards={"rate_deg_s": 5, "tilt_action": "stop"})
    )
    samples = fed(attitude(0), attitude(10, math.nan), attitude(20, math.inf, -math.inf))
    assert not np.isinf(samples.table).any()
    status = fed.station.status(fed.now)
    assert (status.invalid, status.alarms, fed.events) == (2, (), [])


@pytest.mark.parametrize(
    ("action", "sent"),
    [("warn", []), ("level", ["SET_ATTITUDE_TARGET"]), ("stop", ["COMMAND_LONG"])],
)
def test_guard_warns_once_and_acts(airbearing, action, sent):
    fed = Fed()
    fed.station.sentry = GuardMonitor(
        airbearing.edited(guards={"tilt_deg": 30, "tilt_action": action})
    )
    for ms, degrees in enumerate([29, -31, -32, -29]):
        fed(attitude(ms, math.radians(degrees)))
    assert [m.get_type() for m in fed.sent() if m.get_type() != "HEARTBEAT"] == sent
    (warning,) = [event.text for event in fed.events if event.kind == "warning"]
    assert warning.startswith("roll tilt of 31° passed its limit of 30°")
    stop = fed.station.status(fed.now).guard_stop
    assert (stop and stop.text) == (warning if action == "stop" else None)
    fed(attitude(9, math.radians(20)))
    assert fed.station.status(fed.now).alarms == ()


def test_target_or_manoeuvre_beyond_the_tilt_limit_is_refused(connect, airbearing):
    link = connect("sim://airbearing")
    with pytest.raises(InputError, match="tilt limit of 40°"):
        link.aim((0, -41, 0))
    link.guard(airbearing.edited(guards={"tilt_deg": 21}))
    with pytest.raises(InputError, match="roll target of -22°"):
        link.run_manoeuvre(airbearing.manoeuvre)


@pytest.mark.parametrize(("baud", "hz"), [(57600, 29), (115200, 59), (921600, 200)])
def test_stream_rate_fits_the_baud_rate(baud, hz):
    (asked,) = [m for m in Fed(bytes_a_second=baud / 10).sent() if hasattr(m, "command")]
    assert (asked.command, 1e6 / asked.param2) == (511, pytest.approx(hz))


def test_battery_is_shown_while_it_is_sent():
    fed = Fed()
    fed(mavlink.MAVLink_sys_status_message(0, 0, 0, 0, 24300, -1, 81, 0, 0, 0, 0, 0, 0))
    assert fed.station.status(fed.now).battery == (24.3, 81)
    assert fed.station.status(fed.now + 11).battery is None


def test_udp_keeps_to_its_first_peer(closing, until):
    link = closing.enter_context(Link("udpin://:0"))
    address = ("127.0.0.1", int(link.url.rpartition(":")[2]))
    first, second = (closing.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "12")
    encode = Encoder(1, 1)
    first.sendto(encode(BEAT) + encode(attitude(10)), address)
    second.sendto(encode(attitude(20)), address)
    first.sendto(encode(attitude(30)), address)
    until(lambda: 0.03 in link.latest(1).time_s)
    assert link.latest(1).time_s.tolist() == [0.01, 0.03]


def test_signing_agrees_with_pymavlink_and_refuses_replays():
    peer = mavlink.MAVLink(None, 1, 1)
    peer.signing.secret_key, peer.signing.sign_outgoing = hashlib.sha256(b"lab").digest(), True
    assert peer.decode(bytearray(Encoder(255, 190, Key("lab"))(BEAT))).get_signed()
    signed, framer = BEAT.pack(peer), Framer(Key("lab"))
    assert [len(framer.feed(each)) for each in (signed, signed, Encoder(1, 1)(BEAT))] == [1, 0, 0]
    assert not Framer(Key("other")).feed(signed)


def test_signed_platform_obeys_only_its_key(serve, connect, airbearing):
    sets = airbearing.gain_sets
    url = serve("udpin://:0", VirtualPlatform(airbearing, sets["iae"], passphrase="lab")).url
    url = url.replace("in:", "out:")
    assert upload_gains(connect(url, key="lab"), sets["zn"]).verified
    with Link(url, key="guess") as link, pytest.raises(JobError, match="not signed with this key"):
        link.wait_until_present(0.5)


def test_trial_ends_by_itself_after_the_link_has_died(serve, connect, virtual, airbearing, until):
    link, sets = connect(serve("udpin://:0").url.replace("in:", "out:")), airbearing.gain_sets
    assert 0 < upload_gains(link, sets["zn"], trial_s=2).trial_s <= 2
    assert "still on trial" in upload_gains(link, sets["ise"]).message
    with pytest.raises(JobError, match="on trial"):
        link.store_gains()
    link.close()
    assert virtual.rig.gains == sets["zn"]
    until(lambda: virtual.rig.gains == sets["iae"])


@pytest.mark.parametrize(("keep", "flown"), [(True, "zn"), (False, "iae")])
def test_operator_ends_a_trial(connect, airbearing, keep, flown):
    link = connect("sim://airbearing")
    upload_gains(link, airbearing.gain_sets["zn"], trial_s=60)
    end_trial(link, keep=keep)
    assert (link.gains, link.trial_left_s) == (airbearing.gain_sets[flown], None)
    with pytest.raises(JobError, match="no gains are on trial"):
        end_trial(link, keep=True)


@pytest.mark.parametrize(("seconds", "armed"), [(0, True), (2, False)])
def test_platform_without_a_station_does_as_it_was_told(virtual, seconds, armed):
    virtual.parameters.write("CTL_LOSS_S", seconds)
    virtual.rig.set_armed(True)
    virtual.advance(3)
    assert virtual.rig.armed == armed


def test_nudge_gives_its_impulse_and_a_failed_wheel_stays_still(virtual):
    virtual.rig.place((0, 0, 0))
    virtual.rig.fail_wheels(4)
    virtual.rig.set_armed(True)
    virtual.rig.nudge((0, 0, 0.1), 0.5)
    samples = virtual.rig.advance(100, every=1)
    assert samples.rates_deg_s[-20:, 2].mean() == pytest.approx(math.degrees(0.05 / 1.77), rel=0.01)
    assert not samples.wheels_rpm[:, 2].any()


def test_commands_try_keep_list_and_undo(slewdeck, serve, virtual, airbearing, tmp_path, home):
    url, sets = serve("udpin://:0").url.replace("in:", "out:"), airbearing.gain_sets
    write_gains(path := tmp_path / "zn.toml", sets["zn"])
    assert slewdeck("upload", url, path, "--trial", 30, "--json").json["trial_s"] > 20
    assert slewdeck("gains", url, "--keep", "--store", "--json").json["gains"]["yaw"]["kp"] == 4.99
    (home / "history" / "0.toml").write_text("damaged")
    listed = slewdeck("history")
    assert ("zn.toml" in listed.out, "0.toml" in listed.err) == (True, True)
    assert slewdeck("upload", url, "--undo", 1).code == 0
    assert virtual.rig.gains == sets["iae"]

    write_gains(path, sets["zn"].but(kd=-1))
    refused = slewdeck("upload", url, path, "--platform", "airbearing")
    assert (refused.code, "UNSTABLE" in refused.err, virtual.rig.gains) == (2, True, sets["iae"])
