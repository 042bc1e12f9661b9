"""One fit under way: its progress, its remarks, and the steps that both its stages take."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.arrays import Array
from model.errors import JobError
from tuning.identification import figures as fig
from tuning.identification.replays import ANGLE, Replay
from tuning.identification.solver import Solution, solve
from tuning.identification.stretches import noise_of

Advance = Callable[[int, int], bool]  # told what is done of how much; returns whether to go on

_USUAL_ITERATIONS = 30
_HELD_BACK_EVERY = 4
_DISTURBED = 3.0  # times the usual window's error, beyond the noise
_HARMLESS = math.radians(0.05)


class Check(NamedTuple):
    """A window that the fit did not see. Arrays are [sample, axis]."""

    time_s: Array
    measured_deg: Array
    predicted_deg: Array


@dataclass(frozen=True, eq=False)
class HeldBack:
    checks: Sequence[Check]

    @property
    def seconds(self) -> float:
        return float(sum(np.ptp(check.time_s) for check in self.checks))

    @property
    def rms_deg(self) -> Array:
        errors = np.vstack([check.predicted_deg - check.measured_deg for check in self.checks])
        return np.sqrt(np.nanmean(errors**2, axis=0))

    @property
    def motion_deg(self) -> Array:
        """Root mean square distance of each angle from its mean in the window."""
        moves = [check.measured_deg - check.measured_deg.mean(axis=0) for check in self.checks]
        return np.sqrt(np.mean(np.vstack(moves) ** 2, axis=0))

    @property
    def fit_pct(self) -> Array:
        """100 is perfect; 0 is no better than a constant. Noise counts against it."""
        return 100 * (1 - self.rms_deg / self.motion_deg.clip(1e-9))

    def end_to_end(self) -> Check:
        """All windows on one time axis, with a break between them."""
        times, elapsed = [], 0.0
        for check in self.checks:
            times.append(elapsed + np.append(check.time_s, check.time_s[-1]) - check.time_s[0])
            elapsed = times[-1][-1] + 0.02 * self.seconds
        hole = np.full((1, 3), np.nan)
        measured = np.vstack([part for c in self.checks for part in (c.measured_deg, hole)])
        predicted = np.vstack([part for c in self.checks for part in (c.predicted_deg, hole)])
        return Check(np.concatenate(times), measured, predicted)


def angle_error(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(errors[:, ANGLE] ** 2)))


class Fitter:
    def __init__(self, advance: Advance | None) -> None:
        self.notes: list[str] = []
        self._advance, self._iterations = advance, 0

    def tick(self) -> None:
        self._iterations += 1
        total = max(_USUAL_ITERATIONS, self._iterations + 4)
        if self._advance and not self._advance(self._iterations, total):
            raise JobError("the fit was cancelled")

    def first(self, replay: Replay, figures: Array, unknowns: Array) -> Solution:
        chosen = range(len(replay.windows))
        return solve(replay, figures, replay.starts, unknowns, chosen, self.tick)

    def again(
        self, replay: Replay, last: Solution, unknowns: Array, figures: Array | None = None
    ) -> Solution:
        figures = last.figures if figures is None else figures
        return solve(replay, figures, last.starts, unknowns, list(last.errors), self.tick)

    def undisturbed(self, replay: Replay, last: Solution, unknowns: Array) -> Solution:
        """Without the few windows that no free table could have flown."""
        places: list[str] = []
        noise = noise_of([window.angles for window in replay.windows])
        while 3 * (len(places) + 1) <= len(replay.windows):
            misfits = {
                index: math.sqrt(max(angle_error(errors) ** 2 - noise**2, 0.0))
                for index, errors in last.errors.items()
            }
            worst = max(misfits, key=lambda index: misfits[index])
            misfit, usual = misfits.pop(worst), float(np.median([*misfits.values()]))
            if misfit < max(_DISTURBED * usual, noise, _HARMLESS):
                break
            places.append(replay.windows[worst].place)
            last = solve(replay, last.figures, last.starts, unknowns, list(misfits), self.tick)
        if places:
            more = f" and {len(places) - 3} more" if len(places) > 3 else ""
            self.notes.append(
                f"left out, as if the table was pushed or met a stop: {', '.join(places[:3])}{more}"
            )
        return last

    def held_back(self, replay: Replay, last: Solution, unknowns: Array) -> HeldBack:
        """Fit without every fourth window, and then predict those from their starts alone."""
        windows = list(last.errors)
        hidden = windows[1::_HELD_BACK_EVERY]
        seen = [index for index in windows if index not in hidden]
        trained = solve(replay, last.figures, last.starts, unknowns, seen, self.tick)
        nothing = np.zeros((0, fig.COUNT))
        tried = solve(replay, trained.figures, last.starts, nothing, hidden, self.tick)
        checks = []
        for index, errors in tried.errors.items():
            window = replay.compared[index]
            measured = window.angles - math.tau * np.round(window.angles[0] / math.tau)
            flown = measured + errors[:, ANGLE]
            checks.append(Check(window.time, np.degrees(measured), np.degrees(flown)))
        return HeldBack(checks)
