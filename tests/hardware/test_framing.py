import random
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.sample_ring import SampleRing
from hardware.mavlink.framing import Encoder, Framer, packets
from hardware.mavlink.sample_decoder import MOST_SIGNALS, SampleDecoder
from model.base.samples import Samples


def attitude(boot_ms, roll=0.1):
    return mavlink.MAVLink_attitude_message(boot_ms, roll, 0.2, 0.3, 0, 0, 0)


def vector(name, time_us=0):
    return mavlink.MAVLink_debug_vect_message(name.encode(), time_us, 1, 2, 3)


@pytest.mark.parametrize("seed", range(5))
def test_garbage_costs_no_intact_frame_however_the_bytes_are_cut(seed):
    rng, encode, framer = random.Random(seed), Encoder(1, 1), Framer()
    stream = b""
    for number in range(300):
        frame = encode(attitude(number))
        stream += rng.choice([b"\xfd", b"\xfe", rng.randbytes(40), frame[:15], b""]) + frame
    times = []
    while stream:
        cut = rng.randint(1, 90)
        times += [frame.fields()[0] for frame in framer.feed(stream[:cut])]
        stream = stream[cut:]
        assert len(framer.pending) < 280
    assert times == list(range(300))


def test_frame_behind_a_false_header_does_not_wait_for_more_bytes():
    frame = Encoder(1, 1)(attitude(7))
    assert [each.whole for each in Framer().feed(b"\xfd\xff" + frame[2:10] + frame)] == [frame]


def test_version_one_and_signed_frames_are_read():
    sender = mavlink.MAVLink(None, 1, 1)
    old = attitude(1).pack(sender, force_mavlink1=True)
    sender.signing.secret_key, sender.signing.sign_outgoing = bytes(32), True
    frames = Framer().feed(old + attitude(2).pack(sender))
    assert [frame.message().time_boot_ms for frame in frames] == [1, 2]


def test_lost_frames_are_counted_but_another_dialects_are_not():
    encode = Encoder(1, 1)
    frames = [encode(attitude(number)) for number in range(6)]
    foreign = frames[1][:7] + b"\x11\x22\x33" + frames[1][10:]
    found = Framer().feed(frames[0] + foreign + frames[2] + frames[5])
    assert [frame.missed for frame in found] == [0, 0, 2]


def test_packets_fit_a_datagram_and_hold_whole_frames():
    encode = Encoder(1, 1)
    pieces = list(packets(b"".join(encode(attitude(number)) for number in range(200))))
    assert max(map(len, pieces)) <= 1200
    assert sum(len(mavlink.MAVLink(None).parse_buffer(piece)) for piece in pieces) == 200


def assemble(*messages):
    reboots = []
    assembler = SampleDecoder(lambda: reboots.append(1))
    for frame in Framer().feed(b"".join(map(Encoder(1, 1), messages))):
        assembler.handlers[frame.message_id](frame)
    return assembler.take(), len(reboots)


def test_clock_wrap_is_no_reboot():
    samples, reboots = assemble(attitude(2**32 - 10), attitude(10))
    assert (samples.duration_s, reboots) == (pytest.approx(0.02), 0)


def test_time_runs_on_through_a_reboot_and_a_late_sample_is_dropped():
    samples, reboots = assemble(*map(attitude, (9000, 9040, 9020, 500)))
    assert (samples.time_s.tolist(), reboots) == ([9.0, 9.04, 9.54], 1)


def test_vector_refines_the_time_and_is_forgotten_when_it_stops():
    samples, _ = assemble(vector("RW_RPM", 1200), attitude(1), attitude(500), attitude(2000))
    assert samples.time_s.tolist() == [0.0012, 0.5, 2.0]
    np.testing.assert_equal(samples.wheels_rpm[:, 1], [2, 2, np.nan])


def test_signals_are_bounded_and_infinity_is_unknown():
    samples, _ = assemble(attitude(0), *(vector(f"S{n}") for n in range(99)), attitude(1, np.inf))
    assert len(samples.signals) == MOST_SIGNALS
    np.testing.assert_equal(samples.signal("S0"), [[np.nan] * 3, [1, 2, 3]])
    assert np.isnan(samples.angles_deg[1, 0])


def test_quaternion_attitude_is_accepted():
    half = np.radians(30) / 2
    turned = (np.cos(half), 0, 0, np.sin(half))
    samples, _ = assemble(mavlink.MAVLink_attitude_quaternion_message(5, *turned, 0, 0, 1))
    assert samples.table[0, 1:7] == pytest.approx([0, 0, 30, 0, 0, np.degrees(1)])


def test_ring_keeps_the_newest_in_order_with_contiguous_columns():
    ring = SampleRing(capacity=50)
    assert len(ring.latest(1)) == len(ring.since(0)) == 0
    for first in range(0, 200, 5):
        times = np.arange(first, first + 5.0)[:, None]
        ring.append(Samples(times.repeat(16, 1), {"S": times.repeat(3, 1)} if first > 180 else {}))
        assert ring.since(0).time_s.tolist() == list(range(max(first - 45, 0), first + 5))
    newest = ring.latest(20)
    assert newest.time_s.tolist() == list(range(179, 200))
    assert newest.angles_deg[:, 1].flags.c_contiguous
    np.testing.assert_equal(newest.signal("S")[:, 0], [np.nan] * 6 + list(range(185, 200)))


def test_ring_takes_memory_as_it_fills_and_loses_nothing_as_it_grows():
    def append(first, last):
        times = np.arange(first, last, dtype=float)
        ring.append(Samples(times[:, None].repeat(16, 1), {}, {"late": times} if first else {}))

    tracemalloc.start()
    SampleRing().append(Samples.blank(10))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 500_000  # bytes; a full one takes 17 million
    ring = SampleRing(capacity=5000)
    for first, last in pairwise([0, 1000, 1024, 1025, 4500, 5200, 12_000]):
        append(first, last)
        kept, times = ring.since(0), np.arange(max(last - 5000, 0), last)
        np.testing.assert_equal(kept.table, times[:, None].repeat(16, 1))
        np.testing.assert_equal(kept.channel("late"), np.where(times < 1000, np.nan, times))
