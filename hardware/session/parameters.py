"""Reading and writing a platform's parameters over a line that loses messages."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hardware.mavlink.parameter_types import REAL32, fits, whole_range
from hardware.mavlink.protocol import (
    HOLD,
    HOLD_TIMEOUT_S,
    LARGEST_WHOLE,
    LAW,
    TICKET,
    TURNS,
    as_float32,
    next_turn,
    wire_name,
)
from model.base.errors import JobError
from model.base.units import AXES
from model.laws import LAWS
from model.laws.gains import Gains, parse_value

PATIENCE_S = 0.2
OVERTAKEN = "another station began an upload meanwhile"
_PAUSE_S = 0.02  # after a write that will not be echoed, for a small board to empty its buffer
_LONGEST_DELAY_S = 1.5
_READ_ATTEMPTS = 16
_WRITE_ATTEMPTS = 12
_READS_PER_RENEWAL = 3  # only writes keep a hold open, and reading can outlast it on a poor line
_INDEX_ATTEMPTS = 5
_REFUSALS = 3  # a single echo of another value may be a late answer to an earlier request


@dataclass(frozen=True)
class ListAll:
    """A request for every parameter."""


@dataclass(frozen=True)
class Read:
    """A request for one parameter's value."""

    key: str | int  # a name or an index


@dataclass(frozen=True)
class Write:
    """A request to set one parameter."""

    name: str
    value: float
    staged: bool = False  # to be refused unless a hold is open
    ticket: int = 0  # of the hold that it belongs to, on a platform that has tickets


Request = ListAll | Read | Write


class Reading(NamedTuple):
    """One parameter's value, as the platform reported it."""

    name: str
    value: float  # rounded by `as_float32`
    position: int  # in the platform's list of parameters
    total: int  # the length of that list
    kind: int = REAL32  # its MAV_PARAM_TYPE


class ParameterRequester(Protocol):
    """Sends requests about parameters, and waits for their answers."""

    def ask(self, request: Request, enough: Callable[[Reading], bool], patience_s: float) -> bool:
        """Send a request once, and show `enough` each reading that arrives after it.

        Return True as soon as `enough` does, and False after `patience_s` seconds without a reading
        of a further parameter. Raises JobError if the link is closed or dead.
        """


class NoAnswer(JobError):
    """The platform fell silent."""


