"""From what a user types about a log's columns and units to a `ColumnMap`."""

from collections.abc import Mapping

from model.base.errors import InputError, pick, unknown
from records.foreign.columns.headings import unit_of
from records.foreign.columns.mapping import CHANNEL_OF_ROLE, ROLES, UNITS, ColumnMap

_ROLE_OF_CHANNEL = {name: role for role, name in CHANNEL_OF_ROLE.items()}


def _unit(text: str, quantity: str) -> str:
    known = pick("quantity", quantity, UNITS)
    if not (unit := unit_of(f"({text})", quantity)):
        raise InputError(unknown(f"{quantity} unit", text, known))
    return unit


def column_map(
    columns: Mapping[str, str],
    units: Mapping[str, str],
    rate_hz: float | None = None,
    rows: tuple[str, str] | None = None,
    decimal: str = "",
    quaternion_order: str = "",
    group: str = "",
) -> ColumnMap:
    """Return the map for columns like `{"yaw": "2:deg"}` and units like `{"angle": "deg"}`."""
    if rate_hz is not None and not 0 < rate_hz < float("inf"):
        raise InputError(f"the rate of the rows must be above zero, not {rate_hz:g}")
    chosen = {}
    known = {f"any {quantity}": _unit(text, quantity) for quantity, text in units.items()}
    for name, column in columns.items():
        role = name.strip().lower()
        if role in _ROLE_OF_CHANNEL and role not in ROLES:  # target_r_deg_s states its unit
            role, heading = _ROLE_OF_CHANNEL[role], role
            known[role] = unit_of(heading, ROLES[role].quantity)
        quantity = pick("role", role, ROLES).quantity
        heading, colon, unit = column.rpartition(":")
        # A heading may hold a colon of its own, but a number cannot.
        if colon and quantity and (heading.isdecimal() or unit_of(f"({unit})", quantity)):
            column, known[role] = heading, _unit(unit, quantity)
        chosen[role] = "" if column.lower() == "none" else column
    return ColumnMap(chosen, known, rate_hz, rows, decimal, quaternion_order, group)
