"""The station's MAVLink ids, and the framing of its messages for one platform."""

import secrets

from hardware.mavlink import protocol
from hardware.mavlink.framing import Encoder
from hardware.mavlink.parameter_types import ParameterTypes
from hardware.mavlink.protocol import Message, Source, mavlink
from hardware.mavlink.signing import Key
from hardware.session import commands
from hardware.session.parameters import Request, Write

SYSTEM, COMPONENT = 255, mavlink.MAV_COMP_ID_MISSIONPLANNER


class Addressing:
    """Turns messages into frames in the platform's MAVLink version and parameter encoding."""

    def __init__(self, key: Key | None) -> None:
        self._encode = Encoder(SYSTEM, COMPONENT, key)
        self._encode_staged = Encoder(SYSTEM, protocol.STAGING, key)
        self._types = ParameterTypes()
        # It tells this station from another with the same ids, on a platform that checks it.
        self._number, self._takes_number = 1 + secrets.randbelow(protocol.LARGEST_WHOLE), False

    def forget(self) -> None:
        """Forget the platform's parameter types, since another platform may be on the line."""
        self._types = ParameterTypes()

    def hear(self, message: Message, version: int) -> None:
        """Learn from a message of the platform, and leave a PARAM_VALUE with a plain number."""
        # A MAVLink 1 library would not even see a STOP in a MAVLink 2 frame.
        self._encode.version = self._encode_staged.version = version
        if message.get_type() == "HEARTBEAT":
            self._takes_number = message.autopilot == mavlink.MAV_AUTOPILOT_GENERIC
        self._types.decode(message)

    def heartbeat(self, *, searching: bool) -> Message:
        """Return the station's heartbeat. A platform answers one that is `searching` at once."""
        kind = mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID
        state = mavlink.MAV_STATE_BOOT if searching else mavlink.MAV_STATE_ACTIVE
        return mavlink.MAVLink_heartbeat_message(*kind, 0, self._number, state, 3)

    def frame(self, message: Message, platform: Source | None, *, staged: bool = False) -> bytes:
        """Return the frame of a message, addressed to the platform or, with None, to all."""
        if message.get_type() == "PARAM_SET":
            message = self._types.encode(message)
        elif self._takes_number and commands.arms(message):
            message.param7 = self._number
        if hasattr(message, "target_system"):
            message.target_system, message.target_component = platform or (0, 0)
        return (self._encode_staged if staged else self._encode)(message)

    def request(self, request: Request, platform: Source | None) -> bytes:
        """Return the frames that ask about a parameter, or write it."""
        message = commands.parameter_request(request)
        if isinstance(request, Write):
            ticket = request.ticket
            self._encode_staged.speak_as(protocol.holder_system(ticket) if ticket else SYSTEM)
            return self.frame(message, platform, staged=request.staged)
        query = self._types.query()
        return (self.frame(query, platform) if query else b"") + self.frame(message, platform)
