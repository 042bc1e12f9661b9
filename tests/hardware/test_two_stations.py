"""Two stations on one platform, which is the C firmware or the virtual one, in virtual time."""

import random
import threading

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.upload import write_gains_verified
from hardware.mavlink.protocol import wire_values
from hardware.virtual.platform import VirtualPlatform
from tests.hardware.firmware.bench import Bench, only
from tests.hardware.firmware.lockstep import Station
from tests.hardware.firmware.toolchain import build_for_host

FIRST, OTHERS = (255, 190), [(254, 190), (255, 191), (1, 240), (2, 1)]


@pytest.fixture(scope="module")
def library(airbearing, tmp_path_factory):
    return build_for_host(tmp_path_factory.mktemp("firmware"), airbearing)


@pytest.fixture(params=["firmware", "virtual"])
def table(request, airbearing):
    """A function that gives the platform some bytes and some time, and returns what it sent."""
    if request.param == "firmware":
        return Bench(request.getfixturevalue("library")).exchange
    platform = VirtualPlatform(airbearing, airbearing.gain_sets["iae"])
    return lambda seconds, data: platform.receive(data) + platform.advance(seconds)


class Peer:
    """Another program's station, on pymavlink alone."""

    def __init__(self, table, source):
        self.table, self.mav = table, mavlink.MAVLink(None, *source)
        self.mav.robust_parsing = True

    def send(self, message, seconds=0.05):
        return self.mav.parse_buffer(self.table(seconds, message.pack(self.mav))) or []

    def write(self, name, value):
        answers = self.send(self.mav.param_set_encode(1, 1, name.encode(), value, 9))
        return only("PARAM_VALUE", answers)[-1].param_value

    def arm(self):
        self.send(self.mav.command_long_encode(1, 1, 400, 0, 1, *[0] * 6))

    def sees_it_armed_after(self, seconds):
        for _ in range(2 * seconds):
            heard = self.send(self.mav.heartbeat_encode(6, 8, 0, 0, mavlink.MAV_STATE_BOOT), 0.5)
        return bool(only("HEARTBEAT", heard)[-1].base_mode & 128)


@pytest.mark.parametrize("source", OTHERS)
def test_only_the_station_that_armed_holds_off_the_loss_timer(table, source):
    first, other = Peer(table, FIRST), Peer(table, source)
    first.write("CTL_LOSS_S", 2)
    first.arm()
    assert first.sees_it_armed_after(4)
    assert other.sees_it_armed_after(1)
    assert not other.sees_it_armed_after(2)


def test_arming_again_takes_the_platform_over(table):
    first, other = Peer(table, FIRST), Peer(table, OTHERS[0])
    first.write("CTL_LOSS_S", 2)
    first.arm()
    other.arm()
    assert other.sees_it_armed_after(4)
    assert not first.sees_it_armed_after(3)


def test_second_slewdeck_with_the_same_ids_does_not_stand_in_for_the_first(table):
    Peer(table, FIRST).write("CTL_LOSS_S", 2)
    first = Station(table)
    first.session.arm()
    first.run(4)
    assert first.status.armed
    viewer = Station(table)
    assert viewer.status.armed
    viewer.run(3.5)
    assert not viewer.status.armed
    assert any("the link was lost" in event.text for event in viewer.events)


@pytest.mark.parametrize("source", [*OTHERS, (254, 25)])
def test_hold_takes_no_value_release_or_renewal_from_another_station(table, source):
    first, staging, other = (Peer(table, each) for each in (FIRST, (255, 25), source))
    before = first.write("YAW_KD", 7)
    first.write("CTL_HOLD", 1)
    assert staging.write("ROLL_KP", 3) == 3
    assert other.write("YAW_KD", 4) == before
    assert other.write("CTL_HOLD", 0) == 1
    for _ in range(4):
        other.write("CTL_HOLD", 1)
        table(1, b"")
    table(1, b"")
    assert staging.write("ROLL_KP", 5) == pytest.approx(12.54)  # the hold has lapsed


