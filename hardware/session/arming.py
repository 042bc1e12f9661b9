"""Keeping a command to arm from taking effect after the operator has been told otherwise."""

import math
from collections.abc import Callable

from hardware.mavlink import protocol
from hardware.mavlink.protocol import Message, mavlink
from hardware.session import commands
from hardware.session.command_queue import CommandQueue, QueuedCommand, Topic

LONGEST_ROUND_TRIP_S = 2.0  # the longest delay that a confirmation of STOP allows for
_WATCH_S = 30.0  # how long to watch for a command to arm that takes even longer


class Arming:
    """Tracks the commands that arm a platform, and gives STOP if one arrives too late.

    A command that has been sent may wait in a buffer or be overtaken, and so arrive after a later
    STOP. `now` is always the caller's clock, in seconds.
    """

    def __init__(self, queue: CommandQueue, stop: Callable[[str], None]) -> None:
        """Start disarmed. `stop` is called with a reason whenever STOP must be given."""
        self._queue, self._stop = queue, stop
        self.withdrawals = 0  # when this rises, the transport should discard its unsent bytes
        self.unrefuted = False  # arming was sent, and it has not been seen disarmed since
        self._wanted = False  # the operator's last command was to arm
        self._sent_at = self._unanswered_at = -math.inf
        self._only_copy = self._arrived = self._was_armed = False
        self._armed_sequence: int | None = None  # of the last heartbeat that showed it armed

    @property
    def doubt_ends_at(self) -> float:
        """The time [s] until which an unanswered command to arm may still arrive."""
        return self._unanswered_at + LONGEST_ROUND_TRIP_S

    def arm(self, *, simulator_only: bool) -> None:
        """Queue the command to arm. If it goes unanswered, STOP follows it."""
        command = commands.arm()
        command.simulator_only = simulator_only
        command.on_failed = lambda: None if command.refused else self._withdraw(command)
        self._queue.add(command)

    def disarm(self, *, emergency: bool) -> None:
        """Queue the command to disarm, or STOP, in place of any command to arm."""
        # A command that had to be repeated may be waiting on a line that has stalled.
        self.withdrawals += any(each.copies > 1 for each in self._queue.waiting(Topic.ARMING))
        self._queue.drop(Topic.ARMING)
        self._wanted = False
        self._queue.add(commands.disarm(emergency=emergency))

    def abandon(self) -> None:
        """Drop a waiting command to arm or disarm, since the platform has gone or restarted."""
        dropped = self._queue.waiting(Topic.ARMING)
        self._queue.drop(Topic.ARMING)
        for command in dropped:
            self._withdraw(command)

    def note_sent(self, message: Message, now: float, *, armed: bool) -> None:
        """Note a message that leaves, and whether the platform was armed when last heard."""
        if commands.arms(message) or getattr(message, "command", None) == protocol.LAUNCH:
            self._only_copy = now >= self.doubt_ends_at
            self._sent_at = self._unanswered_at = now
            self.unrefuted = True
            self._wanted, self._arrived, self._was_armed = True, not armed, armed

    def hear(self, message: Message, now: float) -> bool:
        """Note a message of the platform, and return whether it may settle a command."""
        if message.get_type() == "COMMAND_ACK":
            ours = self._wanted and message.command in (protocol.ARM, protocol.LAUNCH)
            self._arrived |= ours and message.result == mavlink.MAV_RESULT_ACCEPTED
        elif message.get_type() == "HEARTBEAT":
            if not commands.is_armed(message):
                outdated = self._may_be_outdated(message, now)
                self.unrefuted &= outdated
                return not outdated
            self._on_armed(message, now)
        return True

    def _on_armed(self, heartbeat: Message, now: float) -> None:
        self._armed_sequence = heartbeat.get_seq()
        unsettled = self._queue.waiting(Topic.STOP, Topic.ARMING, Topic.PLACING)
        if not (self._wanted or unsettled) and now - self._unanswered_at < _WATCH_S:
            self._stop("a command to arm arrived after it was withdrawn")
        if self._only_copy and self._arrived:
            self._unanswered_at = -math.inf

    def _may_be_outdated(self, heartbeat: Message, now: float) -> bool:
        if now - self._sent_at >= LONGEST_ROUND_TRIP_S:
            return False
        if now < self.doubt_ends_at or self._armed_sequence is None:
            return True
        return bool((heartbeat.get_seq() - self._armed_sequence) % 256 > 128)  # it was overtaken

    def _withdraw(self, command: QueuedCommand) -> None:
        if commands.arms(command.message) and command.copies and not self._was_armed:
            self.withdrawals += 1
            self._stop("the command to arm went unanswered")
