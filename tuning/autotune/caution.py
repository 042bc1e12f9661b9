"""The limits that keep a design where its twin can be believed, and its motors quiet."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.analysis.frequency import BrokenLoop
from model.analysis.stability import sensed_plants
from model.base.arrays import Array
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.law import Law, LinearLaw
from model.plants import plant_of
from tuning.autotune.response import AxisResponse

USUAL_RIPPLE_PCT = 25.0
"""The usual limit on ripple, which heats a motor by a sixteenth of what its full torque would."""
_ROBUSTNESS = 0.5  # the most that the loop's gain times the twin's relative error may be
_RETREAT = 0.25  # the share of the loop gain that is left to gains that have misbehaved


class Ceiling(NamedTuple):
    """The most gain that one axis's loop may have at one frequency [rad/s]."""

    axis: str
    omega: float
    gain: float


@dataclass(frozen=True)
class Caution:
    """What a design must keep to, besides the platform's limits and the default margins."""

    ceilings: tuple[Ceiling, ...] = ()
    ripple_pct: float = USUAL_RIPPLE_PCT
    """The most torque that sensor noise may ask for at rest, in per cent of a wheel's limit."""
    trusts_anti_windup: bool = False
    """Whether a flight has shown the firmware's anti-windup, so that the gains may need it."""


def _forms(law: Law, values: Array, platform: Platform) -> list[LinearLaw]:
    by_axis = (dict(zip(law.names, each.T, strict=True)) for each in values.swapaxes(0, 1))
    return [law.linear_forms(columns, platform.loop)[0] for columns in by_axis]


def _ripple_pct(platform: Platform, axis: int, law: LinearLaw) -> Array:
    """Return the command that white sensor noise causes, in per cent of the drive's most."""
    sensors, loop = platform.sensors, platform.loop
    angle = math.radians(math.hypot(sensors.angle_noise_deg, sensors.angle_step_deg / 12**0.5))
    rate = math.radians(sensors.rate_noise_deg_s) or angle * loop.rate_hz * 2**0.5
    retained = loop.retained(float(np.max(law.filter_s)))
    smoothing = math.sqrt((1 - retained) / (1 + retained))
    command = np.hypot(law.kp * angle, law.kd * rate * smoothing)
    if law.inner is not None:
        slope = law.inner[2] * loop.rate_hz * smoothing * (1 - retained) ** 0.5
        command = np.hypot(command, rate) * np.hypot(law.inner[0] + slope, slope)
    plant = plant_of(platform).strength(platform, axis)
    return 100 * command / abs(plant.inertia * plant.acceleration)


def _loop_gains(twin: Platform, gains: Gains, omega: float) -> dict[str, float]:
    """Return the size of each axis's loop gain at one frequency [rad/s]."""
    loop = BrokenLoop(sensed_plants(twin)[0], twin.loop, np.array([omega]))
    response = loop.response(_forms(gains.law, gains.on(twin.axes).array[None], twin))
    return dict(zip(twin.axes, np.abs(response).ravel().tolist(), strict=True))


def excess_over(caution: Caution, twin: Platform, law: Law) -> Callable[[Array], Array]:
    """Return a function for the candidates' excess over the caution, as [candidate, axis]."""
    limits = caution.ceilings
    omega = np.array([frequency for _, frequency, _ in limits] or [1.0])
    loop = BrokenLoop(sensed_plants(twin)[0], twin.loop, omega)
    ceilings = np.full((len(twin.axes), len(omega)), np.inf)
    for place, (axis, _, most) in enumerate(limits):
        ceilings[twin.axes.index(axis), place] = most

    # Each wheel's torque for a command on each axis, as a share of the busiest wheel's.
    loads = np.abs(twin.allocation[:, twin.axis_indices]) / twin.top_wheel_torque_nm[:, None]
    loads /= loads.max(axis=0)

    def excess(values: Array) -> Array:
        forms = _forms(law, values, twin)
        ripples = np.column_stack([_ripple_pct(twin, *each) for each in enumerate(forms)])
        with np.errstate(all="ignore"):
            gain = np.nan_to_num(np.abs(loop.response(forms)) / ceilings).max(axis=2)
        variances = (ripples[:, None] * loads / caution.ripple_pct) ** 2  # [candidate, wheel, axis]
        total = variances.sum(axis=2, keepdims=True).clip(1)
        noisy = ((np.sqrt(total) - 1) * variances / total).max(axis=1)
        return noisy + np.maximum(gain - 1, 0)

    return excess


def caution_for(
    twin: Platform, responses: Mapping[str, AxisResponse], failed: Sequence[tuple[Gains, float]]
) -> Caution:
    """Return the ceilings that the chirp and the failed trials call for.

    Each loop must cross over where the twin has been checked, and stay weak wherever the table was
    seen to differ from it. `failed` has each set that misbehaved, with the frequency [rad/s] of its
    oscillation or else 0. The next design gets much less gain there.
    """
    ceilings = []
    for axis, response in responses.items():
        highest = response.checked_up_to or float(response.omega[0])
        ceilings.append(Ceiling(axis, highest, 1.0))
        ceilings += [Ceiling(axis, w, _ROBUSTNESS / miss) for w, miss in response.disagreements()]
    for gains, oscillation in failed:
        omega = oscillation or min(each.omega for each in ceilings)
        weaker = _loop_gains(twin, gains, omega).items()
        ceilings += [Ceiling(axis, omega, _RETREAT * gain) for axis, gain in weaker]
    return Caution(tuple(ceilings))
