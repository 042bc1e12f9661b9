"""Commands on their way to a platform, each repeated until it is acknowledged."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from hardware.protocol import Message

_REPEAT_S = 0.25
_STOP_REPEAT_S = 0.05
_GIVE_UP_S = 2.0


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
class Order:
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


class Orders:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._waiting: list[Order] = []

    def add(self, order: Order) -> None:
        rival = order.topic, order.about
        self._waiting = [each for each in self._waiting if (each.topic, each.about) != rival]
        self._waiting.insert(0 if order.topic is Topic.STOP else len(self._waiting), order)

    def drop(self, *topics: Topic) -> None:
        self._waiting = [order for order in self._waiting if order.topic not in topics]

    @property
    def stopping(self) -> bool:
        """A stop has been given, and not confirmed."""
        return any(order.topic is Topic.STOP for order in self._waiting)

    @property
    def stop_is_fresh(self) -> bool:
        """A stop has been given, and its confirmation is not yet overdue."""
        return any(each.topic is Topic.STOP and each.due_s != math.inf for each in self._waiting)

    def hear(self, message: Message) -> None:
        for order in [order for order in self._waiting if order.sent_s > -math.inf]:
            verdict = order.verdict(message)
            if verdict:
                self._waiting.remove(order)
                order.on_done(message)
            elif verdict is not None:
                self._fail(order, f"the platform refused {order.title}")

    def due(self, now: float, *, known: bool, simulator: bool) -> list[Message]:
        """What to send now. Until a platform is `known`, only a stop goes out."""
        messages = []
        ahead: set[Topic] = set()
        for order in list(self._waiting):
            stop = order.topic is Topic.STOP
            if order not in self._waiting or not (known or stop):
                continue
            if order.simulator_only and not simulator:
                self._fail(order, f"{order.title} was not sent, as this is no simulator")
                continue
            if order.due_s is None:
                order.due_s = now + _GIVE_UP_S
            if now >= order.due_s and not stop:
                self._fail(order, f"the platform did not acknowledge {order.title}")
                continue
            if now >= order.due_s:
                order.due_s = math.inf  # a stop is never given up
                self._warn("the platform has not confirmed STOP; use its own switch")
            free = ahead.isdisjoint(_WAITS_FOR.get(order.topic, ()))
            if free and now - order.sent_s >= (_STOP_REPEAT_S if stop else _REPEAT_S):
                order.sent_s = now
                messages.append(order.message)
            ahead.add(order.topic)
        return messages

    def _fail(self, order: Order, why: str) -> None:
        if order in self._waiting:
            self._waiting.remove(order)
        if not order.quiet:
            self._warn(why)
        order.on_failed()
