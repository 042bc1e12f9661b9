"""Keeping gains safe on a firmware whose anti-windup has not yet been seen to work."""

import math
from dataclasses import replace

import numpy as np

from model.base.units import short_way
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import simulate
from tuning.autotune.inspection import largest_tilt_deg
from tuning.autotune.room import Room

_SHARES_OF_KI = (1.0, 0.5, 0.25, 0.125)
_AS_PREDICTED, _WOUND_UP = 1.3, 2.0  # times the ITAE that is expected with anti-windup
_TILT_SHARE = 0.6  # of the room, which an overshoot may take if the anti-windup fails


def winding_up(platform: Platform) -> Platform:
    """Return the platform as it is if its firmware has no anti-windup."""
    return platform.but(loop=platform.loop.but(anti_windup=False))


def _scaled_ki(gains: Gains, share: float) -> Gains:
    factors = np.where(np.isin(gains.law.names, ("ki", "rate_ki")), share, 1.0)
    return replace(
        Gains.from_array(gains.law, gains.axes, gains.array * factors), origin=gains.origin
    )


def _endangers(platform: Platform, gains: Gains) -> bool:
    """Return whether gains lose control of the platform, or take it near a tilt stop."""
    flight, law = simulate(platform, gains), gains.law
    late = flight.samples[-len(flight.samples) // 5 :]
    errors = (
        late.target_rates_deg_s - late.rates_deg_s
        if law.tracks_rate
        else short_way(late.targets_deg - late.angles_deg)
    )
    astray = not np.abs(errors[:, platform.axis_indices]).max() < max(platform.move_sizes(law)) / 2
    allowed = max(_TILT_SHARE, 1.2 * (largest_tilt_deg(platform) or 0) / Room(platform).tilt_deg)
    return astray or bool(Room(platform).nearing_a_stop(flight.samples, allowed))


def safe_if_winding_up(platform: Platform, gains: Gains) -> Gains | None:
    """Return the gains with as much of their ki as is safe without anti-windup, or else None."""
    weaker = (_scaled_ki(gains, share) for share in _SHARES_OF_KI)
    return next((each for each in weaker if not _endangers(winding_up(platform), each)), None)


def shows_anti_windup(twin: Platform, gains: Gains, flown_over_predicted: float) -> bool:
    """Return whether a flight cost so little that the firmware must have the twin's anti-windup."""
    held, wound = (simulate(each, gains).costs["itae"] for each in (twin, winding_up(twin)))
    return flown_over_predicted < _AS_PREDICTED and (wound or math.inf) > _WOUND_UP * (
        held or math.inf
    )
