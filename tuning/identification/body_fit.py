"""The body, from what its wheels are logged to have done."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Array, Flags
from model.errors import JobError
from model.platform import Platform
from model.units import AXES
from tuning.identification import figures as fig
from tuning.identification.fitter import Fitter, HeldBack
from tuning.identification.regression import BodyRegression, Torque, stored_momentum
from tuning.identification.replays import MOST_STEPS, Driven
from tuning.identification.solver import Solution
from tuning.identification.stretches import Stretch, windows_of

REMEDY = "fly the excitation (slewdeck record URL --fly excitation), or add livelier runs"
_WINDOW_S = 8.0
_FEWEST_IN_WINDOW = 40
_MOST_WINDOWS = 32
_MOST_GROWTH = 3.0  # e-foldings of a top-heavy table's fall within one window


def named(flags: Flags) -> str:
    axes = [axis for axis, flag in zip(AXES, flags, strict=True) if flag]
    return " and ".join(filter(None, [", ".join(axes[:-1]), *axes[-1:]]))


def wheel_torque(platform: Platform) -> Torque:
    """From the speeds where there are any, since they include friction and miss no moment."""

    def impulse(stretch: Stretch) -> Array:
        if stretch.wheel_speeds is not None:
            return -stretch.wheel_speeds * platform.wheel_inertia
        assert stretch.impulse is not None
        return stretch.impulse

    return impulse


def first_momenta(
    platform: Platform, stretches: Sequence[Stretch], windows: Sequence[Stretch], figures: Array
) -> Array:
    """The wheels' momentum at each window's start, [window, axis]."""
    if windows[0].wheel_speeds is not None:
        return -np.array([wheel_torque(platform)(window)[0] for window in windows])
    momenta = np.zeros((len(windows), 3))
    for stretch in stretches:
        stored = stored_momentum(stretch, figures[fig.INERTIA], figures[fig.WEIGHT])
        for index, window in enumerate(windows):
            if np.shares_memory(window.time, stretch.time):
                momenta[index] = stored[np.searchsorted(stretch.time, window.time[0])]
    return momenta


def body_unknowns(platform: Platform, figures: Array, *, with_friction: bool) -> Array:
    inertia = figures[fig.INERTIA]
    least = inertia.min()
    torque = max(np.abs(figures[fig.WEIGHT]).max(), 0.1 * least)  # 0.1 rad/s² on the least moment
    unknowns = [
        fig.each(fig.INERTIA, inertia),
        fig.each(fig.PRODUCTS, 0.1 * least),
        fig.each([*fig.WEIGHT, fig.YAW_TORQUE], torque * np.array([1, 1, 3, 0.1])),
        fig.each([fig.DRAG], 0.1 * least),
        fig.each(fig.GYRO_BIAS, 0.01),
    ]
    if with_friction:
        unknowns.append(fig.each([fig.FRICTION], 0.05 * platform.wheel_inertia.mean()))
    return np.vstack(unknowns)


def _check_signs(inertia: Array, unexplained: float, source: str) -> None:
    if (inertia > 0).all():
        return
    if unexplained < 0.5:
        raise JobError(
            f"{named(inertia <= 0)} turned against what the {source} say; check their signs and "
            "order: a torque is that on the body, and its wheel speeds up the other way"
        )
    raise JobError(
        f"too little excitation: the {source} do not explain how {named(inertia <= 0)} moved; "
        f"{REMEDY}"
    )


def fit_body(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch]
) -> tuple[Solution, HeldBack]:
    by_speeds, torque = stretches[0].wheel_speeds is not None, wheel_torque(platform)
    stored: Torque | None = (lambda each: -torque(each)) if by_speeds else None
    values, unexplained = BodyRegression(stretches).solve(torque, stored)
    _check_signs(values[:3], unexplained, "wheel speeds" if by_speeds else "torques")
    figures = fig.changed(fig.blank(), fig.INERTIA + fig.WEIGHT, values)

    interval = min(each.interval for each in stretches)
    seconds = min(_WINDOW_S, 4 * MOST_STEPS * interval)
    if (swing := np.sqrt(abs(figures[fig.PENDULUM]) / values[:2].min())) > 0:
        seconds = min(seconds, (_MOST_GROWTH if figures[fig.PENDULUM] < 0 else 10) / swing)
    windows = windows_of(stretches, max(seconds, _FEWEST_IN_WINDOW * interval), _MOST_WINDOWS)
    if len(windows) < 3:
        raise JobError(f"too little excitation: the runs hold too few samples; {REMEDY}")
    replay = Driven(platform, windows, first_momenta(platform, stretches, windows, figures))
    unknowns = np.vstack(
        [body_unknowns(platform, figures, with_friction=not by_speeds), fig.each([fig.SKEW], 0.1)]
    )
    solution = fitter.first(replay, figures, unknowns)
    if not by_speeds:  # only now are the wheels' reversals known well enough
        unknowns = np.vstack([unknowns, fig.each([fig.DRY_FRICTION], 0.01 * values[:3].min())])
        solution = fitter.again(replay, solution, unknowns)
    solution = fitter.undisturbed(replay, solution, unknowns)
    return solution, fitter.held_back(replay, solution, unknowns)
