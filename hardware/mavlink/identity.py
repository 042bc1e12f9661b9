"""Telling a test table from everything else that sends a MAVLink heartbeat."""

from hardware.mavlink.framing import Frame
from hardware.mavlink.protocol import Message, Source, mavlink

# By MAV_TYPE. Arm starts these vehicles' motors, and STOP is a forced disarm, which ArduCopter
# obeys in flight. The numbers are used because their names differ between releases of pymavlink.
_VEHICLES = {
    **dict.fromkeys((2, 3, 4, 13, 14, 15, 29, 35, 43), "a multicopter or helicopter"),
    **dict.fromkeys((1, 7, 8, 9, 16, 17, *range(19, 26), 28, 47), "an aircraft"),
    **dict.fromkeys((10, 46), "a ground vehicle"),
    **dict.fromkeys((11, 12), "a boat or submarine"),
}
_BRIDGES = (mavlink.MAV_COMP_ID_UDP_BRIDGE, mavlink.MAV_COMP_ID_UART_BRIDGE)


class Identity:
    """Picks the first test table that sends a heartbeat, and says why others are refused."""

    def __init__(self, *, any_vehicle: bool = False) -> None:
        """Start with no table. With `any_vehicle`, one that calls itself a vehicle counts."""
        self.platform: Source | None = None
        self._vehicles = {} if any_vehicle else _VEHICLES
        self.vehicle = ""  # what has been heard in place of a table
        self._component: int | None = None  # that has been heard in place of component 1

    @property
    def problem(self) -> str:
        """Why no table is known although a heartbeat has been heard, or else empty."""
        if self.vehicle:
            return (
                f"it is {self.vehicle} and not a test table, so it is sent no command; if it is a "
                "table after all, use a profile with test_table = true under [mavlink]"
            )
        if self._component in _BRIDGES:
            return "only its bridge is heard; check the wires and the baud rate behind the bridge"
        if self._component is not None:
            return f"its heartbeat comes from component {self._component}, not 1"
        return ""

    def accepts(self, frame: Frame) -> bool:
        """Return whether a frame comes from the table, which its own heartbeat may make known."""
        beats = frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        if beats and self.platform in (None, frame.source):
            self._judge(frame.source, frame.message())
        return frame.source == self.platform

    def _judge(self, source: Source, heartbeat: Message) -> None:
        if heartbeat.type == mavlink.MAV_TYPE_GCS:
            return
        if source[1] != mavlink.MAV_COMP_ID_AUTOPILOT1:
            self._component = source[1]
            return
        self.vehicle, self._component = self._vehicles.get(heartbeat.type, ""), None
        self.platform = None if self.vehicle else source
