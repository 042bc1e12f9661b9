"""A vehicle on pymavlink alone, as a lab would write it: nine gains, angles, arming, a target."""

import select
import socket
import time

from pymavlink.dialects.v20 import common as mavlink

from tests.background import InBackground

NINE = [f"{axis}_K{term}" for axis in ("ROLL", "PITCH", "YAW") for term in "PID"]


class PlainVehicle(InBackground):
    """On loopback UDP. `hears` sees each message first, and loses it by returning False."""

    def __init__(self, system=1, component=1, version=2):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.url = f"udpout://127.0.0.1:{self._socket.getsockname()[1]}"
        self._mav, self._version = mavlink.MAVLink(None, system, component), version
        self.values = dict.fromkeys(NINE, 1.0)
        self.armed, self.streams, self.roll_rad = False, True, 0.0
        self.heard, self.hears = [], lambda message: True
        self.beat_s, self.booted_at = 0.1, time.monotonic()
        self._station = None

    def _close(self):
        self._socket.close()

    def send(self, message):
        if self._station:
            frame = message.pack(self._mav, force_mavlink1=self._version == 1)
            self._mav.seq = (self._mav.seq + 1) % 256
            self._socket.sendto(frame, self._station)

    def show(self, name):
        place = len(self.values), list(self.values).index(name)
        self.send(self._mav.param_value_encode(name.encode(), self.values[name], 9, *place))

    def write(self, name, value):
        self.values[name] = value
        self.show(name)

    def stream(self, boot_ms):
        self.send(self._mav.attitude_encode(boot_ms, self.roll_rad, 0, 0, 0, 0, 0))

    def _run(self):
        beat_at = sampled_at = 0.0
        while not self._ended.is_set():
            if select.select([self._socket], [], [], 0.005)[0]:
                data, self._station = self._socket.recvfrom(4096)
                # A MAVLink 1 library knows no other start byte.
                if self._version == 2 or data[0] == 0xFE:
                    for message in self._mav.parse_buffer(data) or ():
                        if self.hears(message):
                            self.heard.append(message)
                            self._obey(message)
            now = time.monotonic()
            if self._station and now - beat_at >= self.beat_s:
                beat_at = now
                self.send(self._mav.heartbeat_encode(45, 0, 128 * self.armed, 0, 4))
            if self.streams and now - sampled_at >= 0.02:
                sampled_at = now
                self.stream(round(1000 * (now - self.booted_at)))

    def _obey(self, message):
        match message.get_type():
            case "PARAM_REQUEST_LIST":
                for name in self.values:
                    self.show(name)
            case "PARAM_REQUEST_READ":
                name = dict(enumerate(self.values)).get(message.param_index, message.param_id)
                if name in self.values:
                    self.show(name)
            case "PARAM_SET" if message.param_id in self.values:
                self.write(message.param_id, message.param_value)
            case "SET_ATTITUDE_TARGET":
                self.send(self._mav.attitude_target_encode(0, 0, message.q, 0, 0, 0, 0))
            case "COMMAND_LONG" if message.command == 400:
                self.armed = bool(message.param1)
                self.send(self._mav.command_ack_encode(400, 0))
