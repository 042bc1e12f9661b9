"""What protects a table from a station that dies: a note, a watchdog and its own loss timer."""

from collections.abc import Callable
from dataclasses import replace

from hardware.connection.link import Link
from hardware.mavlink.protocol import LINK_LOSS, LONGEST_WAIT_S
from model.base.errors import InputError, JobError
from model.laws.gains import Gains
from slewdeck.autotuning.recovery import RecoveryNote
from slewdeck.autotuning.restoring import write_link_loss
from slewdeck.autotuning.watchdog import Watchdog

_LINK_LOSS_S = 5.0
_FASTER_THAN_REAL = 1.5


class Safeguards:
    """They stand from `set_up` to `take_down`. The built-in simulator needs none."""

    def __init__(self, link: Link, proven: Gains, note: Callable[[str], None]) -> None:
        self._note, self._watchdog = note, list[Watchdog]()
        self._left = None if link.simulated else RecoveryNote(link.url, proven)

    def set_up(self, link: Link, speed: float) -> None:
        """Begin, on a table whose clock runs at `speed` times the wall clock."""
        if self._left is None:
            return
        own_s, loss_s = link.parameters.get(LINK_LOSS), _LINK_LOSS_S
        too_short = own_s == 0
        if speed > _FASTER_THAN_REAL:  # A simulated table's timer runs fast too, and unevenly.
            loss_s = min(round(3 * _LINK_LOSS_S * speed), LONGEST_WAIT_S)
            too_short = own_s is not None and own_s < loss_s
        self._left = replace(self._left, link_loss_s=own_s if too_short else None)
        self._write()
        try:
            self._watchdog.append(Watchdog(link, self._left.token))
        except OSError as error:
            self._note(f"no watchdog could be started: {error.strerror}")
        if too_short:
            try:
                write_link_loss(link, loss_s)
            except JobError as error:
                self._note(f"the table was not set to disarm without a station: {error}")

    def expect(self, proven: Gains, unproven: Gains | None) -> None:
        """Note the gains to go back to, and any others that the table has or is about to get."""
        if self._left:
            self._left = replace(self._left, proven=proven, unproven=unproven)
            self._write()

    def _write(self) -> None:
        assert self._left
        try:
            self._left.write()
        except InputError as error:
            self._note(f"nothing could have put the table right after a crash: {error}")

    def restore_link_loss(self, link: Link) -> None:
        """Give the table its own `CTL_LOSS_S` again. Raises JobError."""
        if self._left and self._left.link_loss_s is not None:
            write_link_loss(link, self._left.link_loss_s)

    def take_down(self, *, is_in_order: bool, hand_over: bool) -> None:
        """End the watchdog, or `hand_over` to it. The note stays unless all `is_in_order`."""
        if self._left and is_in_order:
            self._left.discard()
        while self._watchdog:
            (Watchdog.hand_over if hand_over else Watchdog.dismiss)(self._watchdog.pop())
