"""Uploads over a line that loses, spoils and reorders, is cut, or sees a restart."""

import math
import random

from hardware.connection.upload import write_gains_verified
from hardware.mavlink.framing import Framer
from hardware.session.commands import reading_of
from hardware.session.session import Session
from hardware.virtual.platform import VirtualPlatform

# What it starts with after a restart, what it flies, and what it is sent.
SETS = ("ise", "iae", "zn")


class Watched(VirtualPlatform):
    """It notes every set that it flies. It streams nothing, and time costs it no physics."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.flown = [self.rig.gains]
        self.rig.set_gains = self.fly
        self.rig.advance = lambda steps, every: None
        self.rig.fail_wheels = lambda which: None

    def fly(self, gains):
        self.rig.gains = gains
        self.flown.append(gains)

    def advance(self, seconds):
        self._stream_hz = 0.0
        return super().advance(seconds)


class TroubledLine:
    """An asker in virtual time. Its trouble comes at one of its requests."""

    def __init__(self, platform, trouble_at=math.inf, cut_s=0.0, restart=False):
        self.platform, self.now, self.requests = platform, 0.0, 0
        self.trouble_at, self.cut_s, self.restart = trouble_at, cut_s, restart
        self.cut_until, self.restarted_at = 0.0, -math.inf
        self.station, self.framer = Session(None, None), Framer()
        self.slow = platform.parameters.settings["SIM_JITTER"] > 0

    def ask(self, request, enough, patience_s):
        self.requests += 1
        if self.requests == self.trouble_at:
            self.cut_until = self.now + self.cut_s
            if self.restart:
                self.platform.restart()
                self.restarted_at = self.now
        up = self.now >= self.cut_until
        data = self.platform.receive(self.station.request(request) if up else b"")
        deadline, tick = self.now + patience_s, 0.04 if self.slow else patience_s
        while True:
            frames = self.framer.feed(data if self.now >= self.cut_until else b"")
            readings = [reading_of(f.message()) for f in frames if f.message_id == 22]
            if any(map(enough, readings)):
                return True
            if self.now >= deadline - 1e-9:
                return False
            self.now += tick
            data = self.platform.advance(tick)


def troubled_platform(airbearing, sets, seed, **faults):
    platform = Watched(airbearing, sets[0], fault_seed=seed)
    platform.parameters.write("CTL_HOLD", 1)
    for axis, values in sets[1].by_axis().items():
        for name in ("kp", "ki", "kd"):
            platform.parameters.write(f"{axis}_{name}".upper(), values[name])
    platform.parameters.write("CTL_HOLD", 0)
    platform.fly(sets[1])
    platform.parameters.settings.update(faults)
    return platform


def check_troubled_uploads(airbearing, uploads):
    """Assert that none is falsely verified or mixes two sets, and that each ending occurs."""
    sets, outcomes = [airbearing.gain_sets[name] for name in SETS], set()
    for seed in range(uploads):
        draw = random.Random(seed)
        faults = {"SIM_LOSS": 30, "SIM_CORRUPT": 3, "SIM_JITTER": draw.choice([60, 150])}
        platform = troubled_platform(airbearing, sets, seed, **faults)
        cut_s = draw.choice([0, 1, 4, 7, math.inf])
        line = TroubledLine(platform, draw.randrange(1, 260), cut_s, draw.random() < 0.5)
        result = write_gains_verified(line, sets[2])

        assert set(platform.flown) <= set(sets), seed
        overtaken = line.now - line.restarted_at < 0.4  # its last answer left before it restarted
        if result.verified:
            assert (
                platform.flown[-2 if overtaken and platform.flown[-1] == sets[0] else -1] == sets[2]
            )
        elif not overtaken:
            assert result.held in (None, platform.flown[-1]), seed
        outcomes.add((result.verified, platform.flown[-1]))
    assert outcomes >= {(True, sets[2]), (False, sets[1]), (False, sets[0]), (False, sets[2])}


def successes_with_loss(airbearing, uploads):
    """Count the uploads that are verified when 30 % of the frames are lost each way."""
    sets, successes = [airbearing.gain_sets[name] for name in SETS], 0
    for seed in range(uploads):
        platform = troubled_platform(airbearing, sets, seed, SIM_LOSS=30)
        if write_gains_verified(TroubledLine(platform), sets[2]).verified:
            assert platform.flown[-2:] == sets[1:]
            successes += 1
    return successes