def test_ticket_opens_one_hold_and_only_in_its_turn(table):
    peer = Peer(table, (101, 25))
    for refused in (0, 1, 128 * 9 + 2, 128 * 9 + 1.5, 2**24 + 128 * 2, -127, float("nan")):
        assert peer.write("CTL_TICKET", refused) == 0
    assert peer.write("CTL_TICKET", 128 * 9 + 1) == 128 * 9 + 1
    assert peer.write("CTL_TICKET", 128 * 7 + 1) == peer.write("CTL_TICKET", 130) == 128 * 9 + 1
    assert peer.write("ROLL_KP", 3) == 3
    peer.write("CTL_HOLD", 0)
    peer.write("CTL_TICKET", 128 * 9 + 1)  # a late repeat
    assert peer.write("ROLL_KP", 4) == 3
    Peer(table, FIRST).write("CTL_HOLD", 1)  # which uses up a turn too
    assert peer.write("CTL_TICKET", 0) == 130


class Race:
    """Two uploads whose requests take turns by chance."""

    def __init__(self, table, seed):
        self._chance, self._table = random.Random(seed), table
        self.stations = [Station(table), Station(table)]
        self._turns = [threading.Semaphore(0), threading.Semaphore(0)]
        self._paused, self.results = threading.Semaphore(0), {}

    def _upload(self, index, gains):
        def ask(*request):
            self._paused.release()
            self._turns[index].acquire()
            return Station.ask(station, *request)

        station = self.stations[index]
        station.ask, result = ask, None
        try:
            result = write_gains_verified(station, gains)
        finally:
            self.results[index] = result
            self._paused.release()

    def run(self, sets, watch):
        threads = [threading.Thread(target=self._upload, args=each) for each in enumerate(sets)]
        for thread in threads:
            thread.start()
            self._paused.acquire()
        index, stickiness = 0, self._chance.choice([0.5, 0.9, 0.98])
        while len(self.results) < 2:
            if index in self.results or self._chance.random() > stickiness:
                index = index if 1 - index in self.results else 1 - index
            self._turns[index].release()
            self._paused.acquire()
            watch()
        for thread in threads:
            thread.join()


@pytest.mark.parametrize("seed", range(12))
def test_racing_uploads_with_the_same_ids_never_fly_a_mixed_set(airbearing, seed):
    old, *new = (airbearing.gain_sets[name] for name in ("iae", "ise", "zn"))
    platform, flown = VirtualPlatform(airbearing, old), [old]
    race = Race(lambda seconds, data: platform.receive(data) + platform.advance(seconds), seed)

    def watch():
        if platform.rig.gains != flown[-1]:
            flown.append(platform.rig.gains)

    race.run(new, watch)
    assert set(flown[1:]) <= set(new)  # nor did the loser put the old set back
    assert flown[1:]
    for index, result in race.results.items():
        if result.verified:
            assert result.previous == flown[flown.index(new[index]) - 1]
        else:
            assert new[index] not in flown or "another station" in result.message


def test_station_that_stalled_past_its_hold_leaves_the_next_ones_alone(table, airbearing):
    slow, quick = Station(table), Station(table)
    sets, requests = airbearing.gain_sets, []

    def stall_once(request, *rest):
        if getattr(request, "name", "") == "PITCH_KP" and not requests:
            requests.append(request)
            table(6, b"")
            quick.ask = meddle
            assert write_gains_verified(quick, sets["ise"]).verified
        return Station.ask(slow, request, *rest)

    def meddle(request, *rest):
        if getattr(request, "name", "") == "CTL_HOLD" and not request.value:
            table(0.05, slow.session.request(requests[0]))  # just before the release
        return Station.ask(quick, request, *rest)

    slow.ask = stall_once
    result = write_gains_verified(slow, sets["zn"])
    assert not result.verified
    assert "another station" in result.message
    assert wire_values(result.held) == wire_values(slow.gains()) == wire_values(sets["ise"])
