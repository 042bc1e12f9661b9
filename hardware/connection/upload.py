"""Writing a set of gains so that success is never claimed falsely, and a failure is undone."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from hardware.connection.link import Link
from hardware.mavlink.protocol import (
    HOLD,
    LAW,
    LONGEST_WAIT_S,
    REVERT,
    TRIAL,
    as_float32,
    wire_name,
    wire_values,
)
from hardware.session.parameters import (
    OVERTAKEN,
    NoAnswer,
    ParameterRequester,
    Parameters,
    Write,
    gains_in_force,
)
from model.base.errors import InputError, JobError
from model.base.units import AXES
from model.laws.gains import Gains, parse_value

SHORTEST_TRIAL_S = 2.0
_BLIND_PAUSE_S = 0.05  # between two writes, for a small board to empty its buffer
INTERRUPTED = "the upload was interrupted"


@dataclass(frozen=True)
class UploadResult:
    """What came of an upload. It is `verified` if every gain was read back and matched."""

    verified: bool
    message: str
    previous: Gains | None  # None if they could not be read
    held: Gains | None  # what the platform flies now; None if that is not known
    trial_s: float = 0.0  # until the previous gains come back, unless the new ones are kept
    blind: bool = False  # they were sent to a platform that cannot show them
    stored: bool = False  # the platform keeps them across power-off

    @property
    def outcome(self) -> str:
        """The result in brief: "verified", "verified, on trial", "unverified" or "failed"."""
        if self.verified:
            return "verified, on trial" if self.trial_s else "verified"
        return "unverified" if self.blind else "failed"


def upload_gains(link: Link, gains: Gains, trial_s: float = 0.0) -> UploadResult:
    """Write gains to the platform, read them back if it allows that, and return the result.

    With `trial_s`, the previous gains come back after that many seconds unless the new ones are
    kept. This blocks, so call it from a worker thread.
    """
    if trial_s and not SHORTEST_TRIAL_S <= trial_s <= LONGEST_WAIT_S:
        raise InputError(f"a trial lasts from {SHORTEST_TRIAL_S:g} to {LONGEST_WAIT_S:g} s")
    if not link.abilities.takes_gains:
        return UploadResult(False, "this profile has no command for gains", None, None)
    if (law := link.abilities.only_law) and law is not gains.law:
        # Laws share the names of gains, so these would be taken for the other law's.
        message = f"this profile takes {law.title} gains, and these are {gains.law.title} gains"
        return UploadResult(False, f"{message}; nothing was written", None, None)
    with link.conversation() as requester:
        write = write_gains_verified if link.abilities.reads_back else _write_gains_blind
        result = write(requester, gains, trial_s)
        link.note_gains(result.held, result.trial_s)
    return result


def flies(held: Gains | None, gains: Gains | None) -> bool:
    """Return whether the gains read from a platform are these, on its axes and as float32."""
    if held is None or gains is None or held.law is not gains.law:
        return False
    sent = {name: as_float32(value) for name, value in wire_values(gains).items()}
    return all(sent.get(name) == as_float32(value) for name, value in wire_values(held).items())


def read_gains_in_force(link: Link) -> Gains | None:
    """Read the platform's gains afresh and return them, or None if they are not a valid set.

    This blocks, and raises JobError if the platform does not answer.
    """
    with link.conversation() as requester:
        parameters = Parameters(requester)
        parameters.await_no_hold()
        return _readable_gains(parameters)


def store_upload(link: Link, result: UploadResult) -> UploadResult:
    """Have the platform keep verified gains across power-off, and return the result with that.

    They are read back afterwards, since a platform that has just restarted stores its old gains.
    """
    try:
        link.store_gains()
        problem = ""
    except JobError as error:
        problem = str(error)
    try:
        held = read_gains_in_force(link)
    except JobError as error:
        return replace(result, message=f"{result.message}, but then {problem or error}", held=None)
    if not flies(held, result.held):
        message = "the platform restarted, or took other gains, while these were being stored"
        return UploadResult(False, message, result.previous, held)
    if problem:
        return replace(result, message=f"{result.message}, but {problem}")
    return replace(result, stored=True)


def end_trial(link: Link, *, keep: bool) -> str:
    """Keep the gains that are on trial or go back at once, and return a sentence that says so.

    This blocks, and raises JobError if there is no trial or it could not be ended as asked.
    """
    with link.conversation() as requester:
        try:
            parameters = Parameters(requester)
            parameters.await_no_hold()
            if not parameters.get(TRIAL):
                raise JobError("no gains are on trial; any trial has run out")
            tried = gains_in_force(parameters)
            parameters.write(TRIAL, 0 if keep else REVERT, shows=0)
            after = Parameters(requester)
            after.await_no_hold()
            if after.get(TRIAL):  # an open hold refuses the write, and shows a trial of 0
                raise JobError(f"{OVERTAKEN}, and gains are still on trial")
            link.note_gains(held := gains_in_force(after))
        except JobError:
            link.note_gains(None)
            raise
    if keep and held != tried:
        raise JobError("the trial ran out first, and the previous gains are back")
    return "the new gains are kept" if keep else "the previous gains are back"


def write_gains_verified(
    asker: ParameterRequester, gains: Gains, trial_s: float = 0.0
) -> UploadResult:
    """Write gains and read them back, and return the result. A failed write is undone.

    With `trial_s`, the gains are put on trial for that many seconds.
    """
    previous, left_s = None, 0.0
    try:
        parameters = Parameters(asker)
        parameters.await_no_hold()
        previous, left_s = _readable_gains(parameters), parameters.get(TRIAL) or 0.0
        wanted = _plan(parameters, gains)
        _check_trial(parameters, trial_s)
        old = {name: value for name in wanted if (value := parameters.get(name)) is not None}
    except JobError as error:
        return UploadResult(False, f"{error}; nothing was written", previous, previous, left_s)

    written: list[str] = []
    try:
        _begin(parameters, old)
        left_s = _switch(parameters, wanted, old, written, trial_s)
    except (JobError, KeyboardInterrupt) as error:
        cause = str(error) or INTERRUPTED
        while True:
            with suppress(KeyboardInterrupt):  # which would leave a mixed set flying
                return _undo(asker, parameters, old, written, cause, previous)
    message = f"all {len(wanted.keys() - {LAW})} gains were read back and match"
    held = _readable_gains(parameters)
    return UploadResult(
        True, message, previous, held and replace(held, origin=gains.origin), left_s
    )


def _write_gains_blind(requester: ParameterRequester, gains: Gains, trial_s: float) -> UploadResult:
    try:
        parameters = Parameters(requester)
        _check_trial(parameters, trial_s)
        wanted = _plan(parameters, gains)
    except JobError as error:
        return UploadResult(False, f"{error}; nothing was written", None, None)
    message = "the gains were sent, but are unverified: this platform cannot read them back"
    try:
        for name, value in wanted.items():
            requester.ask(Write(name, value), lambda _: False, _BLIND_PAUSE_S)
    except (JobError, KeyboardInterrupt) as error:
        message = f"{str(error) or INTERRUPTED}; only some of the gains may have been sent"
        return UploadResult(False, message, None, None)
    return UploadResult(False, message, None, None, blind=True)


def _readable_gains(parameters: Parameters) -> Gains | None:
    """Return the gains in force, or None if they are invalid, which must not block an upload."""
    try:
        return gains_in_force(parameters)
    except JobError:
        return None


def _plan(parameters: Parameters, gains: Gains) -> dict[str, float]:
    """Return the values to write, by wire name. The law comes last, after its gains."""
    law, wanted = gains.law, {}
    if law.code and parameters.get(LAW) is None:
        raise JobError(f"the platform has no {LAW}, so it cannot fly {law.title}")
    for axis in AXES:
        if all(parameters.get(wire_name(axis, each)) is None for each in law.parameters):
            continue
        if axis not in gains.axes:
            raise JobError(f"the gains have no [{axis}] section, and the platform has that axis")
        for parameter, value in zip(law.parameters, gains.of(axis).values(), strict=True):
            name = wire_name(axis, parameter)
            try:
                parse_value(parameter, value, name)
            except ValueError as error:
                raise JobError(str(error)) from error
            if parameters.get(name) is not None:
                parameters.check_fits(name, value)
                wanted[name] = as_float32(value)
            elif value != parameter.default:
                raise JobError(f"the platform has no {name}, which these gains set to {value:g}")
    if not wanted:
        example = wire_name(gains.axes[0], law.parameters[0])
        raise JobError(f"the platform has no {law.title} gains, such as {example}")
    return wanted if parameters.get(LAW) is None else wanted | {LAW: law.code}


def _check_trial(parameters: Parameters, trial_s: float) -> None:
    if parameters.get(TRIAL):
        raise JobError("other gains are still on trial; keep them or go back first")
    if trial_s and None in (parameters.get(TRIAL), parameters.get(HOLD)):
        raise JobError(f"the platform has no {TRIAL}, so it could not go back by itself")
    parameters.check_fits(TRIAL, trial_s)


def _begin(parameters: Parameters, listed: Mapping[str, float]) -> None:
    """Open any hold, and check that the gains as listed are a whole set that can be restored.

    They are not if the platform restarted half way through its list.
    """
    if parameters.get(HOLD) is not None:
        parameters.open_hold()
    _check(parameters, {name: value for name, value in listed.items() if not math.isnan(value)})


def _switch(
    parameters: Parameters,
    wanted: Mapping[str, float],
    known: Mapping[str, float],
    written: list[str],
    trial_s: float = 0.0,
) -> float:
    """Stage into any open hold, check, release and check again. Return the trial's seconds left.

    `known` has the values that need not be read. Each name is added to `written` before its
    value is sent.
    """
    holds = parameters.get(HOLD) is not None
    staged = dict(wanted)
    if holds and parameters.get(TRIAL) is not None:
        staged[TRIAL] = as_float32(trial_s)
    for name, value in staged.items():
        # What was staged before may not show in a read, and would fly when the hold is released.
        hidden = holds and name in written
        if hidden or (known[name] if name in known else parameters.read(name)) != value:
            written.append(name)
            parameters.write(name, value)
    if holds:
        _check(parameters, {**staged, HOLD: 1})
        parameters.write(HOLD, 0)
        parameters.await_no_hold(afresh=True)  # a late renewal may have opened it again
    left_s = parameters.read(TRIAL) if trial_s else 0.0
    # A restart in the meantime shows only in a gain that was changed, so those come last.
    _check(parameters, dict(sorted(wanted.items(), key=lambda item: item[0] in written)))
    if trial_s and not left_s:
        raise JobError("the platform did not begin the trial")
    if trial_s and not (left_s := parameters.read(TRIAL)):  # a poor line makes the check slow
        raise JobError("the trial ran out before its gains had been read back")
    return left_s


def _check(parameters: Parameters, wanted: Mapping[str, float]) -> None:
    for name, value in wanted.items():
        # Asking twice gets past a late answer from before the write.
        if parameters.read(name) != value and (found := parameters.read(name)) != value:
            raise JobError(f"{name} reads back as {found:g}, not {value:g}")


def _restore(parameters: Parameters, old: Mapping[str, float], written: list[str]) -> bool:
    """Write the old values back, and return whether that succeeded.

    If it fails, any hold is left open, so that the platform discards it.
    """
    try:
        parameters.let_the_line_empty()
        if parameters.get(HOLD) is not None:
            parameters.open_hold()
        _switch(parameters, old, {}, list(written))
    except NoAnswer:
        return False
    except JobError:
        # Where there is no hold, one value that will not go back must not keep the others.
        for name, value in () if parameters.get(HOLD) is not None else old.items():
            with suppress(JobError):
                parameters.write(name, value)
        return False
    return True


def _give_way(requester: ParameterRequester, previous: Gains | None) -> UploadResult:
    """Return the result of an upload that must not undo what another station has written."""
    message = f"{OVERTAKEN}, so this one was given up; read the gains before you fly"
    try:
        now = Parameters(requester)
        now.await_no_hold()
        return UploadResult(False, message, previous, _readable_gains(now), now.get(TRIAL) or 0.0)
    except JobError:
        return UploadResult(False, message, previous, None)


def _undo(
    requester: ParameterRequester,
    parameters: Parameters,
    old: Mapping[str, float],
    written: list[str],
    cause: str,
    previous: Gains | None,
) -> UploadResult:
    # The whole set goes back, since a platform that restarted has lost more than was written.
    restored = not written or _restore(parameters, dict(reversed(list(old.items()))), written)
    if parameters.overtaken:
        return _give_way(requester, previous)
    try:
        now = Parameters(requester)
        now.await_no_hold()
        held = _readable_gains(now)
        changed = [name for name, value in old.items() if now.get(name) != value]
        left_s = now.get(TRIAL) or 0.0
    except JobError:
        state = "it held the previous gains when last heard"
        if not restored:
            state = f"{', '.join(written)} may have changed; read the gains before you fly"
        return UploadResult(False, f"{cause}; {state}", previous, None)
    state = "it holds the previous gains"
    if changed and not written:
        state = "its gains changed meanwhile, and nothing was written"
    elif changed:
        values = ", ".join(f"{name} = {now.get(name)}" for name in changed)
        state = f"the previous gains could not be restored: it now holds {values}"
    return UploadResult(False, f"{cause}; {state}", previous, held, left_s)
