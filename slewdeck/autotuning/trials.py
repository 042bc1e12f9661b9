"""Putting gains on trial, and keeping them or going back, in the ways that tables allow."""

from collections.abc import Callable
from contextlib import suppress

from hardware.connection.link import Link
from hardware.connection.upload import end_trial, flies, read_gains_in_force
from hardware.mavlink.protocol import HOLD, LONGEST_WAIT_S, REVERT, TRIAL, wire_values
from hardware.safety.rules import arm_and_wait, stop_and_wait, wait_for
from hardware.session.parameters import Write
from model.base.errors import JobError
from model.laws.gains import Gains
from slewdeck.autotuning.table import Ended, Table
from slewdeck.jobs.uploading import upload

Paste = Callable[[Link, Gains], Link]
"""It has the operator put gains in the firmware of a disarmed table, and returns a link to it.

It may close the link that it is given, so that the port is free. It raises JobError to give up.
"""

_RECONNECTING_S = 10.0
_ANSWER_S = 0.2


class Trials:
    """Uploads gains on trial. The station itself goes back, since the table cannot."""

    def __init__(self, table: Table, proven: Gains, note: Callable[[str], None]) -> None:
        self.proven, self._table, self._note = proven, table, note
        self.on_trial: Gains | None = None

    def _upload(self, gains: Gains, name: str, trial_s: float = 0.0) -> None:
        result = upload(self._table.link, gains, name, trial_s=trial_s, unlisted=self._note)
        if not (result.verified or result.blind):
            raise Ended(f"the upload failed: {result.message}")

    def begin(self, gains: Gains, name: str, seconds: float) -> None:
        """Make the table fly gains that are not yet proven, for no longer than so many seconds."""
        self.on_trial = gains
        self._upload(gains, name)

    def keep(self) -> None:
        """Make the gains on trial the proven ones."""
        self.proven, self.on_trial = self.on_trial or self.proven, None

    def _hurry_back(self) -> None:
        """Send what undoes the trial, without first reading anything."""
        tried = wire_values(self.on_trial or self.proven)
        with self._table.link.conversation() as requester:
            for name, value in wire_values(self.proven).items():
                if value != tried.get(name):
                    requester.ask(Write(name, value), lambda _reading: True, 0.0)

    def _restore(self) -> None:
        link = self._table.link
        if not (link.abilities.reads_back and flies(read_gains_in_force(link), self.proven)):
            self._upload(self.proven, "autotune, going back")

    def go_back(self) -> None:
        """Return to the proven gains, waiting for a lost link if need be. Raises JobError."""
        if self.on_trial is None:
            return
        link = self._table.link
        with suppress(JobError):
            self._hurry_back()
        try:
            self._restore()
        except JobError:
            wait_for(lambda: link.status.live, _RECONNECTING_S)
            self._restore()
        self.on_trial = None

    def resume(self) -> None:
        """Have the table fly on after going back. Most never stopped."""

    def warning(self) -> str:
        """Return what the operator must know if going back has failed."""
        return "the table may still have gains that are not proven; upload the old ones again"


class TrialsOnTheTable(Trials):
    """Uploads gains on trial to a table that goes back by itself, even if the station dies."""

    def begin(self, gains: Gains, name: str, seconds: float) -> None:
        """Make the table fly gains until they are kept, or for so many seconds."""
        self.on_trial = gains
        self._upload(gains, name, min(seconds, LONGEST_WAIT_S))

    def keep(self) -> None:
        """Make the gains on trial the proven ones. Raises JobError if their time has run out."""
        end_trial(self._table.link, keep=True)
        super().keep()

    def _hurry_back(self) -> None:
        with self._table.link.conversation() as requester:
            requester.ask(Write(TRIAL, REVERT), lambda reading: reading.name == TRIAL, _ANSWER_S)

    def _restore(self) -> None:
        with suppress(JobError):  # There is no trial to end if it has ended already.
            end_trial(self._table.link, keep=False)
        super()._restore()

    def warning(self) -> str:
        """Return what the operator must know if going back has failed."""
        return "the table goes back to the proven gains by itself when their trial runs out"


class TrialsByPasting(Trials):
    """Has the operator put each set in the firmware, for a table that takes none over its link."""

    def __init__(
        self, table: Table, proven: Gains, note: Callable[[str], None], paste: Paste
    ) -> None:
        super().__init__(table, proven, note)
        self._paste = paste

    def _upload(self, gains: Gains, name: str, trial_s: float = 0.0) -> None:
        table = self._table
        table.detach()
        stop_and_wait(table.link)
        table.attach(self._paste(table.link, gains))

    def begin(self, gains: Gains, name: str, seconds: float) -> None:
        """Have these gains pasted, and arm the table again where it then is."""
        self._upload(gains, name)
        self.on_trial = gains
        self.resume()

    def resume(self) -> None:
        """Arm the table, which was disarmed for the operator, aiming at where it is."""
        table = self._table
        if table.is_flying:
            return
        table.wait(0.2)
        table.aim_here()
        arm_and_wait(table.link)
        table.is_flying = True

    def _hurry_back(self) -> None:
        self._table.link.stop()

    def _restore(self) -> None:
        self._upload(self.proven, "")

    def go_back(self) -> None:
        """Give STOP, and have the proven gains pasted again. Raises JobError if they are not."""
        if self.on_trial is not None:
            self._hurry_back()
            self._restore()
            self.on_trial = None

    def warning(self) -> str:
        """Return what the operator must know if going back has failed."""
        return "the firmware still has gains that are not proven; put the proven ones back"


def trials_for(
    table: Table, proven: Gains, note: Callable[[str], None], paste: Paste | None
) -> Trials:
    """Return the safest kind of trial that a table allows."""
    link = table.link
    if not link.abilities.takes_gains and paste is not None:
        return TrialsByPasting(table, proven, note, paste)
    if TRIAL in link.parameters and HOLD in link.parameters:
        return TrialsOnTheTable(table, proven, note)
    return Trials(table, proven, note)
