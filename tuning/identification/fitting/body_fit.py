"""Fitting the body's parameters to the logged speeds or torques of its wheels."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from model.base.arrays import Array, Flags
from model.base.errors import JobError
from model.base.units import AXES
from model.config.platform import Platform
from tuning.identification.fitting import parameters
from tuning.identification.fitting.fitter import Fitter, HeldBack
from tuning.identification.fitting.regression import (
    BodyFit,
    BodyRegression,
    Torque,
    stored_momentum,
)
from tuning.identification.fitting.replays import MOST_STEPS, WheelReplay
from tuning.identification.fitting.solver import Solution
from tuning.identification.fitting.stretches import Stretch, windows_of

REMEDY = "fly the excitation (slewdeck record URL --fly excitation), or add livelier runs"
_WINDOW_S = 8.0
_FEWEST_IN_WINDOW = 40
_MOST_WINDOWS = 32
_MOST_GROWTH = 3.0  # e-foldings of a top-heavy table's fall within one window


def named(flags: Flags) -> str:
    """Return the names of the flagged axes as a phrase, such as "roll and yaw"."""
    axes = [axis for axis, flag in zip(AXES, flags, strict=True) if flag]
    return " and ".join(filter(None, [", ".join(axes[:-1]), *axes[-1:]]))


def wheel_torque(platform: Platform) -> Torque:
    """Return a function that gives each wheel's integrated torque [N·m·s] over a stretch.

    It uses the wheels' speeds if they were logged, since those are measured.
    """

    def impulse(stretch: Stretch) -> Array:
        if stretch.wheel_speeds is not None:
            return -stretch.wheel_speeds * platform.wheel_inertia
        assert stretch.impulse is not None
        return stretch.impulse

    return impulse


def about_axes(platform: Platform, torque: Torque) -> Torque:
    """Return a function that sums the wheels' integrated torques about each body axis."""
    return lambda stretch: torque(stretch) @ platform.wheel_axes


def stored_by(torque: Torque) -> Torque:
    """Return a function that gives the momentum that the wheels gain in giving this torque."""
    return lambda stretch: -torque(stretch)


def regress_body(platform: Platform, stretches: Sequence[Stretch]) -> BodyFit:
    """Return the regression of the body's motion on the wheels' logged speeds or torques."""
    torque = about_axes(platform, wheel_torque(platform))
    stored = None if stretches[0].wheel_speeds is None else stored_by(torque)
    return BodyRegression(stretches).fit(torque, stored)


def first_momenta(
    platform: Platform, stretches: Sequence[Stretch], windows: Sequence[Stretch], figures: Array
) -> Array:
    """Return a first guess of the wheels' momentum at each window's start, as [window, wheel]."""
    if windows[0].wheel_speeds is not None:
        return -np.array([wheel_torque(platform)(window)[0] for window in windows])
    momenta = np.zeros((len(windows), 3))
    for stretch in stretches:
        stored = stored_momentum(stretch, figures[parameters.INERTIA], figures[parameters.WEIGHT])
        for index, window in enumerate(windows):
            if np.shares_memory(window.time, stretch.time):
                momenta[index] = stored[np.searchsorted(stretch.time, window.time[0])]
    idle = np.array(platform.per_wheel("bias_rpm")) * np.pi / 30 * platform.wheel_inertia
    return idle + momenta @ platform.allocation.T


def _body_places(platform: Platform) -> tuple[list[int], list[int], list[int]]:
    """Return the indices of the moments, products and weight terms that affect the free axes."""
    free = platform.axis_indices
    pairs = combinations(range(3), 2)
    products = [
        place for place, pair in zip(parameters.PRODUCTS, pairs, strict=True) if {*pair} <= {*free}
    ]
    weights = [parameters.IMBALANCE[1 - axis] for axis in reversed(free) if axis < 2]
    return free, products, [*weights, parameters.PENDULUM] if weights else []


def first_body(platform: Platform, base: Array, regression: BodyFit, source: str) -> Array:
    """Return the `base` parameters with the regression's body, and with no drag or friction.

    Raises JobError if the body turned against the `source` of its torque, or did not follow it.
    """
    moments, products, weights = _body_places(platform)
    wrong = np.isin(range(3), moments) & (regression.figures[parameters.INERTIA] <= 0)
    if wrong.any() and regression.unexplained < 0.5:
        raise JobError(
            f"{named(wrong)} turned against what the {source} say; check their signs and order: a "
            "positive command or torque turns the body positively, and its wheel the other way"
        )
    if wrong.any():
        raise JobError(
            f"too little excitation: the {source} do not explain how {named(wrong)} moved; {REMEDY}"
        )
    vector = parameters.changed(base, moments + weights, regression.figures[moments + weights])
    vector[[*products, parameters.DRAG, parameters.BEARING_FRICTION]] = 0.0
    if 2 in moments:
        vector[[parameters.YAW_TORQUE, parameters.SPRING]] = 0.0
    if moments == [2] and regression.figures[parameters.SPRING] > 0.1 * vector[2]:  # a stiff string
        vector[[parameters.YAW_TORQUE, parameters.SPRING]] = regression.figures[
            [parameters.YAW_TORQUE, parameters.SPRING]
        ]
    return (
        vector
        if parameters.is_physical(vector)
        else parameters.changed(vector, parameters.PRODUCTS, 0.0)
    )


