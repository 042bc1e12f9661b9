"""Firmware that prints lines of text, for any imperfect rig, and the profile that reads it.

firmware = TextFirmware(rig, without=("target", "armed"), gains="axis", in_degrees=True)
with ServedRig(rig, 10, firmware=lambda *_: firmware) as served:
    link = open_link(served.url, firmware.profile, "", 5)
"""

import math

import numpy as np

from hardware.profiles.profile import Profile
from tests.rigs.imperfect import AXES
from tests.rigs.served import FlyingRig

_TERMS = ("kp", "ki", "kd")


class TextFirmware:
    """Prints "D" and its columns, and obeys ON, OFF, T for a target, K for gains and K?.

    It may be `without` the columns "target", "command", "wheel", "rate" and "armed", or the
    commands "arm" (a target then arms it), "read" and "write". A line of gains holds those of one
    "term", of one "axis" or "all".
    """

    def __init__(self, rig, seed=0, without=(), gains="all", in_degrees=False, sample_hz=50):
        self.rig, self._axes, self._without = FlyingRig(rig, seed), rig.axes, without
        self._unit = math.pi / 180 if in_degrees else 1.0
        self._flashed = self.rig.table.pid.copy()
        self._rate_hz = rig.electronics.rate_hz
        self._every = max(round(self._rate_hz / sample_hz), 1)
        self._unread, self._steps_owed = b"", 0.0
        rates = ["pqr"[AXES.index(axis)] for axis in rig.axes]
        groups = {
            "angle": {axis: f"{axis}_deg" for axis in rig.axes},
            "rate": {rate: f"{rate}_deg_s" for rate in rates},
            "target": {f"target_{axis}": f"target_{axis}_deg" for axis in rig.axes},
            "command": {f"command_{axis}": f"command_{axis}" for axis in rig.axes},
            "wheel": {f"wheel_{name}": f"wheel_{name}_rpm" for name in rig.wheel_names},
            "armed": {"armed": "armed"},
        }
        self._columns = {"time": "time_ms"}
        for name, group in groups.items():
            self._columns |= {} if name in without else group
        every = [(axis, term) for axis in rig.axes for term in _TERMS]
        self._lines, self._template = {
            "all": ({"K": every}, "K " + " ".join(f"{{{a}_{t}}}" for a, t in every)),
            "axis": (
                {f"K {axis}": [(axis, term) for term in _TERMS] for axis in rig.axes},
                "K {axis} {kp} {ki} {kd}",
            ),
            "term": ({f"K {a} {t}": [(a, t)] for a, t in every}, "K {axis} {term} {value}"),
        }[gains]

    @property
    def profile(self):
        commands = {"stop": "OFF", "target": "T " + " ".join(f"{{{a}}}" for a in self._axes)}
        commands |= {} if "arm" in self._without else {"arm": "ON"}
        gains = {"write": self._template, "scale": self._unit}
        gains |= {} if "read" in self._without else {"read": "K?", "reply": self._template.lower()}
        table = {
            "lines": {"style": "delimited", "prefix": "D", "count": len(self._columns)},
            "columns": {name: place for place, name in enumerate(self._columns, 1)},
            "commands": commands,
        }
        return Profile.parse(table | ({} if "write" in self._without else {"gains": gains}), "it")

    def flash(self, gains):
        """Take gains as if they had been pasted in the source, and restart."""
        self.rig.table.set_gains(gains)
        self._flashed = self.rig.table.pid.copy()
        self.restart()

    def restart(self):
        self.rig.restart()
        self.rig.table.pid = self._flashed.copy()

    def receive(self, data):
        *lines, self._unread = (self._unread + data).split(b"\n")
        return "".join(self._obey(line.decode()) for line in lines).encode()

    def _obey(self, line):
        rig, pid = self.rig, self.rig.table.pid
        if line in ("ON", "OFF"):
            rig.set_armed(line == "ON")
        elif line.startswith("T "):
            target = dict(zip(self._axes, map(float, line.split()[1:]), strict=True))
            rig.aim([target.get(axis, 0.0) for axis in AXES])
            rig.set_armed(rig.armed or "arm" in self._without)
        reply = ""
        for head, names in self._lines.items():
            places = [(AXES.index(axis), _TERMS.index(term)) for axis, term in names]
            if line == "K?":
                values = " ".join(f"{pid[place] * self._unit:.9g}" for place in places)
                reply += f"{head.lower()} {values}\n"
            elif line.startswith(f"{head} "):
                for place, word in zip(places, line[len(head) :].split(), strict=True):
                    pid[place] = float(word) / self._unit
        return reply

    def advance(self, seconds):
        self._steps_owed += seconds * self._rate_hz
        if not (steps := math.floor(self._steps_owed)):
            return b""
        self._steps_owed -= steps
        skipped = -self.rig.table.steps_flown % self._every
        log = self.rig.fly(steps)
        log |= {"time_ms": np.round(1000 * log["time_s"]), "armed": int(self.rig.armed)}
        log |= {f"target_{a}_deg": x for a, x in zip(AXES, self.rig.target_deg, strict=True)}
        rows = np.column_stack(np.broadcast_arrays(*(log[key] for key in self._columns.values())))
        lines = (",".join(f"{x:.8g}" for x in row) for row in rows[skipped :: self._every].tolist())
        return "".join(f"D,{line}\n" for line in lines).encode()
