"""Putting gains on trial, and keeping them or going back, in the ways that tables allow."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from hardware.connection.link import Link
from hardware.connection.upload import end_trial, flies, read_gains_in_force
from hardware.mavlink.protocol import HOLD, LINK_LOSS, LONGEST_WAIT_S, REVERT, TRIAL, wire_values
from hardware.safety.rules import MAY_BE_ARMED
from hardware.session.parameters import PATIENCE_S, Write
from model.base.errors import JobError, SlewdeckError
from model.laws.gains import Gains
from slewdeck.autotuning.restoring import has_trials, persistently, restore, send, stop_surely
from slewdeck.autotuning.safeguards import Safeguards
from slewdeck.autotuning.table import Table

Paste = Callable[[Link, Gains], Link]
"""It has the operator put gains in the firmware of a disarmed table, and returns a link to it.

It may close the link that it is given, so that the port is free. It raises JobError to give up.
"""

NOT_PASTED = "nobody confirmed that the lines were pasted"

# These are by the wall clock.
RECONNECTING_S = 10.0
"""How long a lost link is waited for in the end, or three times that to take gains back."""
_RETRYING_S = 2.0
_UPLOADING_S = 10.0


class Trials:
    """Uploads gains on trial. The station itself goes back, since the table cannot.

    It stands between `enter` and `leave`, which must be called however the autotune ends.
    """

    _warning = (
        "the table may still have gains that are not proven; "
        "run 'slewdeck recover' on its URL before you arm it"
    )

    def __init__(self, table: Table, proven: Gains, note: Callable[[str], None]) -> None:
        self.proven, self._own, self._table, self._note = proven, proven, table, note
        self.on_trial: Gains | None = None
        self._safeguards = Safeguards(table.link, proven, note)
        self._has_uploaded = False

    def enter(self, unproven: Gains | None = None) -> None:
        """Set up the safeguards, and replace `unproven` gains that an earlier autotune has left."""
        self._set(self.proven, unproven)
        self._safeguards.set_up(self._table.link, self._table.measure_speed())
        self.go_back()

    def _set(self, proven: Gains, on_trial: Gains | None) -> None:
        self.proven, self.on_trial = proven, on_trial
        self._safeguards.expect(proven, on_trial)

    def begin(self, gains: Gains, name: str, seconds: float) -> None:
        """Make the table fly gains that are not yet proven, for about so many of its seconds."""
        self._set(self.proven, gains)
        self._has_uploaded = True
        self._upload(gains, name, seconds)

    def _upload(self, gains: Gains, name: str, seconds: float) -> None:
        link = self._table.link
        persistently(link, partial(send, link, gains, name, self._note), _RETRYING_S)

    def has_lasted(self) -> bool:
        """Return whether the table still flies the gains that it was given, as far as it tells."""
        link, given = self._table.link, self.on_trial or self.proven
        return not link.abilities.reads_back or flies(read_gains_in_force(link), given)

    def keep(self) -> None:
        """Make the gains on trial the proven ones."""
        self._set(self.on_trial or self.proven, None)

    def disown(self) -> None:
        """Count only the table's own gains as proven again, so that `go_back` returns to them."""
        if self.proven != self._own:
            self._set(self._own, self.on_trial or self.proven)

    def _undoing(self) -> list[Write]:
        """Return the writes that undo the trial, with damping last, since it may be needed most."""
        values = sorted(wire_values(self.proven).items(), key=lambda each: each[0].endswith("_KD"))
        writes = [Write(*each) for each in values if each[0] in self._table.link.parameters]
        holds = HOLD in self._table.link.parameters
        return [Write(HOLD, 1), *writes, Write(HOLD, 0)] if holds else writes

    def _hurry_back(self) -> None:
        """Send what undoes the trial, without first reading anything."""
        link = self._table.link
        patience_s = PATIENCE_S if link.abilities.reads_back else 0.0
        with suppress(JobError), link.conversation() as requester:
            for write in self._undoing():
                # A text table's next line is filled in from its last reply, so that is awaited.
                expected = partial(lambda name, reading: reading.name == name, write.name)
                if not requester.ask(write, expected, patience_s):
                    patience_s = 0.0

    def _restore(self, seconds: float) -> None:
        link = self._table.link
        persistently(link, partial(restore, link, self.proven, self._note), seconds)

    def go_back(self, seconds: float = _RETRYING_S) -> None:
        """Return to the proven gains, trying for so many seconds, or raise JobError."""
        if self.on_trial is not None:
            self._hurry_back()
            self._restore(seconds)
            self._set(self.proven, None)

    def resume(self) -> None:
        """Have the table fly on after going back. Most never stopped."""

    def leave(self) -> list[str]:
        """Disarm the table and leave it with the proven gains. Return what could not be done."""
        table, problems = self._table, []
        table.detach()
        table.link.stop()
        try:
            self._leave_proven_gains()
        except SlewdeckError:
            problems += [self._warning] if self.on_trial else []
        try:
            self._leave_disarmed(0.0 if problems else RECONNECTING_S)
        except JobError:
            problems.append(MAY_BE_ARMED)
        else:
            try:
                self._safeguards.restore_link_loss(table.link)
            except JobError as error:
                problems.append(f"the table's own {LINK_LOSS} could not be put back: {error}")
        hand_over = bool(problems) and table.link.closed and table.link.abilities.takes_gains
        self._safeguards.take_down(is_in_order=not problems, hand_over=hand_over)
        return problems

    def _leave_proven_gains(self) -> None:
        if self.on_trial is not None:
            self.go_back(3 * RECONNECTING_S)
        elif self._has_uploaded or (
            self._table.has_restarted and self._table.link.abilities.reads_back
        ):
            self._restore(RECONNECTING_S)  # A restart loses even proven gains.

    def _leave_disarmed(self, seconds: float) -> None:
        persistently(self._table.link, partial(stop_surely, self._table.link), seconds)


