"""How far a fit can be trusted: its whole uncertainty, and the reasons not to tune on it."""

from collections.abc import Sequence

import numpy as np

from model.base.arrays import Array
from model.base.errors import JobError
from model.base.numerals import show
from model.base.units import AXES
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import REMEDY, named
from tuning.identification.fitting.held_back import HeldBack
from tuning.identification.fitting.stretches import Stretch, noise_of
from tuning.identification.scale import Scale

WORST_MISS = 0.25
"""The share of the motion that a twin's errors may reach, beyond the noise."""
_WORST_FIT_PCT = 60.0  # with the noise
_VAGUE, _VAGUEST = 0.1, 0.25  # shares of the inertia that its sigma may reach
_MOUNTING_SHARE = 0.01  # what half a degree between a wheel and its drawn axis can do
_OF_THE_BODY = [
    *parameters.INERTIA,
    *parameters.PRODUCTS,
    *parameters.WEIGHT,
    parameters.YAW_TORQUE,
    parameters.SPRING,
]


def check_inertia(notes: list[str], vector: Array, sigmas: Array, assumed_of: str = "") -> None:
    """Add a note if an inertia is uncertain by over 10 %, and raise JobError if by over 25 %.

    `assumed_of` names the platform whose starting gains were taken to have flown, if any. With
    assumed gains, 10 % is already an error.
    """
    shares = sigmas[parameters.INERTIA] / vector[parameters.INERTIA]
    if shares.max() <= _VAGUE:
        return
    doubt = f"the inertia in {named(shares > _VAGUE)} is uncertain by {100 * shares.max():.0f} %"
    if assumed_of:
        raise JobError(
            f"{doubt} with the starting gains of {assumed_of}, which were assumed; "
            "give the gains that flew (--gains)"
        )
    if shares.max() > _VAGUEST:
        raise JobError(f"too little excitation: {doubt}; {REMEDY}")
    notes.append(f"{doubt}; {REMEDY}")


def held_back_miss(held_back: HeldBack, stretches: Sequence[Stretch]) -> Array:
    """Return each free axis's error beyond the noise, as a share of its motion."""
    readings = [s.logged_angles if held_back.unit == "°" else s.rates for s in stretches]
    noise = np.degrees([noise_of([r[:, AXES.index(a)] for r in readings]) for a in held_back.axes])
    return np.sqrt((held_back.rms_deg**2 - noise**2).clip(0)) / held_back.motion_deg.clip(1e-9)


def doubt_of(held_back: HeldBack, miss: Array) -> str:
    """Return why a twin should not be tuned on, or "" if it predicts well enough."""
    if not (poor := (miss > WORST_MISS) | (held_back.fit_pct < _WORST_FIT_PCT)).any():
        return ""
    worst = int(np.argmin(np.where(poor, held_back.fit_pct, np.inf)))
    cure = (
        "check wheels.drive, the columns' units and signs, the gains, and that the table was free"
    )
    return (
        f"the twin misses held-back data by {show(held_back.rms_deg[worst], held_back.unit, 2)} in "
        f"{named(np.isin(AXES, np.array(held_back.axes)[poor]))}, a fit of only "
        f"{held_back.fit_pct[worst]:.0f} %; "
        f"{cure if miss[worst] > WORST_MISS else f'it moved little beside its noise, so {REMEDY}'}"
    )


def uncertainties_of(
    vector: Array, sigmas: Array, scale: Scale, body_miss: Array, drive_miss: float
) -> Array:
    """Return one standard deviation of each fitted parameter, from all causes.

    To what the log's noise allows, it adds the error of what the scale rests on, and that of the
    model. A model that misses a share of the motion is taken to be wrong by half that share.
    """
    shares = np.full(parameters.COUNT, max(drive_miss, body_miss.max()) / 2)
    shares[_OF_THE_BODY] = body_miss.max() / 2
    shares = np.hypot(shares, _MOUNTING_SHARE)
    shares[parameters.TORQUE_LIKE] = np.hypot(shares[parameters.TORQUE_LIKE], scale.share)
    return np.hypot(sigmas, shares * vector * (sigmas > 0))
