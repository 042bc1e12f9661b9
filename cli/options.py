"""Arguments that several commands share."""

import argparse
from typing import Any

from cli.command import number, positive, warn
from model.base.errors import InputError
from model.base.files import parse_toml_value
from model.config.platform import Platform, load_platform, preset_names

_LIMITS = {
    "--max-overshoot": ("overshoot_pct", "PCT", "the most overshoot on any axis"),
    "--max-settling": ("settling_s", "S", "the longest time to settle within 2 %%"),
    "--max-wheel-rpm": ("wheel_rpm", "RPM", "the highest speed of any wheel"),
    "--min-phase-margin": ("phase_margin_deg", "DEG", "the least phase margin of any axis"),
    "--min-gain-margin": ("gain_margin_db", "DB", "the least gain margin, up or down"),
    "--max-chatter": ("chatter", "X", "the most total variation of any command"),
}


def add_platform(parser: argparse.ArgumentParser, with_duration: bool = True) -> None:
    """Add the platform, and the flags that change its keys."""
    parser.add_argument("platform", help=f"a TOML file, or one of {', '.join(preset_names())}")
    parser.set_defaults(duration=None)
    if with_duration:
        parser.add_argument(
            "--duration", type=positive, metavar="S", help="length of the manoeuvre"
        )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the platform, as in loop.delay_s=0.06 or tuning.yaw.kp=[0,8]",
    )


def add_gains(parser: argparse.ArgumentParser) -> None:
    """Add the flag that names the gains."""
    parser.add_argument(
        "--gains", metavar="F", help="a gains file, or the name of one of the platform's own sets"
    )


def add_limits(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each limit that gains can be held to."""
    group = parser.add_argument_group("limits")
    for flag, (key, unit, meaning) in _LIMITS.items():
        group.add_argument(flag, dest=key, type=number, metavar=unit, help=meaning)


def add_wheel_failure(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add the flag that sets `uncertainty.wheel_failure`."""
    parser.add_argument("--wheel-failure", action="store_true", help=meaning)


def _assign(table: dict[str, Any], setting: str) -> None:
    key, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, not {setting[:60]!r}")
    *path, last = key.strip().split(".")
    for name in path:
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {key}: {name} is not a table")
    table[last] = parse_toml_value(text)


def platform_of(arguments: argparse.Namespace) -> Platform:
    """Return the named platform, with every change that the command line makes to it."""
    platform = load_platform(arguments.platform)
    keys = [setting.strip() for setting in arguments.set]
    changes_manoeuvre = arguments.duration or any(key.startswith("manoeuvre.") for key in keys)
    table = platform.table(with_manoeuvre=bool(changes_manoeuvre))
    for setting in arguments.set:
        _assign(table, setting)
    if getattr(arguments, "wheel_failure", False):
        _assign(table, "uncertainty.wheel_failure=true")
    flags = {f"limits.{key}": getattr(arguments, key, None) for key, _, _ in _LIMITS.values()}
    for key, value in (flags | {"manoeuvre.duration_s": arguments.duration}).items():
        if value is not None:
            _assign(table, f"{key}={value!r}")
    platform = Platform.parse(table, arguments.platform)
    for warning in platform.warnings:
        warn(warning)
    return platform
