"""Which column of a sheet plays which role, and in what unit."""

from dataclasses import dataclass, field

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.samples import COLUMNS
from model.base.units import AXES
from records.foreign.columns.headings import (
    lone_role_of,
    numbered_role_of,
    quaternion_number,
    role_of,
    unit_of,
)
from records.foreign.columns.mapping import (
    CHANNEL_OF_ROLE,
    CHANNEL_ROLES,
    LETTERED_ROLES,
    QUATERNION,
    ROLES,
    SAMPLE_ROLES,
    UNITS,
    ColumnMap,
    Question,
    find_column,
)
from records.foreign.columns.sheet import Sheet


@dataclass
class RoleAssignment:
    """What is settled about a sheet so far, what is still open, and what the operator is told."""

    sheet: Sheet
    mapping: ColumnMap
    source: str
    roles: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    guessed: set[str] = field(default_factory=set)  # roles whose columns also stay plain channels

    @property
    def exported(self) -> bool:
        """Whether the sheet begins with the columns of our own CSV."""
        return self.sheet.names[: len(COLUMNS)] == COLUMNS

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


def cast(sheet: Sheet, mapping: ColumnMap, source: str) -> RoleAssignment:
    """The operator's word comes first, and then the headings'."""
    casting = RoleAssignment(sheet, mapping, source)
    for role, wanted in mapping.columns.items():
        if wanted:
            casting.roles[role] = find_column(sheet.names, wanted, source)
    free = [at for at in range(len(sheet.columns)) if at not in casting.roles.values()]
    if casting.exported:
        _by_own_names(casting, free)
    else:
        _by_headings(casting, free)
        _by_numbers(casting, free)
        _by_lone_axis(casting)
    for role in casting.roles:
        if quantity := ROLES[role].quantity:
            said = mapping.units.get(role) or unit_of(casting.name(role), quantity)
            if sheet.columns[casting.roles[role]].stamps:
                said = "s" if role == "time" else ""
            if (unit := said or mapping.units.get(f"any {quantity}", "")) in UNITS[quantity]:
                casting.units[role] = unit
    return casting


def _by_own_names(casting: RoleAssignment, free: list[int]) -> None:
    """In our own CSV, only the exact names have roles: a channel may be called anything."""
    roles = dict(zip(COLUMNS, SAMPLE_ROLES, strict=True))
    roles |= {name: role for role, name in CHANNEL_OF_ROLE.items()}
    for at in free:
        role = roles.get(casting.sheet.columns[at].name)
        if role and role not in casting.mapping.columns:
            casting.roles[role] = at


def _wheels_keep_numbers(casting: RoleAssignment) -> bool:
    """Return whether wheels 1 to 3 cannot be x, y and z: there are more, or those are taken."""
    named = {numbered_role_of(each.name) for each in casting.sheet.columns}
    numbered = {role for role in CHANNEL_ROLES if role.startswith(("wheel", "torque"))}
    return bool(
        numbered & casting.roles.keys()
        or (named & numbered) - LETTERED_ROLES.keys() - casting.mapping.columns.keys()
        or any({number, letter} <= named for number, letter in LETTERED_ROLES.items())
    )


def _by_headings(casting: RoleAssignment, free: list[int]) -> None:
    columns = casting.sheet.columns
    role_in = numbered_role_of if _wheels_keep_numbers(casting) else role_of
    found: dict[str, list[int]] = {}
    for at in free:
        role = "time" if columns[at].stamps else role_in(columns[at].name)
        # A "Time" that holds dates alone, or names, is passed over; one with a unit is a fault.
        wordy = columns[at].values is None and role in ("time", "counter")
        wordy = wordy and not unit_of(columns[at].name, "time")
        wordy = wordy or (columns[at].values is None and role in CHANNEL_ROLES)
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
        places = [at for at in places if columns[at].name == CHANNEL_OF_ROLE.get(role)] or places
        names = " and ".join(repr(columns[at].name) for at in places)
        if len(places) > 1 and role in CHANNEL_ROLES:
            casting.notes.append(
                f"{names} could each be {role}, so they are plain channels; "
                f"choose one with --column {role}=COLUMN"
            )
        elif len(places) > 1 and role not in ("time", "counter"):
            casting.ask("columns", f"{names} could each be {role}", f"--column {role}=COLUMN")
        elif places:
            casting.roles[role] = places[0]
            if len(places) > 1 and role == "time":
                casting.notes.append(f"of {names}, the first is taken as the time")


def _by_lone_axis(casting: RoleAssignment) -> None:
    """In a log of one axis, a heading such as "pwm" or "wheel_rpm" belongs to that axis."""
    roles, columns = casting.roles, casting.sheet.columns
    axes = [axis for axis, rate in zip(AXES, "pqr", strict=True) if {axis, rate} & roles.keys()]
    if len(axes) != 1:
        return
    found: dict[str, list[int]] = {}
    for at, column in enumerate(columns):
        if at not in roles.values() and column.values is not None:
            found.setdefault(lone_role_of(column.name, axes[0]), []).append(at)
    for role, (at, *others) in found.items():
        kind = role.partition("_")[0]
        taken = any(each.startswith(kind) for each in (*roles, *casting.mapping.columns))
        if role and not others and not taken:
            roles[role] = at
            casting.guessed.add(role)
            casting.notes.append(
                f"{columns[at].name!r} is taken as {role}; if it is not, give --column {role}=none"
            )


def _by_numbers(casting: RoleAssignment, free: list[int]) -> None:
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


def settle_channel_units(casting: RoleAssignment) -> None:
    """Give a rate target with no unit that of its rate, and leave other such columns plain.

    Only a role that the operator has given is worth stopping to ask about.
    """
    for role in [role for role in casting.roles if role in CHANNEL_ROLES]:
        quantity, name = ROLES[role].quantity, casting.name(role)
        if not quantity or role in casting.units:
            continue
        if unit := casting.units.get(role.removeprefix("target_")):
            casting.units[role] = unit
            casting.notes.append(f"no unit is stated for {name!r}; it is taken to be in {unit}")
        elif role not in casting.mapping.columns and role not in LETTERED_ROLES:
            if any(ROLES[each].quantity == quantity for each in _without_unit(casting)):
                continue  # the answer to that question serves this column too
            del casting.roles[role]
            casting.notes.append(
                f"no unit is stated for {name!r}, so it is a plain channel; "
                f"give --{quantity}-unit to take it as {role}"
            )


def _without_unit(casting: RoleAssignment) -> list[str]:
    """Return the roles whose unit has to be asked for."""
    asked = {*SAMPLE_ROLES, *LETTERED_ROLES, *casting.mapping.columns}
    return [role for role in casting.roles if role in asked and role not in casting.units]


def ask_for_units(casting: RoleAssignment) -> None:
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
