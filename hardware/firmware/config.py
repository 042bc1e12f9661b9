"""The C header that tells the firmware about one table, and about the laws' parameters."""

import binascii
import math
from collections.abc import Iterable

from hardware import protocol
from model.c_source import c_comment_text, c_number
from model.errors import InputError
from model.gains import Gains
from model.laws import LAWS
from model.laws.law import Parameter
from model.platform import Platform
from model.sizing import starting_gains
from model.units import AXES, RPM

FASTEST_LOOP_HZ = 2000.0  # the period is a whole number of microseconds
_PARAMETERS = {each.wire: each for law in LAWS.values() for each in law.parameters}


def config_header(platform: Platform, gains: Gains) -> str:
    """The other laws start with the gains that they have on the simulator."""
    table = _defines(_table(platform) | _starting(platform, gains))
    fingerprint = binascii.crc_hqx(table.encode(), 0)
    return "\n".join(
        [
            f"// Written by `slewdeck firmware` for the platform {c_comment_text(platform.name)}.",
            "// Change the platform file and run that again; edits here are overwritten.",
            "#pragma once\n",
            table,
            "// Gains that were kept under another configuration are not loaded.",
            f"#define SD_FINGERPRINT {fingerprint:#06x}u\n",
            _defines(_protocol()),
            f"enum {{ {', '.join(f'SD_{wire}' for wire in _PARAMETERS)}, SD_GAINS_AN_AXIS }};",
            f"enum {{ {', '.join(f'SD_{x.name.upper()} = {x.code}' for x in LAWS.values())} }};\n",
        ]
    )


def _table(platform: Platform) -> dict[str, str]:
    (body, wheels), loop = platform.rigid, platform.loop
    if loop.rate_hz > FASTEST_LOOP_HZ:
        raise InputError(
            f"loop.rate_hz is {loop.rate_hz:g}, and the firmware's limit is {FASTEST_LOOP_HZ:g}"
        )
    tilt_deg = min(platform.guards.tilt_deg or math.inf, body.tilt_stop_deg or math.inf)
    return {
        "PERIOD_US": f"{round(1e6 * loop.dt)}UL",
        "ANTI_WINDUP": str(int(loop.anti_windup)),
        "DERIVATIVE_ON_ERROR": str(int(loop.derivative == "error")),
        "DERIVATIVE_RETAINED": c_number(loop.retained(loop.derivative_filter_s)),
        "TILT_LIMIT_RAD": c_number(math.radians(tilt_deg)),
        "COMMAND_GAIN_NM": _numbers(wheels.command_gain),
        "MAX_TORQUE_NM": _numbers(wheels.max_torque_nm),
        "MAX_WHEEL_RPM": _numbers(platform.top_wheel_rpm),
        "WHEEL_NMS_PER_RPM": _numbers(platform.wheel_inertia / RPM),
    }


def _starting(platform: Platform, gains: Gains) -> dict[str, str]:
    values: dict[str, float] = {}
    for law in LAWS.values():
        values = protocol.wire_values(starting_gains(platform, law)) | values
    values |= protocol.wire_values(gains.on(AXES))
    rows = (
        _numbers(values[protocol.wire_name(axis, each)] for each in _PARAMETERS.values())
        for axis in AXES
    )
    return {"STARTING_LAW": f"SD_{gains.law.name.upper()}", "STARTING_GAINS": _rows(rows)}


def _protocol() -> dict[str, str]:
    return {
        "SPACECRAFT": str(protocol.SPACECRAFT),
        "STAGING_COMPONENT": str(protocol.STAGING),
        "ATTITUDE_ONLY": str(protocol.ATTITUDE_ONLY),
        "HOLD_TIMEOUT_MS": f"{round(1000 * protocol.HOLD_TIMEOUT_S)}UL",
        "LONGEST_WAIT_S": c_number(protocol.LONGEST_WAIT_S),
        "GAIN_DECLARATIONS": _rows(map(_declaration, _PARAMETERS.values())),
    }


def _declaration(parameter: Parameter) -> str:
    count = len(parameter.choices)
    lowest, highest = (0, count - 1) if count else (parameter.lowest, parameter.highest)
    return f'{{"{parameter.wire}", {c_number(lowest)}, {c_number(highest)}, {int(count > 0)}}}'


def _defines(values: dict[str, str]) -> str:
    return "".join(f"#define SD_{name} {value}\n" for name, value in values.items())


def _rows(rows: Iterable[str]) -> str:
    return "{ \\\n" + "".join(f"    {row}, \\\n" for row in rows) + "}"


def _numbers(values: Iterable[float]) -> str:
    return f"{{{', '.join(map(c_number, values))}}}"
