"""Which station has armed the virtual platform, and when it last showed that it is there."""

from hardware.mavlink.protocol import Message, Source, mavlink, speaks_for


class Operator:
    """The station that armed the platform. Only its messages reset the `CTL_LOSS_S` timer."""

    def __init__(self) -> None:
        self.heard_at = 0.0
        self._source: Source | None = None  # None if the platform was not armed by a station
        self._number = 0.0  # tells stations with the same ids apart; 0 if it gave none

    def appoint(self, command: Message, number: float | None, now: float) -> None:
        """Note the sender of a command that armed. With no `number`, it keeps any that it had."""
        source = source_of(command)
        if number is None:
            number = self._number if source == self._source else 0.0
        self._source, self._number, self.heard_at = source, number if number > 0 else 0.0, now

    def dismiss(self) -> None:
        """Forget the station, since the platform is disarmed."""
        self._source, self._number = None, 0.0

    def hear(self, message: Message, now: float) -> None:
        """Note the time of a message, if it shows that the station is still there."""
        if self._source and not speaks_for(source_of(message), self._source):
            return
        if message.get_msgId() == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            counts = self._number in (0, message.custom_mode)
        else:
            aims = message.get_msgId() == mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET
            counts = aims or not self._number
        if counts:
            self.heard_at = now


def source_of(message: Message) -> Source:
    """Return the system and the component that sent a message."""
    return message.get_srcSystem(), message.get_srcComponent()
