"""An imperfect rig that answers on a loopback socket as a real table would, but faster.

Its physics, sensors and PID are those of `imperfect`. Only the protocol is the product's own.
"""

import threading
import time

import numpy as np

from hardware.mavlink.framing import packets
from hardware.mavlink.protocol import mavlink
from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from model.base.samples import Samples
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_gains, as_platform, as_run

_TICK_S = 0.003
_LONGEST_TICK_S = 0.1  # of the table's clock, so that a busy machine does not make it deaf


class _Rig:
    """What a `VirtualPlatform` needs of its table. A hand holds it until it is first armed."""

    def __init__(self, rig, seed):
        self.platform, self.gains = as_platform(rig.sheet), as_gains(rig)
        self.table, self.armed, self._held = Table(rig, seed=seed), False, True
        self.target_deg = self.target_deg_s = (0.0, 0.0, 0.0)
        self.largest_tilt_deg = self.armed_s = 0.0
        self._at_rest = [each.copy() for each in self.table.motion]
        self._fly(1)  # which compiles it

    @property
    def time_s(self):
        return self.table.time_s

    def aim(self, target_deg):
        self.target_deg = tuple(target_deg)

    def set_armed(self, armed):
        self.armed, self._held = armed, self._held and not armed

    def set_gains(self, gains):
        self.gains = gains
        self.table.set_gains(gains.by_axis())

    def fail_wheels(self, _which):
        pass

    def _fly(self, steps):
        seconds = steps * self.platform.loop.dt
        log = self.table.fly(seconds, self.target_deg if self.armed else None, truth=True)
        if self._held:
            for values, at_rest in zip(self.table.motion, self._at_rest, strict=True):
                values[:] = at_rest
        if self.armed:
            tilts = [log.get(f"true_{axis}_deg", [0.0]) for axis in ("roll", "pitch")]
            self.largest_tilt_deg = max(self.largest_tilt_deg, np.abs(tilts).max())
            self.armed_s += seconds
        return as_run(log, "true_").samples

    def advance(self, steps, every):
        skipped, samples = -self.table.steps_flown % every, self._fly(steps)
        rows = slice(skipped, None, every)
        return Samples(samples.table[rows], {}, {k: v[rows] for k, v in samples.channels.items()})


class _Hardware(VirtualPlatform):
    def __init__(self, rig, seed):
        super().__init__(as_platform(rig.sheet), as_gains(rig))
        self.rig = _Rig(rig, seed)

    def _presence(self):
        heartbeat, target = super()._presence()
        heartbeat.base_mode &= ~mavlink.MAV_MODE_FLAG_HIL_ENABLED
        return [heartbeat, target]


class ServedRig:
    """Serves a rig at `url`, at `speed` times real time. All its timers keep to its own clock."""

    def __init__(self, rig, speed, seed=0):
        self.platform, self.speed = _Hardware(rig, seed), speed
        self.table = self.platform.rig
        self.is_cut = False  # while it is, nothing is heard or sent
        self._transport = open_transport(parse_url("tcpin://127.0.0.1:0"))
        self.url = self._transport.url.replace("tcpin", "tcpout")
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, name="served rig")

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()
        self._transport.close()

    def _run(self):
        last = time.monotonic()
        while not self._ended.is_set():
            heard = self._transport.read(_TICK_S)
            sent = self.platform.receive(heard) if heard and not self.is_cut else b""
            if (now := time.monotonic()) - last >= _TICK_S:
                sent += self.platform.advance(min((now - last) * self.speed, _LONGEST_TICK_S))
                last = now
            for packet in packets(b"" if self.is_cut else sent):
                self._transport.write(packet)
