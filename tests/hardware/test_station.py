"""The station against the virtual platform, in virtual time."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.mavlink.framing import Encoder, Framer
from hardware.session.session import Session
from model.base.errors import InputError
from model.base.samples import Samples
from model.config.manoeuvre import Manoeuvre


class Bench:
    """With `hardware`, the platform's heartbeats lose their simulator mark on the way."""

    def __init__(self, platform, hardware=False):
        self.platform, self.hardware, self.deaf = platform, hardware, False
        self.station = Session(lambda reading: None, lambda: None)
        self.now, self.batches, self.events, self.sent = 0.0, [], [], []
        self.encode = Encoder(1, 1)

    def run(self, seconds):
        for _ in range(round(seconds / 0.02)):
            self.now += 0.02
            asked = self.station.outgoing(self.now)
            self.sent += [frame.message() for frame in Framer().feed(asked)]
            data = self.platform.receive(b"" if self.deaf else asked) + self.platform.advance(0.02)
            self.station.receive(self.disguised(data) if self.hardware else data, self.now)
            samples, events = self.station.collect(self.now)
            self.batches.append(samples)
            self.events += events
        return self

    def disguised(self, data):
        frames = []
        for frame in Framer().feed(data):
            if frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                beat = frame.message()
                beat.base_mode &= ~mavlink.MAV_MODE_FLAG_HIL_ENABLED
                frame = frame._replace(whole=self.encode(beat))
            frames.append(frame.whole)
        return b"".join(frames)

    @property
    def commands(self):
        return [(m.command, m.param1, m.param2) for m in self.sent if hasattr(m, "command")]

    @property
    def warnings(self):
        return [event.text for event in self.events if event.kind == "warning"]


def test_stop_overtakes_the_queue_and_repeats_until_it_is_heard(virtual):
    bench = Bench(virtual).run(0.1)
    bench.station.arm()
    bench.run(0.1)
    bench.sent, bench.deaf = [], True
    bench.station.set_stream_rate(20)
    bench.station.arm()
    bench.station.stop()
    bench.run(4)
    assert bench.commands[0] == (400, 0, 21196)
    assert (400, 1, 0) not in bench.commands
    assert virtual.rig.armed
    assert any("STOP" in text for text in bench.warnings)
    assert any("stream rate" in text for text in bench.warnings)
    bench.deaf = False
    bench.run(0.1).sent.clear()
    assert (virtual.rig.armed, bench.run(1).commands) == (False, [])


def test_late_acknowledgement_of_arming_does_not_settle_a_stop(virtual):
    bench = Bench(virtual).run(0.1)
    bench.station.arm()
    late = virtual.receive(bench.station.outgoing(bench.now))
    bench.station.stop()
    bench.station.outgoing(bench.now)  # lost
    bench.station.receive(late, bench.now)
    bench.run(0.2)
    assert not virtual.rig.armed


def test_hardware_is_never_armed_or_placed_unasked(virtual, airbearing):
    bench = Bench(virtual, hardware=True)
    bench.station.arm()
    bench.station.place((0, 0, 0))
    bench.run(0.5)
    with pytest.raises(InputError, match="not armed"):
        bench.station.run_manoeuvre(airbearing.manoeuvre)
    assert (bench.commands, len(bench.warnings)) == ([], 2)


def test_hardware_rests_at_the_start_and_then_follows_the_manoeuvre(virtual, airbearing):
    manoeuvre = Manoeuvre(
        start_deg=(5, 0, -40),
        target_deg=(0, 0, -30),
        duration_s=4,
        steps=[{"at_s": 2, "target_deg": (3, 0, -30)}],
        sine_amplitude_deg=(0, 2, 0),
    )
    for name, value in {"PITCH_KP": 12, "PITCH_KD": 10}.items():
        virtual.parameters.write(name, value)
    virtual.rig.set_gains(virtual.parameters.gains)
    bench = Bench(virtual, hardware=True).run(0.1)
    bench.station.arm()
    bench.run(0.1).station.run_manoeuvre(manoeuvre)
    progress = bench.run(25).station.pilot.progress
    assert (progress.phase, bench.warnings) == ("done", [])
    flown = Samples.joined(bench.batches).between(progress.began_s, progress.began_s + 4)
    assert flown.angles_deg[0] == pytest.approx(manoeuvre.start_deg, abs=2)
    assert np.abs(flown.rates_deg_s[0]).max() < 0.5
    for index in (25, 90, 110, 190):
        wanted = manoeuvre.target_at(index * 0.02)
        assert flown.targets_deg[index] == pytest.approx(wanted, abs=0.06)


@pytest.mark.parametrize("interrupt", [Session.stop, lambda station: station.aim((1, 2, 3))])
def test_operator_takes_over_from_a_manoeuvre(virtual, airbearing, interrupt):
    bench = Bench(virtual).run(0.1)
    bench.station.run_manoeuvre(airbearing.manoeuvre)
    assert bench.run(0.2).station.pilot.progress.phase == "flying"
    interrupt(bench.station)
    assert bench.run(0.2).station.pilot.progress.phase == "cancelled"


def test_refusal_becomes_a_warning_and_silence_ends_presence(virtual):
    bench = Bench(virtual).run(0.1)
    bench.station.place((80, 0, 0))
    assert bench.run(0.1).warnings == ["the platform refused the attitude to be placed at"]
    bench.station.collect(bench.now + 4)
    status = bench.station.status(bench.now + 4)
    assert (status.present, status.problem) == (False, "nothing heard for 4 s")
