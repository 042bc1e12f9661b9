"""First values of the wheels' drive, from a search over the one or two that act nonlinearly."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.base.arrays import Array
from model.base.units import RPM
from model.config.platform import Platform
from model.plants.drives import drives_of
from tuning.identification.fitting import parameters as fig
from tuning.identification.fitting.body_fit import about_axes, stored_by, wheel_torque
from tuning.identification.fitting.regression import (
    BodyFit,
    BodyRegression,
    Torque,
    clipped_commands,
    commands_of,
    first_command_gain,
    peak_torque,
    smoothed,
)
from tuning.identification.fitting.replays import CommandReplay
from tuning.identification.fitting.stretches import Stretch

_DUTY_TIMES_S = np.geomspace(0.03, 100, 20)
_DEAD_BANDS = (0.0, 0.04, 0.08, 0.14, 0.22)
_SPEED_LAGS_S = np.geomspace(0.02, 2.5, 7)
_LIMIT_SHARES = np.geomspace(1, 0.01, 21)  # of the most that was asked for
_MEMORY, _LONGEST_MEMORY_S = 6.0, 120.0  # time constants after which a command is forgotten


def time_constant(platform: Platform, figures: Array) -> float:
    """Return the time [s] in which a duty or speed drive settles; infinite for a torque drive."""
    damping = float(drives_of([fig.with_figures(platform, figures)]).damping.mean())
    return 1 / damping if damping > 0 else np.inf


def memory_s(platform: Platform, figures: Array) -> float:
    """Return how long the wheels remember a command [s]; 0 for a torque drive."""
    settling = time_constant(platform, figures)
    return min(_MEMORY * settling, _LONGEST_MEMORY_S) if np.isfinite(settling) else 0.0


def limits_for(platform: Platform, stated: Array, peaks: Array) -> Array:
    """Return the smallest limits, in the proportions of the stated ones, that allow these peaks."""
    proportions = stated if stated.max() < fig.NO_LIMIT else np.ones(len(stated))
    return proportions * max(np.max(peaks / proportions[: platform.wheel_count]), 1e-300)


def _trials(platform: Platform, figures: Array, stretches: Sequence[Stretch]) -> list[Array]:
    """Return the figures with each of the time constants and torque limits that are tried."""
    drive, count = platform.rigid[1].drive, platform.wheel_count
    commands = [commands_of(each) @ platform.allocation.T for each in stretches]
    asked = figures[fig.GAINS[:count]] * np.abs(np.vstack(commands)).max(axis=0)
    figures = fig.changed(figures, fig.TORQUE_LIMITS + fig.MOMENTUM_LIMITS, fig.NO_LIMIT)
    figures[[fig.FRICTION, fig.DRY_FRICTION, *fig.EXTRA_FRICTIONS]] = 0.0
    if drive == "duty":
        stall = figures[fig.STALL_TORQUES] * time_constant(platform, figures)
        trials = [fig.changed(figures, fig.STALL_TORQUES, stall / each) for each in _DUTY_TIMES_S]
        if len(np.unique(np.abs(np.vstack(commands)))) < 3:  # one size of step shows no dead band
            return trials
        return [fig.changed(each, fig.DEAD_BAND, band) for band in _DEAD_BANDS for each in trials]
    stated = fig.figures_of(platform)[fig.TORQUE_LIMITS]
    if drive == "torque":
        most = limits_for(platform, stated, asked)
        return [fig.changed(figures, fig.TORQUE_LIMITS, most * each) for each in _LIMIT_SHARES]
    trials = []
    for lag in _SPEED_LAGS_S:
        most = limits_for(platform, stated, 2 * asked / RPM * platform.wheel_inertia / lag)
        lagging = fig.changed(figures, fig.SPEED_LAGS, lag)
        trials += [fig.changed(lagging, fig.TORQUE_LIMITS, most * s) for s in _LIMIT_SHARES[::3]]
    return trials


def drive_torques(
    platform: Platform, trials: Sequence[Array], stretches: Sequence[Stretch]
) -> list[Torque]:
    """Return for each trial the torques that its wheels give under the stretches' commands."""
    count = platform.wheel_count
    if platform.rigid[1].drive == "torque":
        return [
            clipped_commands(
                f[fig.GAINS[:count]], f[fig.TORQUE_LIMITS[:count]], platform.allocation
            )
            for f in trials
        ]
    commanded = [
        each if each.commands is not None else replace(each, commands=commands_of(each), whole=None)
        for each in stretches
    ]
    replay = CommandReplay(
        platform, commanded, np.zeros((len(stretches), count)), _LONGEST_MEMORY_S
    )
    flown = replay.momenta(np.array(trials))
    impulses = [
        {stretch: -momenta[..., trial] for stretch, momenta in zip(stretches, flown, strict=True)}
        for trial in range(len(trials))
    ]
    return [each.__getitem__ for each in impulses]


def drive_from_motion(platform: Platform, stretches: Sequence[Stretch]) -> tuple[Array, BodyFit]:
    """Return the figures of the drive that explains the motion best, and the body that it moves."""
    trials = _trials(platform, fig.figures_of(platform), stretches)
    torques, equations = drive_torques(platform, trials, stretches), BodyRegression(stretches)
    fits = [
        equations.fit(total := about_axes(platform, each), stored_by(total)) for each in torques
    ]
    best = int(np.argmin([each.misfit for each in fits]))
    return trials[best], fits[best]


def drive_from_wheels(platform: Platform, stretches: Sequence[Stretch], figures: Array) -> Array:
    """Return the figures with the drive whose torques are most like those that were logged."""
    logged, drive, count = wheel_torque(platform), platform.rigid[1].drive, platform.wheel_count
    peaks = peak_torque(stretches, logged)
    limits = limits_for(platform, figures[fig.TORQUE_LIMITS], peaks)
    if drive == "torque":
        gains = first_command_gain(stretches, logged, limits[:count], platform.allocation)
        figures = fig.changed(figures, fig.MOMENTUM_LIMITS, fig.NO_LIMIT)
        turning = np.flatnonzero(platform.allocation.any(axis=1) & (gains > 0))
        figures[np.take(fig.GAINS, turning)], figures[fig.TORQUE_LIMITS] = gains[turning], limits
        return figures

    def means(torque: Torque) -> Array:
        return np.concatenate([smoothed(s, torque(s), order=1).ravel() for s in stretches])

    trials, wanted = _trials(platform, figures, stretches), means(logged)
    given = np.array([means(torque) for torque in drive_torques(platform, trials, stretches)])
    factors = (given @ wanted / (given**2).sum(axis=1).clip(1e-300)).clip(1e-9)
    best = int(np.argmin(np.abs(given * factors[:, None] - wanted).sum(axis=1)))
    found = trials[best]
    if drive == "duty":
        found[fig.STALL_TORQUES + fig.NO_LOAD_SPEEDS] *= factors[best]
        return found
    found[fig.GAINS] *= factors[best]
    found[fig.TORQUE_LIMITS] = limits
    if stretches[0].wheel_speeds is not None:
        asked = [
            commands_of(s) @ platform.allocation.T * found[fig.GAINS[:count]] for s in stretches
        ]
        speeds = np.vstack([s.wheel_speeds for s in stretches if s.wheel_speeds is not None]) * RPM
        if stretches[0].commands is not None:
            found[fig.BIAS_SPEEDS[:count]] = np.median(speeds + np.vstack(asked), axis=0)
    return found
