"""When an autotune keeps a set of gains, and when another flight is worth its time."""

from slewdeck.autotuning.results import AutotuneResult, TrialFlight
from tuning.problem.objective import Objective
from tuning.tuner import Candidate

_WORTH_KEEPING = 0.05  # of the ITAE of the table's own gains; two flights of them differ by less
_WORTH_FLYING = 0.03  # of the ITAE, as the twin expects it
_GOOD_PREDICTION, _GOOD_OVERSHOOT_PCT = 0.1, 3.5
_MOST_REPEATS = 3
_UNHURRIED_S = 250.0  # of the table's time, after which a flight needs a weighty reason
_WEIGHTY = 0.1
_LAST_FLIGHT_S = 520.0


def _is_well_predicted(flight: TrialFlight) -> bool:
    flown, predicted = flight.flown, flight.predicted
    if flown is None or predicted is None:
        return False
    overshoots = zip(flown.overshoot_pct.values(), predicted.overshoot_pct.values(), strict=True)
    near = all(abs(a - b) <= _GOOD_OVERSHOOT_PCT for a, b in overshoots)
    return near and abs(predicted.itae - flown.itae) <= _GOOD_PREDICTION * flown.itae


def is_better(flight: TrialFlight, so_far: AutotuneResult) -> bool:
    """Return whether a flight of new gains beats that of the gains which the table would keep."""
    rival = so_far.best or so_far.before
    if flight.flown is None or rival is None or rival.flown is None:
        return flight.flown is not None
    return flight.flown.itae < rival.flown.itae * (1 if so_far.kept else 1 - _WORTH_KEEPING)


def has_time(so_far: AutotuneResult) -> bool:
    """Return whether another flight may begin. The first always may."""
    return not so_far.trials or so_far.real_time_s < _LAST_FLIGHT_S


def next_to_fly(design: Candidate, so_far: AutotuneResult) -> Candidate | None:
    """Return the new design if it promises enough, or else whatever is worth flying again."""
    assert so_far.gains is not None
    objective, trials = Objective(design.job), so_far.trials
    proven = float(objective.costs(objective.fly(so_far.gains.array[None]))[0])
    hurried = so_far.kept and so_far.real_time_s > _UNHURRIED_S
    enough = _WEIGHTY if hurried else _WORTH_FLYING if so_far.kept else _WORTH_KEEPING
    in_vain = sum(each.flown is not None and not each.kept for each in trials) >= 2
    promising = design.cost is not None and not design.cost >= (1 - enough) * proven
    return design if promising and not design.hazard and not in_vain else to_fly_again(so_far)


def to_fly_again(so_far: AutotuneResult) -> Candidate | None:
    """Return the kept design if it has flown unlike its prediction, or else None.

    The twin has since learnt from that flight, and the mean of a few repeats tells its errors from
    the table's noise.
    """
    best, repeats = so_far.best, len(so_far.repeats)
    if best is None or best.design is None or _is_well_predicted(best):
        return None
    if repeats and so_far.real_time_s > _UNHURRIED_S:
        return None
    return best.design if repeats < _MOST_REPEATS else None


def why_nothing_was_kept(result: AutotuneResult) -> str:
    """Return why no gains could be proven, or "" if some were or the table's own are best."""
    faults = [each.fault for each in result.trials]
    if result.kept or (result.before and result.before.flown and not (faults and all(faults))):
        return ""
    causes = "; ".join(dict.fromkeys(faults)) or "the twin has no safe gains"
    return f"no new gains flew well ({causes}), so the table keeps its own"
