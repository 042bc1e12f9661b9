"""Choosing the base platform, the axes and the stretches of the runs that a fit works on."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.analysis.sizing import starting_gains
from model.base.errors import InputError, JobError
from model.base.numerals import show
from model.base.samples import WHEEL_CHANNELS
from model.base.units import AXES
from model.config.platform import Platform
from model.config.wheels import PER_WHEEL_KEYS
from model.laws.gains import Gains
from model.timeseries.run import Run
from tuning.identification.assembly import stand_in
from tuning.identification.fitting.body_fit import REMEDY, named
from tuning.identification.fitting.regression import smoothed
from tuning.identification.fitting.stretches import (
    Stretch,
    logged_axes,
    noise_of,
    stretches_of,
    windows_of,
)

_LEAST_MOTION = math.radians(0.5)
_LONGEST_S, _PIECE_S = 600.0, 60.0
_SPARSE = 1.5  # control steps between two samples, beyond which commands go unseen


def base_of(runs: Sequence[Run], given: Platform | None) -> Platform | None:
    """Return the given platform, or else the first table on a bearing that a run recorded."""
    recorded = [run.platform for run in runs if run.platform is not None]
    tables = [p for p in ([given] if given else recorded) if p.body and p.orbit is None]
    if given and not tables:
        raise InputError(f"a twin is of a table on a bearing, which the base {given.name} is not")
    return tables[0] if tables else None


def narrowed(platform: Platform, axes: Sequence[str]) -> Platform:
    """Return the platform with all its wheels, and with only these of its axes free."""
    if tuple(axes) == platform.axes:
        return platform
    body, wheels = platform.rigid
    lists = {key: platform.per_wheel(key) for key in PER_WHEEL_KEYS if getattr(wheels, key)}
    return platform.but(
        body=body.but(axes=tuple(axes)),
        wheels=wheels.but(axes=tuple(map(tuple, platform.wheel_axes.tolist())), **lists),
        manoeuvre=platform.manoeuvre.but(start_wheel_rpm=platform.per_wheel("start_wheel_rpm")),
    )


def select(
    runs: Sequence[Run], base: Platform | None, gains: Gains | None, notes: list[str]
) -> tuple[Platform, Platform, list[Stretch]]:
    """Return the base or a stand-in, that platform on the axes that move, and the stretches."""
    logged = np.all([logged_axes(run.samples) for run in runs], axis=0)
    axes = [axis for axis in (base.axes if base else AXES) if logged[AXES.index(axis)]]
    whole = base or stand_in(100.0, axes or AXES)
    for run in runs:
        _check_wheel_count(run, whole, has_base=base is not None)

    def on(axes: Sequence[str]) -> tuple[Platform, list[Stretch], list[str]]:
        platform, remarks = narrowed(whole, axes), list[str]()
        found = [each for run in runs for each in stretches_of(run, gains, platform)]
        return platform, _usable(remarks, found), remarks

    platform, stretches, remarks = on(axes or whole.axes)
    travel = np.max([np.ptp(smoothed(each, each.angles), axis=0) for each in stretches], axis=0)
    least = max(_LEAST_MOTION, 5 * noise_of([each.logged_angles for each in stretches]))
    moving = [axis for axis in platform.axes if travel[AXES.index(axis)] >= least]
    if not moving or (base is None and len(moving) < len(platform.axes)):
        still = np.isin(AXES, platform.axes) & (travel < least)
        held = "; for a rig whose other axes are held, give a --base that says so" * bool(moving)
        raise JobError(
            f"too little excitation: {named(still)} moved by less than "
            f"{show(math.degrees(least), '°', 2)}; {REMEDY}{held}"
        )
    if len(moving) < len(platform.axes):
        platform, stretches, remarks = on(moving)
    if (unseen := np.isin(AXES, whole.axes) & ~np.isin(AXES, moving)).any():
        remarks.append(
            f"the runs show no motion in {named(unseen)}, so the twin keeps the base's values there"
        )
    notes += remarks
    if base is None:
        whole = platform = stand_in(1 / stretches[0].interval, moving)
    return whole, platform, stretches


def _check_wheel_count(run: Run, platform: Platform, *, has_base: bool) -> None:
    logged = np.isfinite(run.samples.columns(WHEEL_CHANNELS)).any(axis=0)
    if (count := int(np.flatnonzero(logged).max(initial=-1)) + 1) > platform.wheel_count:
        has = (
            f"the base has {platform.wheel_count}" if has_base else "their spin axes are not known"
        )
        raise InputError(
            f"{run.name} shows {count} wheels, and {has}; give a --base that lists wheels.axes"
        )


def _usable(notes: list[str], stretches: list[Stretch]) -> list[Stretch]:
    """Return the stretches that have the best columns; of a long log, those that move most."""
    if not stretches:
        raise JobError(f"too little excitation: the table is never armed and moving; {REMEDY}")

    def columns(stretch: Stretch) -> tuple[bool, bool]:
        # A log may fill the columns of what it does not measure with zeros.
        speeds, impulse = (
            each is not None and bool(np.ptp(each, axis=0).any())
            for each in (stretch.wheel_speeds, stretch.impulse)
        )
        return speeds, impulse

    speeds, torques = best = max(map(columns, stretches))
    kept = [each for each in stretches if columns(each) == best]
    if poorer := {each.run for each in stretches} - {each.run for each in kept}:
        names = ", ".join(sorted(poorer))
        notes.append(f"not used for the body or the drive, for showing less of the wheels: {names}")
    kept = kept if speeds else [replace(each, wheel_speeds=None) for each in kept]
    kept = kept if torques else [replace(each, impulse=None) for each in kept]
    if sum(each.duration for each in kept) > _LONGEST_S:
        pieces = windows_of(kept, _PIECE_S, len(kept) + 10**6)
        kept = pieces[: np.searchsorted(np.cumsum([p.duration for p in pieces]), _LONGEST_S) + 1]
        notes.append(f"only the liveliest {_LONGEST_S / 60:g} minutes were used")
    return kept


def with_angles(runs: Sequence[Run], gains: Gains | None, platform: Platform) -> list[Stretch]:
    """Return the stretches that have every angle and say what drove them, without their wheels."""
    found = [
        replace(stretch, wheel_speeds=None, impulse=None)
        for run in runs
        for stretch in stretches_of(run, gains, platform)
        if stretch.has_angle == stretch.free
    ]
    return with_inputs(platform, found)


def steered(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Return the stretches whose targets and gains are known, without their commands."""
    return [
        replace(each, commands=None)
        for each in stretches
        if each.gains
        and each.steering is not None
        and (each.gains.law.tracks_rate or each.has_angle == each.free)
    ]


