"""Finding the scale of a fit, since motion shows only the ratios of torque to inertia."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError, JobError
from model.base.numerals import show
from model.config.platform import Platform
from tuning.identification.assembly import pooled
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import REMEDY, regress_body
from tuning.identification.fitting.first_drive import drive_torques
from tuning.identification.fitting.regression import fit_wheels
from tuning.identification.fitting.stretches import Stretch

# How far each kind of value is believed, as one standard deviation. A log cannot check them.
WHEEL_INERTIA_SHARE = 0.01  # it can be weighed and measured
TORQUE_SHARE = 0.1  # a motor's torque constant strays from its data sheet
GUESS_SHARE = 0.3  # any other value of the base
_LIKELY_STRENGTHS = (0.6, 1.4)
_VAGUEST = 0.1  # share of a wheel's inertia that its sigma may reach


class Scale(NamedTuple):
    """The known value (the anchor) that sets the size of every fitted inertia and torque."""

    platform: Platform  # with the wheels' inertia that is to be used, and their friction if known
    anchor: str  # in words
    share: float  # one standard deviation of the anchor, as a share of it
    noise_share: float = 0.0  # the same for the log's noise, where the anchor is read through it
    friction_sigmas: tuple[float, float] = (0.0, 0.0)  # viscous and dry

    @property
    def note(self) -> str:
        """The sentence that tells the user what the scale rests on."""
        return (
            f"the scale rests on {self.anchor}, taken as good to {100 * self.share:.0f} %: any "
            "error in it is in every inertia and torque too"
        )


def with_wheel_inertia(platform: Platform, inertia: Array | float) -> Platform:
    """Return the platform with this inertia [kg·m²] stated for its wheels."""
    values = np.broadcast_to(inertia, platform.wheel_count)
    stated = tuple(float(f"{value:.5g}") for value in values)
    return platform.but(wheels=platform.rigid[1].but(inertia_kg_m2=stated))


def _by_wheel_inertia(platform: Platform) -> Scale:
    anchor = f"the wheel's inertia of {show(platform.wheel_inertia.mean())} kg·m²"
    return Scale(platform, anchor, WHEEL_INERTIA_SHARE)


def scale_of_wheels(
    platform: Platform,
    stretches: Sequence[Stretch],
    notes: list[str],
    *,
    has_base: bool,
    sure: bool,
) -> Scale:
    """Return the scale for runs that have the wheels' speeds or torques.

    `sure` says that the user gave the wheels' inertia for this very fit.
    """
    wheels, first = platform.rigid[1], stretches[0]
    if first.wheel_speeds is None:
        return Scale(platform, "the logged torques", TORQUE_SHARE)
    if first.impulse is not None and (wheels.drive == "torque" or not wheels.inertia_kg_m2):
        return _against_torques(platform, stretches, notes, sure=sure)
    if wheels.inertia_kg_m2:
        return _by_wheel_inertia(platform)
    if not has_base:
        raise InputError(
            "wheel speeds without torques need the inertia of a wheel; give --wheel-inertia, "
            "or a base platform"
        )
    if wheels.drive == "torque" and all(each.commands is not None for each in stretches):
        (asked,) = drive_torques(platform, [parameters.figures_of(platform)], stretches)
        torqued = [replace(each, impulse=asked(each)) for each in stretches]
        scale = _against_torques(platform, torqued, notes, sure=False)
        return scale._replace(anchor="the base's command gain")
    free = platform.axis_indices
    found = np.abs(regress_body(platform, stretches).figures[free]).sum()
    factor = platform.rigid[0].inertia.diagonal()[free].sum() / max(found, 1e-300)
    notes.append("the base has no wheels.inertia_kg_m2; give --wheel-inertia to get true sizes")
    platform = with_wheel_inertia(platform, (platform.wheel_inertia * factor).clip(1e-12, 1e6))
    return Scale(platform, "the base's inertia", GUESS_SHARE)


def _against_torques(
    platform: Platform, stretches: Sequence[Stretch], notes: list[str], *, sure: bool
) -> Scale:
    """Compare the wheels' speeds with their torques, which are usually only commands."""
    wheels, turning = platform.rigid[1], np.flatnonzero(platform.allocation.any(axis=1))
    turning = turning[~np.isin(turning + 1, wheels.failed)]
    values, sigmas = fit_wheels(stretches)
    if np.any(values[turning] < -3 * sigmas[turning]):
        raise JobError(
            "the wheels speed up with their torques, not against them; check the signs: "
            "a torque is that on the body"
        )
    if (vague := turning[sigmas[turning] >= _VAGUEST * values[turning]]).size:
        names = ", ".join(platform.wheel_names[wheel] for wheel in vague)
        lack = f"the torques do not explain the speed of wheel {names}"
        if not wheels.inertia_kg_m2:
            raise JobError(f"too little excitation: {lack}; check those columns, or {REMEDY}")
        notes.append(f"{lack}, so they were not used")
        return _by_wheel_inertia(platform)
    inertia, spread = pooled(values[turning], sigmas[turning])
    strength = float(np.mean(platform.wheel_inertia[turning] / inertia))
    if wheels.inertia_kg_m2 and (sure or _LIKELY_STRENGTHS[0] < strength < _LIKELY_STRENGTHS[1]):
        scale = _by_wheel_inertia(platform)
        if abs(strength - 1) > max(0.02, 3 * np.max(spread / inertia)):
            notes.append(
                f"by the wheels' speeds, the motors give {100 * strength:.0f} % of the logged "
                "torque; the speeds were believed"
            )
            sizes = {key: getattr(wheels, key) for key in ("command_gain", "max_torque_nm")}
            wheels = wheels.but(**{k: tuple(strength * x for x in v) for k, v in sizes.items()})
    else:
        if wheels.inertia_kg_m2:
            notes.append(
                f"by the torques, a wheel's inertia is {show(inertia.mean())} kg·m², not "
                f"{show(platform.wheel_inertia.mean())}; no motor is so far from its data sheet, "
                "so the torques were believed; give --wheel-inertia if the base is right"
            )
        everyone = np.full(platform.wheel_count, inertia.mean())
        everyone[turning], strength = inertia, 1.0
        wheels = with_wheel_inertia(platform, everyone).rigid[1]
        scale = Scale(platform, "the logged torques", TORQUE_SHARE, float(np.max(spread / inertia)))
    viscous, dry = (strength * values[-2:]).clip(0).tolist()
    return scale._replace(
        platform=platform.but(wheels=wheels.but(friction_nms=viscous, dry_friction_nm=dry)),
        friction_sigmas=(strength * sigmas[-2], strength * sigmas[-1]),
    )


def scale_of_drive(platform: Platform, vector: Array, sigmas: Array, *, stated: bool) -> Scale:
    """Return the scale of a fit that saw nothing of the wheels.

    `stated` says whether the base gave the wheels' inertia.
    """
    drive, inertia = platform.rigid[1].drive, f"{show(platform.wheel_inertia.mean())} kg·m²"
    wheel = f"{'the' if stated else 'an assumed'} wheel inertia of {inertia}"
    if drive == "duty":
        top = show(vector[parameters.NO_LOAD_SPEEDS[0]], "rpm")
        return Scale(platform, f"{wheel} and the no-load speed of {top}", GUESS_SHARE)
    if drive == "speed":
        return Scale(platform, wheel, 3 * WHEEL_INERTIA_SHARE if stated else GUESS_SHARE)
    if sigmas[parameters.GAINS].any():
        limit = show(vector[parameters.TORQUE_LIMITS[0]])
        return Scale(platform, f"the torque limit of {limit} N·m, which was reached", TORQUE_SHARE)
    return Scale(
        platform, f"a command gain of {show(vector[parameters.GAINS[0]])} N·m", TORQUE_SHARE
    )
