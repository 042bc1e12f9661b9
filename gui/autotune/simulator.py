"""What the window does for a simulated table during an autotune, in place of an operator."""

import time
from contextlib import suppress

from gui.widgets.platform_choice import FASTEST_AUTOTUNE
from hardware.connection.link import Link
from hardware.mavlink.protocol import SPEED
from hardware.safety.rules import stop_and_wait
from model.base.errors import JobError
from model.config.manoeuvre import LEVEL
from slewdeck.autotuning.results import AutotuneResult

_PLACING_S = 0.2


class SimulatorMinder:
    """Holds a simulated table still before and after, and keeps it slow while the computer works.

    It does nothing to hardware. All its methods are for the autotune's own thread.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._is_simulated = link, link.status.simulator
        self._was_thrifty = link.thrifty
        self._speed, self._is_slowed = 1.0, False  # the operator's choice, and whether it waits
        self._last: AutotuneResult | None = None

    def begin(self) -> None:
        """Put the table at rest at level, as the operator's hand does with a real one."""
        if not self._is_simulated:
            return
        link = self._link
        link.thrifty = False  # Its targets must be timed.
        if link.parameters.get(SPEED, 1.0) > FASTEST_AUTOTUNE:
            link.set_speed(FASTEST_AUTOTUNE)
        stop_and_wait(link)
        link.place(LEVEL)
        time.sleep(_PLACING_S)

    def follow(self, result: AutotuneResult) -> None:
        """Run in real time during a fit or a search, from which a fast one takes the processor."""
        last, self._last = self._last, result
        is_fitting = result.stage == "fit" and last is not None and result.twin is last.twin
        reported = self._link.parameters.get(SPEED, 1.0)
        # Just after a fit, a speed of 1 may be our own, whose end has not been confirmed yet.
        if reported != 1 or not (last and last.stage in ("fit", "tune")):
            self._speed = reported
        self._slow(is_fitting or result.stage == "tune")

    def _slow(self, on: bool) -> None:
        if self._is_simulated and self._speed > 1 and on != self._is_slowed:
            self._is_slowed = on
            with suppress(JobError):
                self._link.set_speed(1.0 if on else self._speed)

    def end(self) -> None:
        """Give the simulator its speed again, and catch a table whose autotune has succeeded."""
        self._link.thrifty = self._was_thrifty
        self._slow(False)
        last = self._last
        if self._is_simulated and last and last.stage == "done" and not last.failure:
            with suppress(JobError):
                self._link.place(LEVEL)  # or its wheels would swing it round as they run down
