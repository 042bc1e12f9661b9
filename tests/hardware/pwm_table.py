"""An imperfect one-axis rig on a pseudo-terminal, as docs/examples/profiles/pwm-yaw.toml has it."""

import math
import os
import select
import time

from tests.hardware.text_table import TextTable
from tests.rigs.imperfect import Table

_MOST_STEPS_AT_ONCE = 10  # so that a command is never long unheard, however busy the machine is


class PwmTable(TextTable):
    """It flies `speed` times as fast as real time. Its gains act on errors in degrees."""

    def __init__(self, rig, speed):
        super().__init__()
        self.rig, self.flown, self.target = rig, Table(rig), 0.0
        self.gains = [math.radians(rig.gains["yaw"][term]) for term in ("kp", "ki", "kd")]
        self.set_speed(speed)
        self.flown.step()  # which compiles it

    def set_speed(self, speed):
        self._pace = speed * self.rig.electronics.rate_hz

    def _run(self):
        last, owed, pending = time.monotonic(), 0.0, b""
        while not self._ended.is_set():
            if select.select([self._ours], [], [], 0.002)[0]:
                *lines, pending = (pending + os.read(self._ours, 4096)).split(b"\n")
                for line in lines:
                    self._obey(line.decode(errors="replace").split())
            now = time.monotonic()
            steps, owed = divmod(owed + (now - last) * self._pace, 1)
            last = now
            for _ in range(min(int(steps), _MOST_STEPS_AT_ONCE)):
                self._step()

    def _step(self):
        row = self.flown.step(self.target if self.armed else None)
        millis, pwm = round(1000 * row["time_s"]), round(row["command_yaw"])
        motion = f"{row['yaw_deg']:.2f},{row['r_deg_s']:.2f},{self.target:.2f}"
        self._print(f"D,{millis},{motion},{pwm},{7400 - abs(pwm)},{self.armed:d}")

    def _obey(self, words):
        match words:
            case ["ON" | "OFF" as word]:
                self.armed = word == "ON"
            case ["T", angle]:
                self.target = float(angle)
            case ["PID", *values]:
                self.gains = [float(value) for value in values]
                per_radian = map(math.degrees, self.gains)
                self.flown.set_gains(
                    {"yaw": dict(zip(("kp", "ki", "kd"), per_radian, strict=True))}
                )
            case ["PID?"]:
                self._print("pid " + " ".join(f"{gain:.8f}" for gain in self.gains))
