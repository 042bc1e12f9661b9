"""Vehicles whose parameters are integers, in each of MAVLink's two encodings."""

import struct

import pytest

from hardware.connection.upload import upload_gains
from model.laws.gains import Gains
from tests.hardware.plain_vehicle import PlainVehicle

LAYOUTS = {1: "<B3x", 2: "<b3x", 4: "<h2x", 6: "<i"}  # by MAV_PARAM_TYPE
GENERIC, ARDUPILOT, PX4 = 0, 3, 12
BYTEWISE, CAST = 16, 131072  # in the capabilities of AUTOPILOT_VERSION


class IntegerVehicle(PlainVehicle):
    """If it is `strict` it ignores a write of another type, as PX4 does; ArduPilot does not."""

    def __init__(self, kinds, bytewise, strict, autopilot=GENERIC, capabilities=0):
        super().__init__()
        self.values = {"YAW_KP": 1.0, "YAW_KI": 1.0, "YAW_KD": 1.0} | dict.fromkeys(kinds, 0)
        self.kinds, self.bytewise, self.strict = kinds, bytewise, strict
        self.autopilot, self.capabilities, self.taken = autopilot, capabilities, set()

    def send(self, message):
        if message.get_type() == "HEARTBEAT":
            message.autopilot = self.autopilot
        elif message.get_type() == "PARAM_VALUE" and (kind := self.kinds.get(message.param_id)):
            message.param_type = kind
            if self.bytewise:
                packed = struct.pack(LAYOUTS[kind], message.param_value)
                (message.param_value,) = struct.unpack("<f", packed)
        super().send(message)

    def _obey(self, message):
        if message.get_type() == "PARAM_SET" and (kind := self.kinds.get(message.param_id)):
            if self.strict and message.param_type != kind:
                return
            (number,) = struct.unpack(LAYOUTS[kind], struct.pack("<f", message.param_value))
            message.param_value = number if self.bytewise else int(message.param_value)
            self.taken.add(message.param_value)
        elif message.get_type() == "COMMAND_LONG" and (message.command, message.param1) == (
            512,
            148,
        ):
            rest = *[0] * 4, *[[0] * 8] * 3, 0, 0, 0
            self.send(self._mav.autopilot_version_encode(self.capabilities, *rest))
        super()._obey(message)


VEHICLES = {
    "PX4": (True, True, PX4),
    "ArduPilot": (False, False, ARDUPILOT),
    "bytewise, and says so": (True, True, GENERIC, BYTEWISE),
    "cast, and says so": (False, True, GENERIC, CAST),
    "bytewise, unsaid": (True, False),
    "cast, unsaid": (False, False),
}


def yaw(law="pid", **values):
    return Gains.from_table({"law": law, "yaw": {"kp": 2, "ki": 0, "kd": 0.5} | values}, "test")


@pytest.mark.parametrize("kind", [1, 6])
@pytest.mark.parametrize("name", VEHICLES)
def test_law_that_is_an_integer_is_written_from_zero_and_read_back(closing, connect, name, kind):
    vehicle = closing.enter_context(IntegerVehicle({"CTL_LAW": kind}, *VEHICLES[name]))
    result = upload_gains(connect(vehicle.url), yaw("quaternion"))
    assert result.verified, result.message
    assert vehicle.values["CTL_LAW"] == 5
    assert vehicle.taken <= {0, 5}  # it never held the bits of a float for a number


@pytest.mark.parametrize("bytewise", [True, False])
def test_integer_gains_are_read_by_their_look_and_written_alike(closing, connect, until, bytewise):
    vehicle = IntegerVehicle({"YAW_KP": 4, "YAW_KI": 6, "CTL_LOSS_S": 2}, bytewise, strict=True)
    vehicle.values |= {"YAW_KP": 300, "YAW_KI": -2}
    link = connect(closing.enter_context(vehicle).url)
    assert until(lambda: link.gains) == yaw(kp=300, ki=-2, kd=1)
    assert upload_gains(link, yaw(kp=-7, ki=70_000)).verified
    assert (vehicle.values["YAW_KP"], vehicle.values["YAW_KI"]) == (-7, 70_000)
    link.set_link_loss(4)
    until(lambda: vehicle.values["CTL_LOSS_S"] == 4)


@pytest.mark.parametrize("kp", [2.5, 128, -129])
def test_gain_that_its_integer_cannot_hold_is_refused_before_any_write(closing, connect, kp):
    vehicle = closing.enter_context(IntegerVehicle({"YAW_KP": 2}, *VEHICLES["ArduPilot"]))
    result = upload_gains(connect(vehicle.url), yaw(kp=kp))
    assert "YAW_KP is a whole number from -128 to 127" in result.message
    assert not [message for message in vehicle.heard if message.get_type() == "PARAM_SET"]
