"""Random sequences of commands and mishaps, in virtual time, judged against the tables' own state.

The station is the product's: its session, outbox, choice of caller and upload. The tables are
virtual platforms that pose as hardware and have no physics. A frame takes at most 0.8 s each way.
"""

import heapq
import random
from collections import Counter
from functools import cache
from itertools import count

from hardware.connection.callers import OneTable
from hardware.connection.upload import write_gains_verified
from hardware.mavlink.protocol import mavlink
from hardware.session.outbox import Outbox
from hardware.session.session import Session
from hardware.virtual.platform import VirtualPlatform
from model.config.platform import load_platform

TICK_S = 0.05
FIRST, SECOND = ("127.0.0.1", 1), ("127.0.0.1", 2)
WEIGHTS = {
    "arm": 6, "disarm": 1, "stop": 5, "target": 3, "upload": 1, "trial": 1,
    "loss": 2, "delay": 2, "cut": 2, "reboot": 1, "second_caller": 1, "junk": 1,
}  # fmt: skip


class Untrue(AssertionError):
    """The station has said something that is not so."""


class Motionless:
    """Stands in for a virtual platform's rig, and notes all that it is given."""

    def __init__(self, platform, gains):
        self.platform, self.gains, self.flown = platform, gains, [gains]
        self.armed, self.time_s, self.target_deg, self.targets = False, 50.0, (0, 0, 0), set()

    def set_armed(self, armed):
        self.armed = armed

    def set_gains(self, gains):
        self.gains = gains
        self.flown.append(gains)

    def aim(self, target_deg):
        self.target_deg = target_deg
        self.targets.add(round(target_deg[2]))

    def restart(self):
        self.armed, self.time_s = False, 0.0

    def fail_wheels(self, which):
        pass


class Table(VirtualPlatform):
    def _presence(self):
        heartbeat, target = super()._presence()
        heartbeat.base_mode &= ~mavlink.MAV_MODE_FLAG_HIL_ENABLED
        return [heartbeat, target]

    def tick(self, data):
        self.rig.time_s += TICK_S
        sent = (self.receive(data) if data else b"") + self.advance(TICK_S, flying=False)
        if round(self.rig.time_s / TICK_S) % 10 == 0:
            sample = mavlink.MAVLink_attitude_message(round(1000 * self.rig.time_s), *[0] * 6)
            sent += self._pack([sample])
        return sent


@cache
def _model():
    platform = load_platform("hobby")
    first = platform.gain_sets["gentle"]
    sets = [first, *(first.but(kp=n, ki=n + 0.25, kd=n + 0.5) for n in (1.0, 2.0, 3.0))]
    return platform, sets


def new_table():
    platform, sets = _model()
    table = Table(platform, sets[0])
    table.rig = Motionless(platform, table.parameters.gains)
    return table


class Network:
    """A listening port whose datagrams are lost, delayed and reordered."""

    url, connects = "udpin://model", False

    def __init__(self, world):
        self._world, self._order = world, count()
        self.loss = self.delay_s = self.jitter_s = 0.0
        self.cut_until = {"up": 0.0, "down": 0.0}  # of the first table's line
        self._under_way = {FIRST: [], SECOND: [], None: []}  # by receiver; None is the station

    def carry(self, sender, receiver, data):
        now, draw = self._world.now, self._world.draw
        cut = FIRST in (sender, receiver) and now < self.cut_until["up" if receiver else "down"]
        if not cut and draw.random() >= self.loss:
            due = now + self.delay_s + self.jitter_s * draw.random()
            heapq.heappush(self._under_way[receiver], (due, next(self._order), sender, data))

    def arrived(self, receiver):
        waiting = self._under_way[receiver]
        while waiting and waiting[0][0] <= self._world.now:
            yield heapq.heappop(waiting)[2:]

    def read_each(self, timeout_s):
        return list(self.arrived(None))

    def write_to(self, caller, data):
        if caller in self._under_way:
            self.carry(None, caller, data)

    def hang_up(self, caller):
        pass


