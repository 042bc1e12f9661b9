"""Refining a twin on further flights, by how well it predicts them in closed loop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from model.base.arrays import Array
from model.timeseries.run import Run
from tuning.identification import selection
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import first_momenta
from tuning.identification.fitting.fitter import Advance, Fitter, missed_share
from tuning.identification.fitting.replays import TargetReplay
from tuning.identification.fitting.solver import solve
from tuning.identification.fitting.stretches import stretches_of, windows_of
from tuning.identification.twin import Twin
from tuning.identification.verdict import WORST_MISS

_WINDOW_S, _MOST_WINDOWS, _MOST_ITERATIONS = 12.0, 8, 6
_REACH = 0.1  # of a value that is fitted already
_DIGITS = 5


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


def refit(twin: Twin, runs: Sequence[Run], advance: Advance | None = None) -> Twin:
    """Return the twin refined on runs whose targets and gains are known, or as it is if that fails.

    A full fit follows the commands, one part of the table at a time. This starts from its result,
    and moves the few values that faster gains are sensitive to: the lags, the limits on torque, and
    the ratio of torque to inertia. It takes a fraction of the time. `doubt` says if the runs
    cannot be explained.
    """
    platform = twin.platform
    found = [each for run in runs for each in stretches_of(run, None, platform)]
    if not (stretches := selection.steered(found)):
        return twin
    stated, windows = (
        parameters.figures_of(platform),
        windows_of(stretches, _WINDOW_S, _MOST_WINDOWS),
    )
    with threadpool_limits(1, "blas"):
        replay = TargetReplay(
            platform, windows, first_momenta(platform, stretches, windows, stated)
        )
        unknowns, chosen = _unknowns(twin, stated), range(len(windows))
        solution = solve(
            replay, stated, replay.starts, unknowns, chosen, Fitter(advance).tick, _MOST_ITERATIONS
        )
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
