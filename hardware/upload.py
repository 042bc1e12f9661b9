"""Writing a set of gains so that success is never claimed falsely, and a failure is undone."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Protocol

from hardware.parameters import Asker, NoAnswer, Parameters, gains_in_force
from hardware.protocol import HOLD, LAW, as_float32, wire_name
from model.errors import JobError
from model.gains import Gains, parse_value
from model.units import AXES


@dataclass(frozen=True)
class UploadResult:
    verified: bool
    message: str
    previous: Gains | None  # None if they could not be read
    held: Gains | None  # what the platform flies now; None if that is not known


class Destination(Protocol):
    def conversation(self) -> AbstractContextManager[Asker]:
        """The sole right to ask about parameters."""

    def note_gains(self, gains: Gains | None) -> None:
        """Learn what the platform flies; None if that is no longer known."""


def upload_gains(link: Destination, gains: Gains) -> UploadResult:
    """Blocks for as long as it takes, so call it from a worker thread."""
    with link.conversation() as asker:
        result = write_gains_verified(asker, gains)
        link.note_gains(result.held)
    return result


def write_gains_verified(asker: Asker, gains: Gains) -> UploadResult:
    previous = None
    try:
        parameters = Parameters(asker)
        parameters.await_no_hold()
        previous = _readable_gains(parameters)
        wanted = _plan(parameters, gains)
    except JobError as error:
        return UploadResult(False, f"{error}; nothing was written", previous, previous)

    replaced: dict[str, float] = {}
    try:
        _switch(parameters, wanted, replaced)
    except JobError as error:
        return _undo(asker, parameters, replaced, str(error), previous)
    except KeyboardInterrupt:
        return _undo(asker, parameters, replaced, "the upload was interrupted", previous)
    message = f"all {len(wanted.keys() - {LAW})} gains were read back and match"
    return UploadResult(True, message, previous, _readable_gains(parameters))


def _readable_gains(parameters: Parameters) -> Gains | None:
    """A platform that holds nonsense must still be able to take a sound set."""
    try:
        return gains_in_force(parameters)
    except JobError:
        return None


def _plan(parameters: Parameters, gains: Gains) -> dict[str, float]:
    """What the platform must hold, by wire name. The law comes last, after its gains."""
    law, wanted = gains.law, {}
    if law.code and parameters.get(LAW) is None:
        raise JobError(f"the platform has no {LAW}, so it cannot fly {law.title}")
    for axis in AXES:
        if all(parameters.get(wire_name(axis, each)) is None for each in law.parameters):
            continue
        if axis not in gains.axes:
            raise JobError(f"the gains have no [{axis}] table, and the platform has that axis")
        for parameter, value in zip(law.parameters, gains.of(axis).values(), strict=True):
            name = wire_name(axis, parameter)
            try:
                parse_value(parameter, value, name)
            except ValueError as error:
                raise JobError(str(error)) from error
            if parameters.get(name) is not None:
                wanted[name] = as_float32(value)
            elif value != parameter.default:
                raise JobError(f"the platform has no {name}, which these gains set to {value:g}")
    if not wanted:
        example = wire_name(gains.axes[0], law.parameters[0])
        raise JobError(f"the platform has no {law.title} gains, such as {example}")
    return wanted if parameters.get(LAW) is None else wanted | {LAW: law.code}


def _switch(
    parameters: Parameters, wanted: Mapping[str, float], replaced: dict[str, float]
) -> None:
    """Stage, check, release and check again. `replaced` gains each old value before it goes."""
    holds = parameters.get(HOLD) is not None
    if holds:
        parameters.write(HOLD, 1)
    for name, value in wanted.items():
        if (old := parameters.read(name)) != value:
            replaced[name] = old
            parameters.write(name, value)
    if holds:
        _check(parameters, {**wanted, HOLD: 1})
        parameters.write(HOLD, 0)
    _check(parameters, wanted)


def _check(parameters: Parameters, wanted: Mapping[str, float]) -> None:
    for name, value in wanted.items():
        # Asking twice gets past a late answer from before the write.
        if parameters.read(name) != value and (found := parameters.read(name)) != value:
            raise JobError(f"{name} reads back as {found:g}, not {value:g}")


def _restore(parameters: Parameters, old: Mapping[str, float]) -> bool:
    """If it fails, any hold is left open, so that the platform discards it."""
    try:
        _switch(parameters, old, {})
    except NoAnswer:
        return False
    except JobError:
        # One value that will not go back must not keep the others from doing so.
        for name, value in old.items():
            with suppress(JobError):
                parameters.write(name, value)
        return False
    return True


def _undo(
    asker: Asker,
    parameters: Parameters,
    replaced: Mapping[str, float],
    cause: str,
    previous: Gains | None,
) -> UploadResult:
    restored = _restore(parameters, dict(reversed(list(replaced.items()))))
    try:
        now = Parameters(asker)
        now.await_no_hold()
        held = _readable_gains(now)
        changed = [name for name, old in replaced.items() if now.get(name) != old]
    except JobError:
        state = "it held the previous gains when last heard"
        if replaced and not restored:
            state = f"{', '.join(replaced)} may have changed; read the gains before you fly"
        return UploadResult(False, f"{cause}; {state}", previous, None)
    if changed:
        values = ", ".join(f"{name} = {now.get(name)}" for name in changed)
        state = f"the previous gains could not be restored: it now holds {values}"
    else:
        state = "it holds the previous gains" if held == previous else "it holds other gains now"
    return UploadResult(False, f"{cause}; {state}", previous, held)
