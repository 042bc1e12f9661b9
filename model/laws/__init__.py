"""The control laws. A new one is a file in this folder and a line in `LAWS`."""

from model.laws.cascade import CASCADE
from model.laws.law import Law
from model.laws.mrac import MRAC
from model.laws.pid import PID
from model.laws.quaternion import QUATERNION
from model.laws.rate import RATE
from model.laws.sliding_mode import SLIDING_MODE

LAWS: dict[str, Law] = {
    law.name: law for law in (PID, SLIDING_MODE, MRAC, RATE, CASCADE, QUATERNION)
}
