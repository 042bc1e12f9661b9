"""First guesses of the drive's parameters, from a search over those that act nonlinearly."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.base.arrays import Array
from model.base.units import RPM
from model.config.platform import Platform
from model.plants.drives import drives_of
from tuning.identification.fitting import parameters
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
_GOOD_ENOUGH = 0.35  # the share of the acceleration that a first guess may leave unexplained
_LIMIT_SHARES = np.geomspace(1, 0.01, 21)  # of the most that was asked for
_MEMORY, _LONGEST_MEMORY_S = 6.0, 120.0  # time constants after which a command is forgotten


def time_constant(platform: Platform, vector: Array) -> float:
    """Return the time [s] in which a duty or speed drive settles; infinite for a torque drive."""
    damping = float(drives_of([parameters.with_figures(platform, vector)]).damping.mean())
    return 1 / damping if damping > 0 else np.inf


def memory_s(platform: Platform, vector: Array) -> float:
    """Return how long the wheels remember a command [s]; 0 for a torque drive."""
    settling = time_constant(platform, vector)
    return min(_MEMORY * settling, _LONGEST_MEMORY_S) if np.isfinite(settling) else 0.0


def limits_for(platform: Platform, stated: Array, peaks: Array) -> Array:
    """Return the smallest limits, in the proportions of the stated ones, that allow these peaks."""
    proportions = stated if stated.max() < parameters.NO_LIMIT else np.ones(len(stated))
    return proportions * max(np.max(peaks / proportions[: platform.wheel_count]), 1e-300)


def _trials(platform: Platform, vector: Array, stretches: Sequence[Stretch]) -> list[Array]:
    """Return a parameter vector for each time constant, dead band and torque limit to try."""
    drive, count = platform.rigid[1].drive, platform.wheel_count
    commands = [commands_of(each) @ platform.allocation.T for each in stretches]
    asked = vector[parameters.GAINS[:count]] * np.abs(np.vstack(commands)).max(axis=0)
    vector = parameters.changed(
        vector, parameters.TORQUE_LIMITS + parameters.MOMENTUM_LIMITS, parameters.NO_LIMIT
    )
    vector[[parameters.FRICTION, parameters.DRY_FRICTION, *parameters.EXTRA_FRICTIONS]] = 0.0
    if drive == "duty":
        stall = vector[parameters.STALL_TORQUES] * time_constant(platform, vector)
        trials = [
            parameters.changed(vector, parameters.STALL_TORQUES, stall / each)
            for each in _DUTY_TIMES_S
        ]
        if len(np.unique(np.abs(np.vstack(commands)))) < 3:  # one size of step shows no dead band
            return trials
        return [
            parameters.changed(each, parameters.DEAD_BAND, band)
            for band in _DEAD_BANDS
            for each in trials
        ]
    stated = parameters.figures_of(platform)[parameters.TORQUE_LIMITS]
    if drive == "torque":
        most = limits_for(platform, stated, asked)
        return [
            parameters.changed(vector, parameters.TORQUE_LIMITS, most * each)
            for each in _LIMIT_SHARES
        ]
    trials = []
    for lag in _SPEED_LAGS_S:
        most = limits_for(platform, stated, 2 * asked / RPM * platform.wheel_inertia / lag)
        lagging = parameters.changed(vector, parameters.SPEED_LAGS, lag)
        trials += [
            parameters.changed(lagging, parameters.TORQUE_LIMITS, most * s)
            for s in _LIMIT_SHARES[::3]
        ]
    return trials


def drive_torques(
    platform: Platform, trials: Sequence[Array], stretches: Sequence[Stretch]
) -> list[Torque]:
    """Return for each trial the torques that its wheels give under the stretches' commands."""
    count = platform.wheel_count
    if platform.rigid[1].drive == "torque":
        return [
            clipped_commands(
                f[parameters.GAINS[:count]],
                f[parameters.TORQUE_LIMITS[:count]],
                platform.allocation,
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
    """Return the parameters of the drive that best explains the motion, and the body's fit."""
    trials = _trials(platform, parameters.figures_of(platform), stretches)
    torques, equations = drive_torques(platform, trials, stretches), BodyRegression(stretches)
    totals = [about_axes(platform, each) for each in torques]

    def best(*, string: bool) -> tuple[Array, BodyFit]:
        fits = [equations.fit(each, stored_by(each), string=string) for each in totals]
        return min(zip(trials, fits, strict=True), key=lambda pair: pair[1].misfit)

    if platform.rigid[1].drive != "duty":
        return best(string=True)
    # On a single step, a string can stand in for the motor's time constant.
    plain = best(string=False)
    if plain[1].misfit < _GOOD_ENOUGH * plain[1]._replace(surplus=plain[1].measured).misfit:
        return plain
    strung = best(string=True)
    return strung if strung[1].misfit < 0.5 * plain[1].misfit else plain


def drive_from_wheels(platform: Platform, stretches: Sequence[Stretch], vector: Array) -> Array:
    """Return the parameters with the drive whose torques are most like those that were logged."""
    logged, drive, count = wheel_torque(platform), platform.rigid[1].drive, platform.wheel_count
    peaks = peak_torque(stretches, logged)
    limits = limits_for(platform, vector[parameters.TORQUE_LIMITS], peaks)
    if drive == "torque":
        gains = first_command_gain(stretches, logged, limits[:count], platform.allocation)
        vector = parameters.changed(vector, parameters.MOMENTUM_LIMITS, parameters.NO_LIMIT)
        turning = np.flatnonzero(platform.allocation.any(axis=1) & (gains > 0))
        vector[np.take(parameters.GAINS, turning)], vector[parameters.TORQUE_LIMITS] = (
            gains[turning],
            limits,
        )
        return vector

    def means(torque: Torque) -> Array:
        return np.concatenate([smoothed(s, torque(s), order=1).ravel() for s in stretches])

    trials, wanted = _trials(platform, vector, stretches), means(logged)
    given = np.array([means(torque) for torque in drive_torques(platform, trials, stretches)])
    factors = (given @ wanted / (given**2).sum(axis=1).clip(1e-300)).clip(1e-9)
    best = int(np.argmin(np.abs(given * factors[:, None] - wanted).sum(axis=1)))
    found = trials[best]
    if drive == "duty":
        found[parameters.STALL_TORQUES + parameters.NO_LOAD_SPEEDS] *= factors[best]
        return found
    found[parameters.GAINS] *= factors[best]
    found[parameters.TORQUE_LIMITS] = limits
    if stretches[0].wheel_speeds is not None:
        asked = [
            commands_of(s) @ platform.allocation.T * found[parameters.GAINS[:count]]
            for s in stretches
        ]
        speeds = np.vstack([s.wheel_speeds for s in stretches if s.wheel_speeds is not None]) * RPM
        if stretches[0].commands is not None:
            found[parameters.BIAS_SPEEDS[:count]] = np.median(speeds + np.vstack(asked), axis=0)
    return found