class TrialsOnTheTable(Trials):
    """Uploads gains on trial to a table that goes back by itself, even if the station dies."""

    _warning = "the table goes back to the proven gains by itself when their trial runs out"

    def _upload(self, gains: Gains, name: str, seconds: float) -> None:
        link = self._table.link
        trial_s = min(seconds + _UPLOADING_S * self._table.speed, LONGEST_WAIT_S)
        persistently(link, partial(send, link, gains, name, self._note, trial_s), _RETRYING_S)

    def keep(self) -> None:
        """Make the gains on trial the proven ones. Raises JobError if their time has run out."""
        end_trial(self._table.link, keep=True)
        super().keep()

    def _undoing(self) -> list[Write]:
        return [Write(TRIAL, REVERT)]


class TrialsByPasting(Trials):
    """Has the operator put each set in the firmware, for a table that takes none over its link."""

    _warning = "the firmware may still have gains that are not proven; put the proven ones back"

    def __init__(
        self, table: Table, proven: Gains, note: Callable[[str], None], paste: Paste
    ) -> None:
        super().__init__(table, proven, note)
        self._paste, self._was_stopped = paste, False

    def _have_pasted(self, gains: Gains) -> None:
        table = self._table
        table.detach()
        if not table.link.closed:
            persistently(table.link, partial(stop_surely, table.link), RECONNECTING_S)
            self._was_stopped = True
        table.attach(self._paste(table.link, gains))

    def _upload(self, gains: Gains, name: str, seconds: float) -> None:
        self._have_pasted(gains)
        self.resume()

    def has_lasted(self) -> bool:
        """Return True, since gains in the firmware's source have no end."""
        return True

    def resume(self) -> None:
        """Arm the table, which was disarmed for the operator, aiming at where it is."""
        if not self._table.is_flying:
            self._was_stopped = False
            self._table.arm_here()

    def _hurry_back(self) -> None:
        pass

    def _restore(self, seconds: float) -> None:
        self._have_pasted(self.proven)

    def _leave_proven_gains(self) -> None:
        self.go_back()
        self._table.detach()

    def _leave_disarmed(self, seconds: float) -> None:
        if not (self._table.link.closed and self._was_stopped):
            super()._leave_disarmed(seconds)


def trials_for(
    table: Table, proven: Gains, note: Callable[[str], None], paste: Paste | None
) -> Trials:
    """Return the safest kind of trial that a table allows."""
    if not table.link.abilities.takes_gains and paste is not None:
        return TrialsByPasting(table, proven, note, paste)
    return (TrialsOnTheTable if has_trials(table.link) else Trials)(table, proven, note)
