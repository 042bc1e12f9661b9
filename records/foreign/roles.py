"""Which column of a sheet plays which role, and in what unit."""

from dataclasses import dataclass, field

import numpy as np

from model.arrays import Array
from model.errors import InputError
from model.units import AXES
from records.foreign.headings import quaternion_number, role_of, unit_of
from records.foreign.mapping import QUATERNION, ROLES, UNITS, ColumnMap, Question, find_column
from records.foreign.sheet import Sheet


@dataclass
class Casting:
    """What is settled about a sheet so far, what is still open, and what the operator is told."""

    sheet: Sheet
    mapping: ColumnMap
    source: str
    roles: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def name(self, role: str) -> str:
        return self.sheet.columns[self.roles[role]].name

    def values(self, role: str) -> Array:
        if (values := self.sheet.columns[self.roles[role]].values) is None:
            raise InputError(
                f"{self.source}: column {self.name(role)!r} holds text, so it cannot be {role}; "
                f"correct it, or give --column {role}=none"
            )
        return values

    def ask(self, topic: str, text: str, flags: str) -> None:
        self.questions.append(Question(topic, text, flags))


def cast(sheet: Sheet, mapping: ColumnMap, source: str) -> Casting:
    """The operator's word comes first, and then the headings'."""
    casting = Casting(sheet, mapping, source)
    for role, wanted in mapping.columns.items():
        if wanted:
            casting.roles[role] = find_column(sheet.names, wanted, source)
    free = [at for at in range(len(sheet.columns)) if at not in casting.roles.values()]
    _by_headings(casting, free)
    _by_numbers(casting, free)
    for role in casting.roles:
        if quantity := ROLES[role].quantity:
            said = mapping.units.get(role) or unit_of(casting.name(role), quantity)
            if sheet.columns[casting.roles[role]].stamps:
                said = "s" if role == "time" else ""
            if (unit := said or mapping.units.get(f"any {quantity}", "")) in UNITS[quantity]:
                casting.units[role] = unit
    return casting


def _by_headings(casting: Casting, free: list[int]) -> None:
    columns = casting.sheet.columns
    found: dict[str, list[int]] = {}
    for at in free:
        role = "time" if columns[at].stamps else role_of(columns[at].name)
        # A "Time" that holds dates alone, or names, is passed over; one with a unit is a fault.
        wordy = columns[at].values is None and role in ("time", "counter")
        wordy = wordy and not unit_of(columns[at].name, "time")
        if role and not wordy and role not in casting.mapping.columns:
            found.setdefault(role, []).append(at)
    # Alone, these letters are as likely a controller's P term or a resistance.
    letters = {columns[at].name.casefold() for role in "pqr" for at in found.get(role, ())}
    for role, places in found.items():
        if not letters >= set("pqr"):
            places = [at for at in places if columns[at].name.casefold() not in set("pqr")]
        if quantity := ROLES[role].quantity:
            with_unit = [at for at in places if unit_of(columns[at].name, quantity)]
            places = with_unit or [at for at in places if columns[at].stamps] or places
        names = " and ".join(repr(columns[at].name) for at in places)
        if len(places) > 1 and role not in ("time", "counter"):
            casting.ask("columns", f"{names} could each be {role}", f"--column {role}=COLUMN")
        elif places:
            casting.roles[role] = places[0]
            if len(places) > 1 and role == "time":
                casting.notes.append(f"of {names}, the first is taken as the time")


def _by_numbers(casting: Casting, free: list[int]) -> None:
    """Columns such as q0 to q3, which do not say where the scalar part is."""
    sheet, order = casting.sheet, casting.mapping.quaternion_order
    if any(role in casting.roles for role in (*AXES, *QUATERNION)):
        return
    numbered = {quaternion_number(sheet.names[at]): at for at in free}
    first = 0 if 0 in numbered else 1
    if "qw" in casting.mapping.columns or any(first + n not in numbered for n in range(4)):
        return
    places = [numbered[first + n] for n in range(4)]
    span = f"{sheet.names[places[0]]} to {sheet.names[places[-1]]}"
    if not order and first:
        text = f"the quaternion {span} may have its scalar part first or last"
        casting.ask("quaternion", text, "--quaternion-order wxyz or xyzw")
        return
    if not order:
        casting.notes.append(
            f"{span} are taken with the scalar part first; if not, give --quaternion-order xyzw"
        )
    casting.roles.update({f"q{part}": at for part, at in zip(order or "wxyz", places, strict=True)})


def ask_for_units(casting: Casting) -> None:
    """Of every column in use that holds a value."""
    for quantity, units in UNITS.items():
        lacking = [
            repr(casting.name(role))
            for role in casting.roles
            if ROLES[role].quantity == quantity and role not in casting.units
            if np.isfinite(casting.values(role)).any()
        ]
        if lacking:
            text = f"the unit of {', '.join(lacking)} is not stated"
            casting.ask("unit", text, f"--{quantity}-unit {'|'.join(units)}")
