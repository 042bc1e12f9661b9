"""An imperfect rig that answers on a loopback socket as a real table would, but faster.

Its physics, sensors and PID are those of `imperfect`. Only the protocol is the product's own.
"""

import time

import numpy as np

from hardware.mavlink.protocol import HOLD, LINK_LOSS, TICKET, TRIAL, mavlink
from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from model.base.samples import Samples
from tests.background import InBackground
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_gains, as_platform, as_run

_TICK_S = 0.003
_LONGEST_TICK_S = 0.1  # of the table's clock, so that a busy machine does not make it deaf


class FlyingRig:
    """What a `VirtualPlatform` needs of its table. A hand holds it until it is first armed."""

    def __init__(self, rig, seed):
        self.platform, self.gains = as_platform(rig.sheet), as_gains(rig)
        self.table, self.armed, self._held = Table(rig, seed=seed), False, True
        self.target_deg = self.target_deg_s = (0.0, 0.0, 0.0)
        self.largest_tilt_deg = self.armed_s = self._booted_s = 0.0
        self.unreported = ()  # the beginnings of the names of columns that are not sent
        self._at_rest = [each.copy() for each in self.table.motion]
        self.fly(1)  # which compiles it

    @property
    def time_s(self):
        return self.table.time_s - self._booted_s

    def let_go(self, angles_deg=(0, 0, 0), rates_deg_s=(0, 0, 0)):
        """Take the hand away, and leave the rig in this motion."""
        motion, self._held = self.table.motion, False
        motion.body[:] = motion.estimate[:] = np.radians([*angles_deg, *rates_deg_s])

    def restart(self):
        self.armed, self._booted_s, self.target_deg = False, self.table.time_s, (0.0, 0.0, 0.0)

    def aim(self, target_deg):
        self.target_deg = tuple(target_deg)

    def set_armed(self, armed):
        self.armed, self._held = armed, self._held and not armed

    def set_gains(self, gains):
        self.gains = gains
        self.table.set_gains(gains.by_axis())

    def fail_wheels(self, _which):
        pass

    def fly(self, steps):
        """Fly so many control steps, and return their log."""
        seconds = steps * self.platform.loop.dt
        log = self.table.fly(seconds, self.target_deg if self.armed else None, truth=True)
        if self._held:
            for values, at_rest in zip(self.table.motion, self._at_rest, strict=True):
                values[:] = at_rest
        if self.armed:
            tilts = [log.get(f"true_{axis}_deg", [0.0]) for axis in ("roll", "pitch")]
            self.largest_tilt_deg = max(self.largest_tilt_deg, np.abs(tilts).max())
            self.armed_s += seconds
        return log | {"time_s": log["time_s"] - self._booted_s}

    def advance(self, steps, every):
        skipped = -self.table.steps_flown % every
        samples = as_run(self.fly(steps), "true_", *self.unreported).samples
        rows = slice(skipped, None, every)
        return Samples(samples.table[rows], {}, {k: v[rows] for k, v in samples.channels.items()})


class _Hardware(VirtualPlatform):
    def __init__(self, rig, seed):
        super().__init__(as_platform(rig.sheet), as_gains(rig))
        self.rig = FlyingRig(rig, seed)

    def _presence(self):
        heartbeat, target = super()._presence()
        heartbeat.base_mode &= ~mavlink.MAV_MODE_FLAG_HIL_ENABLED
        return [heartbeat, target]


class PlainMavlink(_Hardware):
    """Firmware with no hold, trial or loss timer, which sends neither targets nor commands."""

    def __init__(self, rig, seed):
        super().__init__(rig, seed)
        self.rig.unreported, lacking = ("command_",), (HOLD, TICKET, TRIAL, LINK_LOSS)
        self.parameters.names = [name for name in self.parameters.names if name not in lacking]

    def _pack(self, messages):
        return super()._pack(each for each in messages if each.get_type() != "ATTITUDE_TARGET")


class ServedRig(InBackground):
    """Serves a rig at `url`, at `speed` times real time. All its timers keep to its own clock.

    `firmware` is given the rig and the seed, and returns what speaks for it on the wire.
    """

    def __init__(self, rig, speed, seed=0, firmware=_Hardware):
        self.platform, self.speed = firmware(rig, seed), speed
        self.table = self.platform.rig
        self.is_cut = False  # while it is, nothing is heard or sent
        self._transport = open_transport(parse_url("tcpin://127.0.0.1:0"))
        self.url = self._transport.url.replace("tcpin", "tcpout")
        self._errands = []

    def _close(self):
        self._transport.close()

    @property
    def is_connected(self):
        return bool(self._transport._peers)

    def restart(self):
        """Restart the firmware, as a power cut would."""
        self._errands.append(self.platform.restart)

    def hang_up(self):
        """Close the station's connection. It may call again."""
        line = self._transport
        self._errands.append(lambda: [line.hang_up(each) for each in list(line._peers)])

    def _run(self):
        last = time.monotonic()
        while not self._ended.is_set():
            while self._errands:
                self._errands.pop(0)()
            heard = self._transport.read(_TICK_S)
            sent = self.platform.receive(heard) if heard and not self.is_cut else b""
            if (now := time.monotonic()) - last >= _TICK_S:
                sent += self.platform.advance(min((now - last) * self.speed, _LONGEST_TICK_S))
                last = now
            if sent and not self.is_cut:
                self._transport.write(sent)