class Parameters:
    """Reads and writes a platform's parameters, repeating each request that is lost.

    One object serves one conversation, such as an upload, and begins by listing all parameters. A
    *hold* (`CTL_HOLD`) makes the platform stage written gains and apply them together; a *ticket*
    (`CTL_TICKET`) reserves a hold for one station. See docs/protocol.md.
    """

    def __init__(self, asker: ParameterRequester) -> None:
        self._requester = asker
        self._values: dict[str, float] = {}
        self._kinds: dict[str, int] = {}
        self._absent: set[str] = set()
        self._positions: set[int] = set()
        self._total = 0
        self._echoes = True
        self._holding, self._reads_since_write = False, 0
        self._ticket = 0  # this conversation's own
        self._listed_ticket: float | None = None  # the platform's, when its gains were listed
        self.overtaken = False  # another station has opened a hold since then
        self._survey()

    def get(self, name: str) -> float | None:
        """Return the value that was last heard, or None if there is no such parameter."""
        if name not in self._values and name not in self._absent and not self._complete:
            for _ in range(_READ_ATTEMPTS):
                if self._ask(Read(name), lambda reading: reading.name == name):
                    break
                self.read(next(iter(self._values)))  # silence counts only while the line is live
            else:
                self._absent.add(name)
        return self._values.get(name)

    def check_fits(self, name: str, value: float) -> None:
        """Raise JobError if the parameter is an integer that cannot hold the value."""
        kind = self._kinds.get(name, REAL32)
        if (values := whole_range(kind)) and not fits(value, kind):
            raise JobError(
                f"on the platform, {name} is a whole number from {values[0]} to {values[-1]}, "
                f"and cannot be {value:g}"
            )

    def read(self, name: str) -> float:
        """Ask for a value afresh and return it. Raises NoAnswer if none comes."""
        for _ in range(_READ_ATTEMPTS):
            if self._holding and self._reads_since_write >= _READS_PER_RENEWAL:
                self._offer(*((TICKET, self._ticket) if self._ticket else (HOLD, 1)))
            self._reads_since_write += 1
            if self._ask(Read(name), lambda reading: reading.name == name):
                return self._values[name]
        raise NoAnswer(f"the platform did not answer when asked for {name}")

    def write(self, name: str, value: float, shows: float | None = None) -> None:
        """Write a value, and return once the platform shows the same float32.

        `shows` is the value to expect instead, for a parameter that does not read back as it was
        written. Raises JobError if the platform refuses it or does not answer.
        """
        value, refusals, answered = as_float32(value), 0, False
        if name in (HOLD, TICKET):
            self._holding = bool(value)
        for _ in range(_WRITE_ATTEMPTS):
            echoed = self._offer(name, value)
            if not (echoed or self._ask(Read(name), lambda reading: reading.name == name)):
                continue
            if self._values[name] == (value if shows is None else shows):
                self._echoes = echoed
                return
            answered, refusals = True, refusals + echoed
            if refusals == _REFUSALS:
                break
        if answered:
            kept = self._values[name]
            raise JobError(f"the platform refused {name} = {value:g} and answered {kept:g}")
        raise NoAnswer(f"the platform did not answer when given {name}")

    def open_hold(self) -> None:
        """Open a hold, or go on with this conversation's own.

        Where the platform has tickets, this raises JobError and sets `overtaken` if another station
        has opened one since the parameters were listed.
        """
        if (last := self.get(TICKET)) is None:
            self.write(HOLD, 1)
            return
        if self._ticket and not self.overtaken:
            last = self.read(TICKET)
            if last == self._ticket and self.read(HOLD):
                self.write(TICKET, last)
                return
        if not self.overtaken and last in (0, self._ticket, self._listed_ticket):
            self._ticket = TURNS * (2 + secrets.randbelow(LARGEST_WHOLE // TURNS - 2))
            self._ticket += next_turn(last)
            try:
                self.write(TICKET, self._ticket)
                return
            except JobError as error:
                if isinstance(error, NoAnswer) or not self._values[TICKET]:  # 0 after a restart
                    raise
        self.overtaken, self._holding = True, False
        raise JobError(OVERTAKEN)

    def await_no_hold(self, *, afresh: bool = False) -> None:
        """Wait for any open hold to time out, or raise JobError if it stays open.

        An open hold shows staged values, and releasing it would put them in force.
        """
        if not (self.read(HOLD) if afresh else self.get(HOLD)):
            return
        for _ in range(round(1.5 * HOLD_TIMEOUT_S / PATIENCE_S)):
            if self._ask(Read(HOLD), lambda reading: reading.name == HOLD and not reading.value):
                self._survey()
                return
        raise JobError(f"{HOLD} stays open; let the other upload end, or restart the platform")

    def let_the_line_empty(self) -> None:
        """Wait until no earlier request can still be on its way."""
        self._ask(Read(HOLD), lambda _: False, _LONGEST_DELAY_S)

    @property
    def _complete(self) -> bool:
        return 0 < self._total <= len(self._positions)

    def _ask(
        self, request: Request, enough: Callable[[Reading], bool], patience_s: float = PATIENCE_S
    ) -> bool:
        def note(reading: Reading) -> bool:
            self._values[reading.name], self._total = reading.value, reading.total
            self._kinds[reading.name] = reading.kind
            if reading.name == TICKET and self._listed_ticket is None:
                self._listed_ticket = reading.value
            if reading.position < reading.total:
                self._positions.add(reading.position)
            return enough(reading)

        return self._requester.ask(request, note, patience_s)

    def _offer(self, name: str, value: float) -> bool:
        """Write a value once, and return whether it was echoed, with whatever value."""
        self._reads_since_write = 0
        staged = bool(self._ticket) or (self._holding and name != HOLD)
        request = Write(name, value, staged, self._ticket)
        patience_s = PATIENCE_S if self._echoes else _PAUSE_S
        return self._ask(request, lambda reading: reading.name == name, patience_s)

    def _survey(self) -> None:
        self._values, self._positions = {}, set()
        self._listed_ticket = self._listed_ticket if self._ticket else None
        # A platform that cannot list is asked by name instead.
        likely = [wire_name(axis, law.parameters[0]) for law in LAWS.values() for axis in AXES]
        for attempt in range(_READ_ATTEMPTS):
            probing = attempt % 4 == 3
            request = Read(likely[attempt // 4 % len(likely)]) if probing else ListAll()
            self._ask(request, lambda _: self._complete)
            if self._values:
                break
        else:
            raise NoAnswer("the platform does not answer requests for its parameters")
        for position in range(self._total):
            if position not in self._positions and not self._read_at(position):
                return

    def _read_at(self, position: int) -> bool:
        return any(
            self._ask(Read(position), lambda reading: reading.position == position)
            for _ in range(_INDEX_ATTEMPTS)
        )


def gains_in_force(parameters: Parameters) -> Gains:
    """Return the gains among the values last heard, or raise JobError if they are invalid.

    A platform with no `CTL_LAW` flies the law whose code is 0.
    """
    code = parameters.get(LAW) or 0
    law = next((law for law in LAWS.values() if law.code == code), None)
    if law is None:
        raise JobError(f"the platform flies a law that Slewdeck does not know ({LAW} = {code:g})")
    marks = {axis: wire_name(axis, law.parameters[0]) for axis in AXES}
    axes = tuple(axis for axis, name in marks.items() if parameters.get(name) is not None)
    if not axes:
        raise JobError(f"the platform has no {law.title} gains, such as {marks[AXES[0]]}")
    rows = []
    for axis in axes:
        row = []
        for parameter in law.parameters:
            value = parameters.get(name := wire_name(axis, parameter))
            try:
                row.append(
                    parse_value(parameter, parameter.default if value is None else value, name)
                )
            except ValueError as error:
                raise JobError(f"on the platform, {error}") from error
        rows.append(tuple(row))
    return Gains(law, axes, tuple(rows))


def read_platform_gains(asker: ParameterRequester) -> Gains:
    """Read and return the gains in force, after waiting for any open hold to end."""
    parameters = Parameters(asker)
    parameters.await_no_hold()
    return gains_in_force(parameters)
