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
    """The roles and units found for a sheet's columns, with the open questions and notes."""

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
        """Return the heading of the column that has this role."""
        return self.sheet.columns[self.roles[role]].name

    def values(self, role: str) -> Array:
        """Return the numbers of the column with this role. Raises InputError if it is text."""
        if (values := self.sheet.columns[self.roles[role]].values) is None:
            raise InputError(
                f"{self.source}: column {self.name(role)!r} holds text, so it cannot be {role}; "
                f"correct it, or give --column {role}=none"
            )
        return values

    def ask(self, topic: str, text: str, flags: str) -> None:
        """Add a question for the operator, with the command-line options that answer it."""
        self.questions.append(Question(topic, text, flags))


def cast(sheet: Sheet, mapping: ColumnMap, source: str) -> RoleAssignment:
    """Return the role and unit of each column, from `mapping` first and then from the headings."""
    assignment = RoleAssignment(sheet, mapping, source)
    for role, wanted in mapping.columns.items():
        if wanted:
            assignment.roles[role] = find_column(sheet.names, wanted, source)
    free = [at for at in range(len(sheet.columns)) if at not in assignment.roles.values()]
    if assignment.exported:
        _by_own_names(assignment, free)
    else:
        _by_headings(assignment, free)
        _by_numbers(assignment, free)
        _by_lone_axis(assignment)
    for role in assignment.roles:
        if quantity := ROLES[role].quantity:
            said = mapping.units.get(role) or unit_of(assignment.name(role), quantity)
            if sheet.columns[assignment.roles[role]].stamps:
                said = "s" if role == "time" else ""
            if (unit := said or mapping.units.get(f"any {quantity}", "")) in UNITS[quantity]:
                assignment.units[role] = unit
    return assignment


def _by_own_names(assignment: RoleAssignment, free: list[int]) -> None:
    """Assign roles by exact name alone, since a channel in our own CSV may be called anything."""
    roles = dict(zip(COLUMNS, SAMPLE_ROLES, strict=True))
    roles |= {name: role for role, name in CHANNEL_OF_ROLE.items()}
    for at in free:
        role = roles.get(assignment.sheet.columns[at].name)
        if role and role not in assignment.mapping.columns:
            assignment.roles[role] = at


def _wheels_keep_numbers(assignment: RoleAssignment) -> bool:
    """Return whether wheels 1 to 3 cannot be x, y and z: there are more, or those are taken."""
    named = {numbered_role_of(each.name) for each in assignment.sheet.columns}
    numbered = {role for role in CHANNEL_ROLES if role.startswith(("wheel", "torque"))}
    return bool(
        numbered & assignment.roles.keys()
        or (named & numbered) - LETTERED_ROLES.keys() - assignment.mapping.columns.keys()
        or any({number, letter} <= named for number, letter in LETTERED_ROLES.items())
    )


def _by_headings(assignment: RoleAssignment, free: list[int]) -> None:
    columns = assignment.sheet.columns
    role_in = numbered_role_of if _wheels_keep_numbers(assignment) else role_of
    found: dict[str, list[int]] = {}
    for at in free:
        role = "time" if columns[at].stamps else role_in(columns[at].name)
        # A "Time" that holds dates alone, or names, is passed over; one with a unit is a fault.
        wordy = columns[at].values is None and role in ("time", "counter")
        wordy = wordy and not unit_of(columns[at].name, "time")
        wordy = wordy or (columns[at].values is None and role in CHANNEL_ROLES)
        if role and not wordy and role not in assignment.mapping.columns:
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
            assignment.notes.append(
                f"{names} could each be {role}, so they are plain channels; "
                f"choose one with --column {role}=COLUMN"
            )
        elif len(places) > 1 and role not in ("time", "counter"):
            assignment.ask("columns", f"{names} could each be {role}", f"--column {role}=COLUMN")
        elif places:
            assignment.roles[role] = places[0]
            if len(places) > 1 and role == "time":
                assignment.notes.append(f"of {names}, the first is taken as the time")


def _by_lone_axis(assignment: RoleAssignment) -> None:
    """In a log of one axis, assign a heading such as "pwm" or "wheel_rpm" to that axis."""
    roles, columns = assignment.roles, assignment.sheet.columns
    axes = [axis for axis, rate in zip(AXES, "pqr", strict=True) if {axis, rate} & roles.keys()]
    if len(axes) != 1:
        return
    found: dict[str, list[int]] = {}
    for at, column in enumerate(columns):
        if at not in roles.values() and column.values is not None:
            found.setdefault(lone_role_of(column.name, axes[0]), []).append(at)
    for role, (at, *others) in found.items():
        kind = role.partition("_")[0]
        taken = any(each.startswith(kind) for each in (*roles, *assignment.mapping.columns))
        if role and not others and not taken:
            roles[role] = at
            assignment.guessed.add(role)
            assignment.notes.append(
                f"{columns[at].name!r} is taken as {role}; if it is not, give --column {role}=none"
            )


def _by_numbers(assignment: RoleAssignment, free: list[int]) -> None:
    """Assign quaternion columns such as q0 to q3, which do not say where the scalar part is."""
    sheet, order = assignment.sheet, assignment.mapping.quaternion_order
    if any(role in assignment.roles for role in (*AXES, *QUATERNION)):
        return
    numbered = {quaternion_number(sheet.names[at]): at for at in free}
    first = 0 if 0 in numbered else 1
    if "qw" in assignment.mapping.columns or any(first + n not in numbered for n in range(4)):
        return
    places = [numbered[first + n] for n in range(4)]
    span = f"{sheet.names[places[0]]} to {sheet.names[places[-1]]}"
    if not order and first:
        text = f"the quaternion {span} may have its scalar part first or last"
        assignment.ask("quaternion", text, "--quaternion-order wxyz or xyzw")
        return
    if not order:
        assignment.notes.append(
            f"{span} are taken with the scalar part first; if not, give --quaternion-order xyzw"
        )
    assignment.roles.update(
        {f"q{part}": at for part, at in zip(order or "wxyz", places, strict=True)}
    )


def settle_channel_units(assignment: RoleAssignment) -> None:
    """Give a rate target with no unit that of its rate, and leave other such columns plain.

    Only a role that the operator has given is worth stopping to ask about.
    """
    for role in [role for role in assignment.roles if role in CHANNEL_ROLES]:
        quantity, name = ROLES[role].quantity, assignment.name(role)
        if not quantity or role in assignment.units:
            continue
        if unit := assignment.units.get(role.removeprefix("target_")):
            assignment.units[role] = unit
            assignment.notes.append(f"no unit is stated for {name!r}; it is taken to be in {unit}")
        elif role not in assignment.mapping.columns and role not in LETTERED_ROLES:
            if any(ROLES[each].quantity == quantity for each in _without_unit(assignment)):
                continue  # the answer to that question serves this column too
            del assignment.roles[role]
            assignment.notes.append(
                f"no unit is stated for {name!r}, so it is a plain channel; "
                f"give --{quantity}-unit to take it as {role}"
            )


def _without_unit(assignment: RoleAssignment) -> list[str]:
    """Return the roles whose unit has to be asked for."""
    asked = {*SAMPLE_ROLES, *LETTERED_ROLES, *assignment.mapping.columns}
    return [role for role in assignment.roles if role in asked and role not in assignment.units]


def ask_for_units(casting: RoleAssignment) -> None:
    """Add a question for each quantity that has a column with values but no known unit."""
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
