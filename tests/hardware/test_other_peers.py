"""MAVLink's command protocol, bridges, and vehicles that are no test tables."""

import socket

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.link import Link
from hardware.mavlink.framing import Encoder, Framer
from hardware.profiles.profile import Profile
from hardware.session import commands
from hardware.session.session import Session
from tests.hardware.plain_vehicle import PlainVehicle
from tests.hardware.test_survival import BEAT, Fed

ARMED = mavlink.MAVLink_heartbeat_message(45, 0, 128, 0, 4, 3)
FLYING_COPTER = mavlink.MAVLink_heartbeat_message(2, 3, 128, 5, 4, 3)


def ack(command, result):
    return mavlink.MAVLink_command_ack_message(command, result)


def commands_in(fed, seconds, *messages):
    sent = []
    for _ in range(round(seconds / 0.05)):
        sent += [each for each in fed.sent() if getattr(each, "command", 511) != 511]
        fed(*messages, after=0.05)
    return sent


def test_each_repeat_of_a_command_has_the_next_confirmation_number():
    fed = Fed()
    fed.station.order(commands.store())
    assert [each.confirmation for each in commands_in(fed, 1, BEAT)] == [0, 1, 2, 3]
    fed.station.stop()
    assert max(each.confirmation for each in commands_in(fed, 30, ARMED)) == 255


@pytest.mark.parametrize("finishes", [True, False])
def test_command_in_progress_is_awaited_and_not_repeated(finishes):
    fed, order, ends = Fed(), commands.store(), []
    order.on_done, order.on_failed = lambda _: ends.append(True), lambda: ends.append(False)
    fed.station.order(order)
    assert len(commands_in(fed, 8, ack(245, mavlink.MAV_RESULT_IN_PROGRESS))) == 1
    assert ends == []
    commands_in(fed, 6, ack(245, 0) if finishes else BEAT)
    assert ends == [finishes]


def test_stop_in_progress_is_still_repeated():
    fed = Fed()
    fed.station.stop()
    assert len(commands_in(fed, 1, ARMED, ack(400, mavlink.MAV_RESULT_IN_PROGRESS))) > 9


def test_arm_that_overtakes_a_stop_does_not_leave_it_confirmed():
    fed = Fed()
    fed.station.arm()
    fed.sent()
    fed.station.stop()
    commands_in(fed, 1, ack(400, 0), BEAT)
    assert fed.station.status(fed.now).stopping
    commands_in(fed, 1.5, ack(400, 0), BEAT)
    assert not fed.station.status(fed.now).stopping
    assert {each.param1 for each in commands_in(fed, 0.2, ARMED)} == {0}  # it came later still


def test_stop_after_an_arm_that_was_answered_is_confirmed_at_once():
    fed = Fed()
    fed.station.arm()
    commands_in(fed, 0.05, ack(400, 0), ARMED)
    fed.station.stop()
    commands_in(fed, 0.05, ack(400, 0), BEAT)
    assert not fed.station.status(fed.now).stopping


def test_bridge_speaks_neither_for_the_table_nor_for_its_stop():
    station, bridge = Session(lambda reading: None, lambda: None), Encoder(1, 240)
    station.receive(bridge(BEAT), 0)
    assert "only its bridge" in station.status(0).problem
    station.receive(Encoder(1, 1)(ARMED), 0)
    station.stop()
    assert Framer().feed(station.outgoing(0))[0].message().target_component == 1
    for now in range(1, 6):
        station.receive(bridge(ack(400, 0)) + bridge(BEAT), now)
        station.collect(now)
    status = station.status(5)
    assert (status.present, status.armed, status.stopping) == (False, True, True)


def test_each_datagram_holds_one_message(closing):
    far = closing.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    far.bind(("127.0.0.1", 0))
    far.settimeout(10)
    link = closing.enter_context(Link(f"udpout://127.0.0.1:{far.getsockname()[1]}"))
    far.sendto(Encoder(1, 1)(BEAT), far.recvfrom(999)[1])
    link.wait_until_present(10)
    link.aim((1, 2, 3))
    link.set_link_loss(3)
    link.set_stream_rate(10)
    assert {len(Framer().feed(far.recv(999))) for _ in range(8)} == {1}


class Copter(PlainVehicle):
    def send(self, message):
        if message.get_type() == "HEARTBEAT":
            message.type, message.autopilot = 2, 3
        super().send(message)


def test_copter_is_named_and_sent_no_command(closing, slewdeck, tmp_path):
    copter = closing.enter_context(Copter())
    copter.armed = True
    words = "--out", tmp_path / "run.mcap", "--arm", "--seconds", 0.1, "--timeout", 0.6
    run = slewdeck("record", copter.url, *words)
    assert (run.code, "multicopter" in run.err, copter.armed) == (1, True, True)
    assert {each.get_type() for each in copter.heard} == {"HEARTBEAT"}


def test_table_that_poses_as_a_copter_is_flown_with_a_profile(closing, connect, until):
    copter = closing.enter_context(Copter())
    profile = Profile.parse({"mavlink": {"test_table": True}}, "test")
    connect(copter.url, dialect=profile).arm()
    until(lambda: copter.armed)


def test_stop_is_not_forced_on_whatever_has_not_been_heard_yet():
    station = Session(lambda reading: None, lambda: None)
    station.stop()
    first = Framer().feed(station.outgoing(0))[0].message()
    assert (first.command, first.param1, first.param2) == (400, 0, 0)
    station.receive(Encoder(1, 1)(FLYING_COPTER), 0.5)
    assert [frame.message_id for frame in Framer().feed(station.outgoing(1))] == [0]


def test_copter_that_takes_the_tables_place_is_not_stopped():
    fed = Fed()
    fed(FLYING_COPTER)
    fed.station.stop()
    assert (commands_in(fed, 1, FLYING_COPTER), fed.station.present) == ([], False)
