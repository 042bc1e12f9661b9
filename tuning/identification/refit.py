"""Refining a twin on further flights, by how well it predicts them in closed loop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from model.base.arrays import Array
from model.config.platform import Platform
from model.timeseries.run import Run
from tuning.identification import selection
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import first_momenta
from tuning.identification.fitting.fitter import Advance, Fitter, missed_share
from tuning.identification.fitting.replays import TargetReplay
from tuning.identification.fitting.solver import Solution, misfit_of, solve
from tuning.identification.fitting.stretches import stretches_of, windows_of
from tuning.identification.twin import Twin
from tuning.identification.verdict import WORST_MISS
from tuning.identification.windup import with_likeliest_limit

_WINDOW_S, _MOST_WINDOWS, _MOST_ITERATIONS = 12.0, 8, 6
_AT_REST_S = 2.5  # of a flight, before its first step
_REACH = 0.1  # of a value that is fitted already
_DIGITS = 5
_CLEARLY = 1.3  # times less misfit, for the firmware to be taken to have the other anti-windup
_NOTICEABLY = 1.01  # likewise, for it to be taken to hold its integral at a limit of its own


def _unknowns(twin: Twin, vector: Array) -> Array:
    """Return what faster gains show better than the first fit could, as [unknown, parameter]."""
    platform, drive = twin.platform, twin.platform.rigid[1].drive
    free, wheels = platform.axis_indices, slice(platform.wheel_count)
    fitted = [place for place in (parameters.DRY_FRICTION, parameters.FRICTION) if vector[place]]
    fitted += [parameters.INERTIA[axis] for axis in free]
    fitted += [parameters.DEAD_BAND] * bool(vector[parameters.DEAD_BAND])
    lags = [parameters.DELAY, parameters.LAG, parameters.SENSOR_LAG]
    unknowns = [parameters.each(fitted, _REACH * vector[fitted]), parameters.each(lags, 0.02)]
    own = {"duty": parameters.STALL_TORQUES, "speed": parameters.SPEED_LAGS}
    unknowns.append(_REACH * parameters.scaling(vector, own.get(drive, parameters.GAINS)))
    if vector[parameters.TORQUE_LIMITS].max() < parameters.NO_LIMIT:
        limits = parameters.TORQUE_LIMITS[wheels]
        unknowns.append(parameters.each(limits, _REACH * vector[limits]))
    return np.vstack(unknowns)


def _through_its_step(run: Run) -> Run:
    """Return a flight of a real table from shortly before its manoeuvre, with no break there.

    The state at the start of each window is fitted too. In a window that began at the step, a false
    integral or rate would make up for what the twin has wrong.
    """
    steps = [event.time_s for event in run.events if event.kind == "manoeuvre"]
    if not steps:
        return run
    events = tuple(event for event in run.events if event.kind != "manoeuvre")
    return replace(run, samples=run.samples.between(steps[-1] - _AT_REST_S, np.inf), events=events)


def refit(twin: Twin, runs: Sequence[Run], advance: Advance | None = None) -> Twin:
    """Return the twin refined on runs whose targets and gains are known, or as it is if that fails.

    A full fit follows the commands, one part of the table at a time. This starts from its result,
    and moves the few values that faster gains are sensitive to: the lags, the limits on torque, the
    ratio of torque to inertia, and the anti-windup. It takes a fraction of the time. `doubt` says
    if the runs cannot be explained.
    """
    platform = twin.platform
    found = [each for run in runs for each in stretches_of(_through_its_step(run), None, platform)]
    if not (stretches := selection.steered(found)):
        return twin
    stated = parameters.figures_of(platform)
    windows, unknowns = windows_of(stretches, _WINDOW_S, _MOST_WINDOWS), _unknowns(twin, stated)
    stored, tick = first_momenta(platform, stretches, windows, stated), Fitter(advance).tick

    def fitted(platform: Platform) -> tuple[TargetReplay, Solution]:
        replay, chosen = TargetReplay(platform, windows, stored), range(len(windows))
        return replay, solve(
            replay, stated, replay.starts, unknowns, chosen, tick, _MOST_ITERATIONS
        )

    def misfit_as_it_is(platform: Platform) -> float:
        tick()
        return misfit_of(TargetReplay(platform, windows, stored), stated, solution.starts)

    flipped = platform.loop.but(anti_windup=not platform.loop.anti_windup, anti_windup_limit=None)
    with threadpool_limits(1, "blas"):
        (replay, solution), rival = fitted(platform), fitted(other := platform.but(loop=flipped))
        if _CLEARLY * rival[1].misfit < solution.misfit:
            platform, (replay, solution) = other, rival
        limited = with_likeliest_limit(platform, misfit_as_it_is)
        if limited and _NOTICEABLY * misfit_as_it_is(limited) < misfit_as_it_is(platform):
            rival = fitted(limited)
            if _NOTICEABLY * rival[1].misfit < solution.misfit:
                platform, (replay, solution) = limited, rival
    if (missed := missed_share(replay, solution)) > WORST_MISS:
        return replace(twin, doubt=f"the twin misses it by {100 * missed:.0f} % of its motion")
    moved = np.asarray(unknowns.any(axis=0))
    rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in solution.figures])
    refined = parameters.with_figures(platform, np.where(moved, rounded, stated))
    return replace(
        twin,
        platform=refined.but(disturbance=platform.disturbance),
        figures=np.where(moved, rounded, twin.figures),
        sigmas=np.where(moved & (twin.sigmas == 0), solution.sigmas * (rounded > 0), twin.sigmas),
        zeroed=[place for place in twin.zeroed if not moved[place]],
    )


def with_anti_windup(
    twin: Twin, expected: bool, runs: Sequence[Run], advance: Advance | None = None
) -> Twin:
    """Return the twin with the expected anti-windup, unless the runs clearly show the other.

    Gentle gains hardly saturate, and a full fit then goes by small differences between one
    firmware's anti-windup and another's.
    """
    loop = twin.platform.loop.but(anti_windup=expected)
    notes = [note for note in twin.notes if "anti-windup" not in note]
    assumed = replace(twin, platform=twin.platform.but(loop=loop), notes=notes)
    return assumed if refit(assumed, runs, advance).platform.loop.anti_windup == expected else twin
