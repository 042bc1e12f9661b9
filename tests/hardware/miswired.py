"""An imperfect rig with one part wired the wrong way round, under a PID of its own."""

import numpy as np

from hardware.safety.signs.procedure import SignCheck
from model.base.samples import Samples
from model.config.platform import Platform
from tests.rigs.imperfect import AXES, Table

RATES = dict(zip(AXES, ("p_deg_s", "q_deg_s", "r_deg_s"), strict=True))


class Miswired:
    """`fault` is None, "motor", "gyro", "angle" or "encoder"; `which` picks the axis or wheel."""

    tracks_rate = False

    def __init__(self, rig, fault=None, which=0):
        self.axis = rig.axes[which % len(rig.axes)]
        wheel = which % len(rig.wheel_names)
        self.wheel, allocation = rig.wheel_names[wheel], rig.electronics.allocation.copy()
        allocation[wheel] *= -1 if fault == "motor" else 1
        self._reversed = {
            "gyro": RATES[self.axis],
            "angle": f"{self.axis}_deg",
            "encoder": f"wheel_{self.wheel}_rpm",
        }.get(fault)
        self.rig, self.table = rig, Table(rig.changed(allocation=allocation))
        self.armed, self.furthest_deg = False, 0.0
        self.target, self._integral, self._command = np.zeros(3), np.zeros(3), np.zeros(3)

    def aim(self, target_deg):
        self.target = np.array(target_deg, dtype=float)

    def arm(self):
        self.armed = True

    def stop(self):
        self.armed = False

    def step(self):
        """Fly one control step, and return what the firmware measured."""
        row = self.table.step(command=self._command * self.armed)
        if self._reversed:
            row[self._reversed] *= -1
        angles = np.array([row.get(f"{axis}_deg", 0) for axis in AXES])
        rates = np.radians([row.get(RATES[axis], 0) for axis in AXES])
        error = np.radians((self.target - angles + 180) % 360 - 180)
        kp, ki, kd = self.table.pid.T
        self._integral = self.armed * (self._integral + ki * error / self.rig.electronics.rate_hz)
        self._command = kp * error + self._integral - kd * rates
        return row

    def check(self):
        """Check its signs in its own time, and note how far it turned while it was armed."""
        check, start = SignCheck(self, sheet_of(self.rig)), None
        while not check.report:
            row = self.step()
            check.take(Samples.blank(1).with_columns(as_columns(row)), armed=self.armed)
            angles = np.degrees(self.table.motion.body[:3])
            start = start if self.armed and start is not None else angles
            self.furthest_deg = max(self.furthest_deg, np.abs(angles - start).max())
        return check.report


def sheet_of(rig):
    return Platform.parse({key: rig.sheet[key] for key in rig.sheet.keys() - {"format"}}, "sheet")


def as_columns(row):
    return {name: np.array([value]) for name, value in row.items()}
