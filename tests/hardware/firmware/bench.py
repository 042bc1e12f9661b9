"""The host build of the library, with pymavlink as its station."""

import ctypes
import math

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from hardware.mavlink.protocol import as_float32, quaternion_of

STATION, STAGING = 190, 25
ARM, STORE, STREAM = 400, 245, 511


class Bench:
    def __init__(self, path):
        self.c = ctypes.CDLL(str(path))
        wheels = ctypes.c_uint8.in_dll(self.c, "wheels").value
        reading = self._array(ctypes.c_float, 8 + wheels, "reading")
        self.angle, self.rate, self.rpm, self.battery = np.split(reading, [3, 6, 6 + wheels])
        self.torque = self._array(ctypes.c_float, wheels, "torque")
        self.driven_armed = ctypes.c_bool.in_dll(self.c, "driven_armed")
        self.eeprom = self._array(ctypes.c_uint8, 1024, "eeprom")
        self.sensor_works = ctypes.c_bool.in_dll(self.c, "sensor_works")
        self.steps = ctypes.c_uint32.in_dll(self.c, "steps")
        self.byte_us = ctypes.c_uint32.in_dll(self.c, "byte_us")
        reading[:], self.battery[:], self.eeprom[:] = 0, math.nan, 0xFF
        self.sensor_works.value, self.byte_us.value = True, 87  # 115200 baud
        self._sent = ctypes.create_string_buffer(1 << 20)
        self.mav = mavlink.MAVLink(None, 255, STATION)
        self.restart()

    def _array(self, kind, count, name):
        return np.ctypeslib.as_array((kind * count).in_dll(self.c, name))

    def restart(self, clock_us=0):
        self.c.start(ctypes.c_uint32(clock_us))
        self._parser, self.heard = mavlink.MAVLink(None), []
        self.run(0.02)

    def exchange(self, seconds, data):
        count = self.c.run(round(seconds * 1e6), data, len(data), self._sent)
        return ctypes.string_at(self._sent, count)

    def run(self, seconds, data=b""):
        """Gives the messages that were sent. The parser raises at any byte out of place."""
        messages = self._parser.parse_buffer(self.exchange(seconds, data)) or []
        self.heard += messages
        return messages

    def send(self, message, seconds=0.04, component=STATION):
        self.mav.srcComponent = component
        return self.run(seconds, message.pack(self.mav))

    def order(self, command, *values):
        return self.mav.command_long_encode(1, 1, command, 0, *(*values, *[0] * 7)[:7])

    def command(self, command, *values, seconds=0.04):
        (answer,) = only("COMMAND_ACK", self.send(self.order(command, *values), seconds))
        return answer.result

    def target(self, angles_deg):
        return self.mav.set_attitude_target_encode(0, 1, 1, 71, quaternion_of(angles_deg), *[0] * 4)

    def rate_target(self, rates_rad_s, type_mask=128):
        fields = type_mask, [1, 0, 0, 0], *rates_rad_s, 0
        return self.mav.set_attitude_target_encode(0, 1, 1, *fields)

    def vectors(self, seconds=0.2):
        """Return the newest of each vector that it streams, by name."""
        return {v.name: (v.x, v.y, v.z) for v in only("DEBUG_VECT", self.run(seconds))}

    def aim(self, *angles_deg):
        return only("ATTITUDE_TARGET", self.send(self.target(angles_deg)))[-1].q

    def write(self, name, value, component=STATION):
        message = self.mav.param_set_encode(1, 1, name.encode(), value, 9)
        return _value(name, self.send(message, component=component))

    def read(self, name):
        return _value(name, self.send(self.mav.param_request_read_encode(1, 1, name.encode(), -1)))

    def upload(self, **values):
        assert self.write("CTL_HOLD", 1) == 1
        for name, value in values.items():
            assert self.write(name, value, STAGING) == as_float32(value)
        assert self.write("CTL_HOLD", 0) == 0

    @property
    def armed(self):
        return bool(only("HEARTBEAT", self.heard)[-1].base_mode & 128)


def only(kind, messages):
    return [message for message in messages if message.get_type() == kind]


def _value(name, messages):
    (value,) = (x.param_value for x in only("PARAM_VALUE", messages) if x.param_id == name)
    return as_float32(value)
