"""What an autotune finds out, and refuses, before it arms the table."""

from collections.abc import Callable
from typing import NamedTuple

from hardware.connection.link import Link
from hardware.connection.upload import read_gains_in_force
from model.analysis.sizing import starting_gains
from model.base.errors import InputError, JobError
from model.config.platform import Platform
from model.laws.gains import Gains
from model.plants import check_law
from slewdeck.autotuning.recovery import put_right, read_note
from slewdeck.jobs.flying import wait_for_gains
from tuning.autotune.inspection import objection_to_manoeuvre
from tuning.problem.job import check_moves

MOST_FLIGHTS = 20


def check_request(
    link: Link, base: Platform, flights: int, ripple_pct: float, *, can_paste: bool
) -> None:
    """Raise InputError if this table cannot be tuned as this platform."""
    if not 1 <= flights <= MOST_FLIGHTS:
        raise InputError(f"an autotune has from 1 to {MOST_FLIGHTS} flights, not {flights}")
    if not 0 < ripple_pct <= 100:
        raise InputError(f"the limit on ripple is above 0 and at most 100 %, not {ripple_pct:g}")
    if base.body is None or base.orbit is not None:
        raise InputError(f"autotune is for a table on a bearing, which {base.name} is not")
    abilities = link.abilities
    if not (abilities.stops and (abilities.aims or abilities.aims_rates)):
        raise InputError("autotune needs a profile with commands for a target and a stop")
    if not (abilities.takes_gains or can_paste):
        raise InputError("this profile has no command for gains, so someone must paste them")
    if objection := objection_to_manoeuvre(base):
        raise InputError(objection)
    link.guard(base)


class Present(NamedTuple):
    """The gains to go back to, and notes on how they are known."""

    gains: Gains
    notes: tuple[str, ...]
    unproven: Gains | None
    """What an earlier autotune left in the firmware's source, which someone must replace."""


def present_gains(
    link: Link, base: Platform, stated: Gains | None, cancelled: Callable[[], object]
) -> Present:
    """Undo what an earlier autotune has left, and return the gains that the table then flies.

    Raises InputError if they cannot fly the platform's manoeuvre, or must be stated and are not.
    """
    notes, unproven, gains = list[str](), None, wait_for_gains(link, cancelled)
    if left := read_note(link.url):
        restored = put_right(link, left, notes.append)
        unproven = None if link.abilities.takes_gains else left.unproven
        if restored or unproven:
            notes.append("an earlier autotune had left unproven gains, and they were taken back")
            gains = left.proven
    if link.abilities.reads_back and link.abilities.takes_gains and (left or gains is None):
        gains = read_gains_in_force(link)
    if gains is None and link.abilities.reads_back and link.abilities.takes_gains:
        raise JobError("the table's gains could not be read, so there would be no way back")
    if gains is None:
        if stated is None and not base.gains:
            raise InputError(
                "this table cannot report its gains, and they are needed to go back to; give "
                "them with --gains, or as the starting gains of the platform"
            )
        gains = stated or starting_gains(base, link.abilities.only_law)
        source = "those that were given" if stated else f"the starting gains of {base.name}"
        notes.append(f"the table cannot report its gains, so they are taken to be {source}")
    if link.trial_left_s is not None:
        raise JobError("other gains are still on trial; keep them or go back first")
    gains = gains.on(base.axes)
    check_law(base, gains.law)
    check_moves(base, gains.law)
    link.check_manoeuvre(base.manoeuvre)
    return Present(gains, tuple(notes), unproven)
