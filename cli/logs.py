"""The flags that say how to read a log, and the opening of the logs that a command names."""

import argparse
from collections.abc import Sequence

from cli.command import positive, warn
from cli.display import progress_bar
from model.errors import InputError, pick, unknown
from model.files import typed_path
from model.run import Run
from model.samples import MOST_WHEELS
from records.foreign.headings import unit_of
from records.foreign.mapping import CHANNEL_OF_ROLE, ROLES, UNITS, ColumnMap, parse_rows
from records.opening import open_log

_QUANTITIES = {
    "time": "times",
    "angle": "angles and targets",
    "gyro": "body rates",
    "wheel": "wheel speeds",
    "torque": "torques",
}
_ROLE_OF_CHANNEL = {name: role for role, name in CHANNEL_OF_ROLE.items()}
_ROLE_LIST = (
    ", ".join(role for role in ROLES if not role[-1].isdecimal())
    + f", wheel_1 to wheel_{MOST_WHEELS}, or torque_1 to torque_{MOST_WHEELS}"
)
_DECIMALS = {"point": ".", "comma": ","}


def add_log_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a log", "needed only where the file does not say")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=COLUMN[:UNIT]",
        help=f"COLUMN is a heading, a number from 1, or none; ROLE is one of {_ROLE_LIST}",
    )
    group.add_argument("--rate", type=positive, metavar="HZ", help="of rows that have no time")
    for quantity, columns in _QUANTITIES.items():
        group.add_argument(
            f"--{quantity}-unit",
            metavar="|".join(UNITS[quantity]),
            help=f"of {columns} whose heading has none",
        )
    group.add_argument(
        "--rows", metavar="COLUMN=VALUE", help="keep one kind of row of a text table; or all"
    )
    group.add_argument("--decimal", choices=_DECIMALS, help="the decimal mark")
    group.add_argument(
        "--quaternion-order", choices=("wxyz", "xyzw"), help="of columns such as q1 to q4"
    )
    group.add_argument("--group", default="", metavar="NAME", help="the group of a TDMS file")


def _unit(text: str, quantity: str) -> str:
    if not (unit := unit_of(f"({text})", quantity)):
        raise InputError(unknown(f"{quantity} unit", text, UNITS[quantity]))
    return unit


def mapping_of(arguments: argparse.Namespace) -> ColumnMap:
    columns, units = {}, {}
    for quantity in _QUANTITIES:
        if text := getattr(arguments, f"{quantity}_unit"):
            units[f"any {quantity}"] = _unit(text, quantity)
    for setting in arguments.column:
        name, _, column = setting.partition("=")
        if not column:
            raise InputError(f"--column takes ROLE=COLUMN, as in roll=2, not {setting[:60]!r}")
        role = name.strip().lower()
        if role in _ROLE_OF_CHANNEL and role not in ROLES:  # target_r_deg_s states its unit
            role, heading = _ROLE_OF_CHANNEL[role], role
            units[role] = unit_of(heading, ROLES[role].quantity)
        quantity = pick("role", role, ROLES).quantity
        heading, colon, unit = column.rpartition(":")
        # A heading may hold a colon of its own, but a number cannot.
        if colon and quantity and (heading.isdecimal() or unit_of(f"({unit})", quantity)):
            column, units[role] = heading, _unit(unit, quantity)
        columns[role] = "" if column.lower() == "none" else column
    return ColumnMap(
        columns,
        units,
        arguments.rate,
        parse_rows(arguments.rows or ""),
        _DECIMALS.get(arguments.decimal, ""),
        arguments.quaternion_order or "",
        arguments.group,
    )


def open_logs(arguments: argparse.Namespace, names: Sequence[str]) -> list[Run]:
    mapping, runs = mapping_of(arguments), []
    for name in names:
        with progress_bar("bytes") as advance:
            runs.append(open_log(typed_path(name), mapping, advance))
        for warning in runs[-1].warnings:
            warn(f"{name}: {warning}")
    return runs
