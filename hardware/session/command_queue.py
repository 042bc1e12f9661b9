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
_PROGRESS_S = 5.0  # for the next word about a command that is in progress
LONGEST_COMMAND_S = 60.0
_MOST_UNECHOED = 2  # targets


class Topic(Enum):
    """An order replaces the one of its topic that is still on its way."""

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
    topic: Topic
    title: str  # completes "the platform refused …"
    message: Message  # addressed when it is sent
    verdict: Callable[[Message], bool | None]  # of a message: done, refused, or no answer to this
    on_done: Callable[[Message], None] = lambda _: None
    on_failed: Callable[[], None] = lambda: None
    simulator_only: bool = False
    about: str = ""  # orders of one topic that are about different things go side by side
    quiet: bool = False  # the operator did not ask for it, and is not told if it fails
    due_s: float | None = None  # when patience ends
    sent_s: float = -math.inf
    disarms: bool = False
    refused: bool = False
    copies: int = 0  # that have been sent
    progress_s: float | None = None  # when the platform first said that it is in progress


def _is_in_progress(command: Message, answer: Message) -> bool:
    if answer.get_type() != "COMMAND_ACK" or answer.command != getattr(command, "command", None):
        return False
    return bool(answer.result == mavlink.MAV_RESULT_IN_PROGRESS)


class CommandQueue:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._waiting: list[QueuedCommand] = []
        # Behind a bridge, the line's rate is not known, and the echoes show what it has carried.
        self.await_echoes = False
        self._unechoed: deque[QueuedCommand] = deque(maxlen=_MOST_UNECHOED)
        self._now = 0.0

    def add(self, order: QueuedCommand) -> None:
        rival = order.topic, order.about
        if order.topic is Topic.STOP and self.stopping:
            order.sent_s = self._waiting[0].sent_s  # a key that is held must not fill the line
        self._waiting = [each for each in self._waiting if (each.topic, each.about) != rival]
        self._waiting.insert(0 if order.topic is Topic.STOP else len(self._waiting), order)

    def drop(self, *topics: Topic) -> None:
        self._waiting = [order for order in self._waiting if order.topic not in topics]

    def waiting(self, *topics: Topic) -> list[QueuedCommand]:
        """Return the orders of these topics that have not been settled."""
        return [order for order in self._waiting if order.topic in topics]

    @property
    def stopping(self) -> bool:
        """A stop has been given, and not confirmed."""
        return any(order.topic is Topic.STOP for order in self._waiting)

    @property
    def stop_is_fresh(self) -> bool:
        """A stop has been given, and its confirmation is not yet overdue."""
        return any(each.topic is Topic.STOP and each.due_s != math.inf for each in self._waiting)

    def hear(self, message: Message) -> None:
        echoed = [place for place, order in enumerate(self._unechoed) if order.verdict(message)]
        for _ in range(echoed[0] + 1 if echoed else 0):
            self._unechoed.popleft()
        for order in [order for order in self._waiting if order.sent_s > -math.inf]:
            verdict = order.verdict(message)
            if verdict:
                self._waiting.remove(order)
                order.on_done(message)
            elif verdict is not None:
                order.refused = True
                self._fail(order, f"the platform refused {order.title}")
            elif order.topic is not Topic.STOP and _is_in_progress(order.message, message):
                if order.progress_s is None:
                    order.progress_s = self._now
                order.due_s = min(self._now + _PROGRESS_S, order.progress_s + LONGEST_COMMAND_S)

    def due(
        self,
        now: float,
        *,
        known: bool,
        simulator: bool,
        most: int | None = None,
        doubt_ends_at: float = -math.inf,
    ) -> list[Message]:
        """Return what to send now. Until a platform is `known`, only a stop goes out.

        The line has room for `most` messages, and always for a new stop. No disarming can be
        confirmed before `doubt_ends_at`, so the patience for one begins then.
        """
        self._now = now
        messages: list[Message] = []
        ahead: set[Topic] = set()
        for order in list(self._waiting):
            stop = order.topic is Topic.STOP
            if order not in self._waiting or not (known or stop):
                continue
            if order.simulator_only and not simulator:
                self._fail(order, f"{order.title} was not sent, as this is no simulator")
                continue
            if order.due_s is None:
                order.due_s = max(now, doubt_ends_at if order.disarms else now) + _GIVE_UP_S
            if now >= order.due_s and not stop:
                lapse = "acknowledge" if order.progress_s is None else "finish"
                self._fail(order, f"the platform did not {lapse} {order.title}")
                continue
            if now >= order.due_s:
                order.due_s = math.inf  # a stop is never given up
                self._warn("the platform has not confirmed STOP; use its own switch")
            room = most is None or len(messages) < most or (stop and order.sent_s == -math.inf)
            if room and ahead.isdisjoint(_WAITS_FOR.get(order.topic, ())) and self._is_due(order):
                messages.append(self._send(order))
            ahead.add(order.topic)
        return messages

    def _is_due(self, order: QueuedCommand) -> bool:
        if order.progress_s is not None:
            return False
        sent_s = order.sent_s
        crowded = self.await_echoes and len(self._unechoed) == _MOST_UNECHOED
        if order.topic is Topic.TARGET and crowded:
            sent_s = self._unechoed[-1].sent_s
        return self._now - sent_s >= (_STOP_REPEAT_S if order.topic is Topic.STOP else _REPEAT_S)

    def _send(self, order: QueuedCommand) -> Message:
        if hasattr(order.message, "confirmation"):
            order.message.confirmation = min(order.copies, 255)
        order.sent_s, order.copies = self._now, order.copies + 1
        if order.topic is Topic.TARGET:
            self._unechoed.append(order)
        return order.message

    def _fail(self, order: QueuedCommand, why: str) -> None:
        if order in self._waiting:
            self._waiting.remove(order)
        if not order.quiet:
            self._warn(why)
        order.on_failed()