class World:
    """One sequence. `seen` counts the verdicts that were put to the test."""

    def __init__(self, seed, weights):
        self.draw, self.now, self.seen = random.Random(seed), 0.0, Counter()
        self.network, self.tables = Network(self), {FIRST: new_table()}
        self.readings, self.sets = [], _model()[1]
        self.station = Session(self.readings.append, lambda: None)
        self.outbox = Outbox(self.station, self.draw.choice([None, None, 960]))
        self.port = OneTable(self.network, lambda: self.now)
        self.stopped = self.confirmed = False  # STOP is the last word; and it is shown as done
        self.rebooted_at, self.wish = -9.0, None
        self.plan, time_s = [], 0.3
        length = self.draw.randint(4, 12)
        for action in self.draw.choices(list(weights), weights.values(), k=length):
            time_s += self.draw.choice([0, 0.05, 0.1, 0.3, 0.6, 1.2, 3.5])
            self.plan.append((time_s, action))

    def run(self):
        while self.plan or self.wish:
            self.tick()
            if self.wish:
                self._carry_out_upload(*self.wish)
        self._stop()
        self.network.loss = self.network.delay_s = self.network.jitter_s = 0.0
        deadline = max(self.now, *self.network.cut_until.values()) + 6
        while not self.confirmed:
            self.tick()
            self._insist(self.now < deadline, "STOP was never confirmed on a sound line")
        for _ in range(round(1 / TICK_S)):  # for whatever is still on its way
            self.tick()
        for table in self.tables.values():
            self._insist(set(table.rig.flown) <= set(self.sets), "a mixed set of gains flew")
        return self.seen

    def tick(self):
        while self.plan and self.plan[0][0] <= self.now:
            getattr(self, f"_{self.plan.pop(0)[1]}")()
        pieces = self.outbox.due(self.now)
        self.port.held = self.station.may_be_armed
        for piece in pieces:
            self.port.write(piece)
        self.now += TICK_S
        for address, table in self.tables.items():
            sent = table.tick(b"".join(data for _, data in self.network.arrived(address)))
            for frame in frames_in(sent):
                self.network.carry(address, None, frame)
        self.station.receive(self.port.read(0), self.now)
        for event in self.station.collect(self.now)[1]:
            self._judge(event)
        if self.stopped and not self.station.status(self.now).stopping:
            self.seen["confirmed STOPs"] += not self.confirmed
            self.confirmed = True
            armed = any(table.rig.armed for table in self.tables.values())
            self._insist(not armed, "a table is armed after a confirmed STOP")

    def ask(self, request, enough, patience_s):
        self.readings.clear()
        self.outbox.requests.append(request)
        while self.outbox.requests:
            self.tick()
        deadline = self.now + patience_s
        while not any(map(enough, self.readings)):
            self.readings.clear()
            if self.now >= deadline:
                return False
            self.tick()
        return True

    def _judge(self, event):
        if event.kind == "target":
            self.seen["targets"] += 1
            yaw = int(event.text.split()[-1][:-1])
            reached = any(yaw in table.rig.targets for table in self.tables.values())
            self._insist(reached, "a target that never arrived was confirmed")
        elif event.kind == "armed":
            self.seen["armings"] += 1
        elif "so STOP follows it" in event.text:
            self.seen["armings withdrawn"] += 1
            self.stopped, self.confirmed = True, False

    def _insist(self, holds, otherwise):
        if not holds:
            raise Untrue(f"{otherwise}, at {self.now:.2f} s")

    def _carry_out_upload(self, gains, trial_s):
        marks = {each: len(table.rig.flown) - 1 for each, table in self.tables.items()}
        result = write_gains_verified(self, gains, trial_s)
        self.wish = None
        self.seen["verified uploads" if result.verified else "failed uploads"] += 1
        rigs = [table.rig for table in self.tables.values()]
        if result.verified:
            since = [t.rig.flown[marks.get(each, 0) :] for each, t in self.tables.items()]
            self._insist(any(gains in each for each in since), "gains were verified and never flew")
        # The last answer may have left the table before it restarted, or before a trial ran out.
        changing = self.now - self.rebooted_at < 2 or self.seen["trials"] or trial_s
        if result.held and not changing:
            self._insist(any(rig.gains == result.held for rig in rigs), "other gains are held")
        self.seen["trials"] += bool(trial_s)
        if result.verified and trial_s and self.now - self.rebooted_at >= 2:
            self.seen["verified trials"] += 1
            left_s = max(table.parameters.read("CTL_TRIAL") for table in self.tables.values())
            self._insist(left_s > result.trial_s - 2, "a trial has less time left than was said")

    def _arm(self):
        self.station.arm()
        self.stopped = self.confirmed = False

    def _disarm(self):
        self.station.disarm()

    def _stop(self):
        self.station.stop()
        self.stopped, self.confirmed = True, False

    def _target(self):
        self.station.aim((0, 0, self.draw.randint(1, 170)))

    def _upload(self, trial_s=0.0):
        self.wish = self.wish or (self.draw.choice(self.sets[1:]), trial_s)

    def _trial(self):
        self._upload(self.draw.choice([3.0, 8.0]))

    def _loss(self):
        self.network.loss = self.draw.choice([0, 0.1, 0.3, 0.6])

    def _delay(self):
        self.network.delay_s = self.draw.choice([0, 0.05, 0.3])
        self.network.jitter_s = self.draw.choice([0, 0.1, 0.5])

    def _cut(self):
        seconds = self.draw.choice([0.5, 2.5, 5])
        for way in self.draw.choice([["up"], ["down"], ["up", "down"]]):
            self.network.cut_until[way] = self.now + seconds

    def _reboot(self):
        self.tables[FIRST].restart()
        self.rebooted_at = self.now

    def _second_caller(self):
        if SECOND not in self.tables:
            self.tables[SECOND] = new_table()
            self.seen["second callers"] += 1

    def _junk(self):
        self.network.carry(("127.0.0.1", self.draw.randint(3, 40)), None, self.draw.randbytes(30))


def frames_in(data):
    while data:
        size = 12 + data[1]
        yield data[:size]
        data = data[size:]


def campaign(seeds, weights=WEIGHTS):
    """Return the counts of what was tried, and what was found untrue as {seed: sentence}."""
    seen, untrue = Counter(), {}
    for seed in seeds:
        try:
            seen += World(seed, weights).run()
        except Untrue as error:
            untrue[seed] = str(error)
    return seen, untrue