def body_unknowns(platform: Platform, figures: Array, *, with_friction: bool) -> Array:
    """Return the unknowns that every body has: its inertia and the moment of its weight."""
    moments, products, weights = _body_places(platform)
    least = figures[moments].min()
    torque = max(np.abs(figures[weights]).max(initial=0.0), 0.1 * least)  # 0.1 rad/s² at least
    unknowns = [
        parameters.each(moments, figures[moments]),
        parameters.each(products, 0.1 * least),
        parameters.each(
            weights, np.where(np.equal(weights, parameters.PENDULUM), 3 * torque, torque)
        ),
    ]
    if with_friction:
        unknowns.append(
            parameters.each([parameters.FRICTION], 0.05 * platform.wheel_inertia.mean())
        )
    return np.vstack(unknowns)


def body_options(platform: Platform, vector: Array, stretches: Sequence[Stretch]) -> Array:
    """Return the terms that a body and its sensors may have, with the least likely first.

    The yaw's drift is not among them: a log shows only its difference from the gyro's bias.
    """
    free, least = platform.axis_indices, vector[platform.axis_indices].min()
    both = [
        axis
        for axis in free
        if any(s.has_angle[axis] and np.isfinite(s.rates[:, axis]).any() for s in stretches)
    ]
    has_angles = any(any(each.has_angle) for each in stretches)
    torque = 0.05 * least
    options = [
        parameters.each([parameters.GYRO_SCALE[axis] for axis in both], 0.3),
        parameters.each([parameters.SPRING] * (2 in free), max(vector[parameters.SPRING], torque)),
        parameters.each(
            [parameters.YAW_TORQUE] * (2 in free), max(abs(vector[parameters.YAW_TORQUE]), torque)
        ),
        parameters.each([parameters.BEARING_FRICTION], torque),
        parameters.each([parameters.DRAG], 0.1 * least),
        parameters.each([parameters.SENSOR_LAG] * has_angles, 0.1),
        parameters.each([parameters.GYRO_BIAS[axis] for axis in both], 0.02),
    ]
    return np.vstack(options)


def open_loop_windows(
    platform: Platform, stretches: Sequence[Stretch], vector: Array
) -> list[Stretch]:
    """Return windows so short that the body can be flown through one with no feedback."""
    interval, tilts = (
        min(s.interval for s in stretches),
        [a for a in platform.axis_indices if a < 2],
    )
    seconds = min(_WINDOW_S, 4 * MOST_STEPS * interval)
    if tilts and (swing := np.sqrt(abs(vector[parameters.PENDULUM]) / vector[tilts].min())) > 0:
        seconds = min(seconds, (_MOST_GROWTH if vector[parameters.PENDULUM] < 0 else 10) / swing)
    windows = windows_of(stretches, max(seconds, _FEWEST_IN_WINDOW * interval), _MOST_WINDOWS)
    return enough(windows if len(windows) > 3 else windows_of(stretches, seconds, _MOST_WINDOWS))


def enough(windows: list[Stretch]) -> list[Stretch]:
    """Return the windows. Raises JobError if there are too few to hold one back."""
    if len(windows) < 3:
        raise JobError(f"too little excitation: the runs hold too few samples; {REMEDY}")
    return windows


def fit_body(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch]
) -> tuple[Solution, HeldBack]:
    """Fit the body and the sensors to the wheels' logged speeds or torques."""
    by_speeds = stretches[0].wheel_speeds is not None
    source = "wheel speeds" if by_speeds else "torques"
    vector = first_body(
        platform, parameters.figures_of(platform), regress_body(platform, stretches), source
    )
    windows = open_loop_windows(platform, stretches, vector)
    options = body_options(platform, vector, stretches)
    if not by_speeds:
        vector[[parameters.FRICTION, parameters.DRY_FRICTION]] = 0.0
    replay = WheelReplay(platform, windows, first_momenta(platform, stretches, windows, vector))
    unknowns = body_unknowns(platform, vector, with_friction=not by_speeds)
    skew = parameters.each([parameters.SKEW], 0.1)
    # The dry frictions come second, once the times at which the motion reverses are known.
    smooth = np.vstack([unknowns, skew, options[options[:, parameters.BEARING_FRICTION] == 0]])
    solution = fitter.undisturbed(replay, fitter.first(replay, vector, smooth), smooth)
    if not by_speeds and platform.wheels_aligned:
        least = vector[platform.axis_indices].min()
        options = np.vstack([options, parameters.each([parameters.DRY_FRICTION], 0.01 * least)])
    solution, unknowns = fitter.simplest(replay, solution, unknowns, np.vstack([skew, options]))
    return solution, fitter.held_back(replay, solution, unknowns)