def with_inputs(platform: Platform, stretches: Sequence[Stretch]) -> list[Stretch]:
    """Return the stretches that say what drove the wheels, all by commands or all by targets.

    Commands need no knowledge of the law, so they are preferred, unless the log misses some.
    """
    commanded = [
        each
        for each in stretches
        if each.commands is not None and np.any((each.whole or each).commands)
    ]
    by_targets = steered(stretches)
    sparse = any(each.interval > _SPARSE * platform.loop.dt for each in commanded)
    return by_targets if len(by_targets) > len(commanded) - sparse else commanded


def with_assumed_gains(
    base: Platform | None, axes: Sequence[str], stretches: Sequence[Stretch], notes: list[str]
) -> list[Stretch]:
    """Return the stretches under the base's starting gains, or say what the runs lack."""
    lacks = (
        "the runs have no wheel speeds, torques or commands for every free axis, so the fit needs"
    )
    if all(each.targets is None and each.target_rates is None for each in stretches):
        raise InputError(
            f"{lacks} their targets, and they have none; name a column of commands or targets, "
            "as in --column command_yaw=2"
        )
    if base is not None and base.gains and not any(each.gains for each in stretches):
        gains = starting_gains(base).on(axes)
        if assumed := steered([replace(each, gains=gains) for each in stretches]):
            notes.append(
                f"the runs do not say which gains flew, so the starting gains of {base.name} are "
                "assumed; give --gains if they were others"
            )
            return assumed
    raise InputError(f"{lacks} the gains that followed their targets; give --gains")
