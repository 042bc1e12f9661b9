"""Commands on their way to a platform, each repeated until it is acknowledged."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from hardware.mavlink.protocol import Message, mavlink

_REPEAT_S = 0.25
_STOP_REPEAT_S = 0.05
_GIVE_UP_S = 2.0
_PROGRESS_S = 5.0  # how long to wait for more news of a command that is in progress
LONGEST_COMMAND_S = 60.0
_MOST_UNECHOED = 2  # how many targets may be on their way without an echo


class Topic(Enum):
    """What a command is about. A new command replaces a waiting one of the same topic."""

    STOP = auto()
    ARMING = auto()
    PLACING = auto()
    TARGET = auto()
    SETTING = auto()
    STORING = auto()
    FAULT = auto()
    STREAM = auto()


# Placing resets the target and holds a disarmed platform, so what follows it must stay behind it.
_WAITS_FOR = {
    Topic.ARMING: (Topic.STOP,),
    Topic.PLACING: (Topic.STOP,),
    Topic.TARGET: (Topic.PLACING,),
}


@dataclass(eq=False)
class QueuedCommand:
    """A message for the platform, with the test of its answer and the state of its sending."""

    topic: Topic
    title: str  # completes "the platform refused …"
    message: Message  # addressed when it is sent
    verdict: Callable[[Message], bool | None]  # True if done, False if refused, None if unrelated
    on_done: Callable[[Message], None] = lambda _: None
    on_failed: Callable[[], None] = lambda: None
    simulator_only: bool = False
    about: str = ""  # commands of one topic that differ in this do not replace each other
    quiet: bool = False  # the operator did not ask for it, and is not told if it fails
    due_s: float | None = None  # when it times out
    sent_s: float = -math.inf
    disarms: bool = False
    refused: bool = False
    copies: int = 0  # how many times it has been sent
    progress_s: float | None = None  # when the platform first said that it is in progress


def _is_in_progress(command: Message, answer: Message) -> bool:
    if answer.get_type() != "COMMAND_ACK" or answer.command != getattr(command, "command", None):
        return False
    return bool(answer.result == mavlink.MAV_RESULT_IN_PROGRESS)


class CommandQueue:
    """Holds commands, and repeats each until it is acknowledged, refused or timed out.

    STOP goes first and never times out. `warn` is given a sentence for each failure.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._waiting: list[QueuedCommand] = []
        # Behind a bridge, the line's rate is not known, and the echoes show what it has carried.
        self.await_echoes = False
        self._unechoed: deque[QueuedCommand] = deque(maxlen=_MOST_UNECHOED)
        self._now = 0.0

    def add(self, order: QueuedCommand) -> None:
        """Queue a command, in place of any that has the same `topic` and `about`."""
        rival = order.topic, order.about
        if order.topic is Topic.STOP and self.stopping:
            order.sent_s = self._waiting[0].sent_s  # holding the STOP key must not flood the line
        self._waiting = [each for each in self._waiting if (each.topic, each.about) != rival]
        self._waiting.insert(0 if order.topic is Topic.STOP else len(self._waiting), order)

    def drop(self, *topics: Topic) -> None:
        """Remove the waiting commands of these topics, without calling their callbacks."""
        self._waiting = [command for command in self._waiting if command.topic not in topics]

    def waiting(self, *topics: Topic) -> list[QueuedCommand]:
        """Return the commands of these topics that have not been settled."""
        return [command for command in self._waiting if command.topic in topics]

    @property
    def stopping(self) -> bool:
        """Whether STOP has been given and is not yet confirmed."""
        return any(command.topic is Topic.STOP for command in self._waiting)

    @property
    def stop_is_fresh(self) -> bool:
        """Whether STOP is waiting for a confirmation that is not yet overdue."""
        return any(each.topic is Topic.STOP and each.due_s != math.inf for each in self._waiting)

    def hear(self, message: Message) -> None:
        """Settle the sent commands that a message from the platform acknowledges or refuses."""
        echoed = [place for place, command in enumerate(self._unechoed) if command.verdict(message)]
        for _ in range(echoed[0] + 1 if echoed else 0):
            self._unechoed.popleft()
        for command in [command for command in self._waiting if command.sent_s > -math.inf]:
            verdict = command.verdict(message)
            if verdict:
                self._waiting.remove(command)
                command.on_done(message)
            elif verdict is not None:
                command.refused = True
                self._fail(command, f"the platform refused {command.title}")
            elif command.topic is not Topic.STOP and _is_in_progress(command.message, message):
                if command.progress_s is None:
                    command.progress_s = self._now
                command.due_s = min(self._now + _PROGRESS_S, command.progress_s + LONGEST_COMMAND_S)

    def due(
        self,
        now: float,
        *,
        known: bool,
        simulator: bool,
        most: int | None = None,
        doubt_ends_at: float = -math.inf,
    ) -> list[Message]:
        """Return the messages to send at `now` [s]. Until a platform is `known`, only STOP goes.

        The line has room for `most` messages, and always for a new STOP. No disarming can be
        confirmed before `doubt_ends_at` [s], so its timeout begins then.
        """
        self._now = now
        messages: list[Message] = []
        ahead: set[Topic] = set()
        for command in list(self._waiting):
            stop = command.topic is Topic.STOP
            if command not in self._waiting or not (known or stop):
                continue
            if command.simulator_only and not simulator:
                self._fail(command, f"{command.title} was not sent, as this is not a simulator")
                continue
            if command.due_s is None:
                command.due_s = max(now, doubt_ends_at if command.disarms else now) + _GIVE_UP_S
            if now >= command.due_s and not stop:
                lapse = "acknowledge" if command.progress_s is None else "finish"
                self._fail(command, f"the platform did not {lapse} {command.title}")
                continue
            if now >= command.due_s:
                command.due_s = math.inf  # STOP never times out
                self._warn("the platform has not confirmed STOP; use its own switch")
            room = most is None or len(messages) < most or (stop and command.sent_s == -math.inf)
            if (
                room
                and ahead.isdisjoint(_WAITS_FOR.get(command.topic, ()))
                and self._is_due(command)
            ):
                messages.append(self._send(command))
            ahead.add(command.topic)
        return messages

    def _is_due(self, command: QueuedCommand) -> bool:
        if command.progress_s is not None:
            return False
        sent_s = command.sent_s
        crowded = self.await_echoes and len(self._unechoed) == _MOST_UNECHOED
        if command.topic is Topic.TARGET and crowded:
            sent_s = self._unechoed[-1].sent_s
        return self._now - sent_s >= (_STOP_REPEAT_S if command.topic is Topic.STOP else _REPEAT_S)

    def _send(self, command: QueuedCommand) -> Message:
        if hasattr(command.message, "confirmation"):
            command.message.confirmation = min(command.copies, 255)
        command.sent_s, command.copies = self._now, command.copies + 1
        if command.topic is Topic.TARGET:
            self._unechoed.append(command)
        return command.message

    def _fail(self, command: QueuedCommand, why: str) -> None:
        if command in self._waiting:
            self._waiting.remove(command)
        if not command.quiet:
            self._warn(why)
        command.on_failed()
