"""Completing a target that names only some axes, and sending it until it is echoed."""

from collections.abc import Mapping, Sequence

import numpy as np

from hardware.connection.link import Link
from hardware.safety.rules import wait_for
from model.base.arrays import Array
from model.base.errors import InputError, JobError, unknown
from model.base.samples import Samples
from model.base.units import AXES
from model.config.platform import Platform
from model.timeseries.events import Event

Target = float | Sequence[float] | Array

_ECHO_S = 2.5  # The link gives a target up after two seconds.


def present_target(samples: Samples, *, of_rates: bool) -> list[float]:
    """Return the newest target [deg or deg/s]. Where there is none, it is to stay as it is."""
    if of_rates:
        return np.nan_to_num(samples.target_rates_deg_s[-1]).tolist()
    targets, angles = samples.targets_deg[-1], samples.angles_deg[-1]
    return np.nan_to_num(np.where(np.isnan(targets), angles, targets)).tolist()


def whole_target(
    values: Target | None,
    by_axis: Mapping[str, float],
    platform: Platform | None,
    present: Sequence[float],
) -> list[float]:
    """Return roll, pitch and yaw, from `values` in order or from those that are given `by_axis`.

    A free axis that is not given keeps its `present` target, and a held axis has zero.
    """
    free = platform.axes if platform else AXES
    if (values is None) == (not by_axis):
        raise InputError("give a target either as a sequence or by axis, as in yaw=30")
    if strange := [axis for axis in by_axis if axis not in free]:
        raise InputError(unknown("free axis", strange[0], free))
    given = list(by_axis.values()) if values is None else values
    try:
        numbers = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"a target is made of numbers, not {str(given)[:60]}") from None
    axes = tuple(by_axis) or (free if len(numbers) == len(free) else AXES)
    if numbers.shape != (len(axes),):
        raise InputError(f"a target has one number for each of {', '.join(free)}")
    target = dict(zip(AXES, present, strict=True)) | dict(zip(axes, numbers.tolist(), strict=True))
    return [target[axis] if axis in free else 0.0 for axis in AXES]


def aim_and_wait(link: Link, target: Sequence[float], *, of_rates: bool) -> None:
    """Send a target [deg or deg/s], and raise JobError unless the platform echoes it."""
    if of_rates != link.tracks_rate and (link.gains or link.abilities.only_law):
        followed, method = ("rates", "aim_rates") if link.tracks_rate else ("angles", "aim")
        raise InputError(f"the law in force follows {followed}, so give its target with {method}")
    echoes: list[Event] = []

    def take(_samples: Samples, events: Sequence[Event]) -> None:
        echoes.extend(event for event in events if event.kind == "target")

    link.subscribe(take)
    try:
        (link.aim_rates if of_rates else link.aim)(target)
        if not wait_for(lambda: echoes, _ECHO_S):
            raise JobError("the platform did not acknowledge the target")
    finally:
        link.unsubscribe(take)
