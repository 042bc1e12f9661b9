"""What a search has done so far: written by its thread, read by the window's."""

import time

from model.base.samples import Samples
from model.simulator.simulation import simulate
from tuning.problem.design import Progress
from tuning.problem.job import TuningJob

_MOST_SNAPSHOTS = 240
_PREVIEW_EVERY_S = 0.15
_PREVIEW_SAMPLES = 500


class SearchLog:
    """A thinned record of a search's progress, with a preview flight of its best gains."""

    def __init__(self, job: TuningJob) -> None:
        self.job = job
        self.snapshots: list[Progress] = []  # evenly spread over the search, and the newest
        self.preview: Samples | None = None  # the flight of a recent best
        self._batches, self._stride = 0, 1
        self._previewed: object = None
        self._next_preview = 0.0

    def note(self, progress: Progress) -> None:
        """Record one batch, and fly the best gains if they are new and a preview is due."""
        kept = self.snapshots if (self._batches - 1) % self._stride == 0 else self.snapshots[:-1]
        if len(kept) > _MOST_SNAPSHOTS:
            kept, self._stride = kept[::2], 2 * self._stride
        self.snapshots = [*kept, progress]  # a new list, so that a reader never sees half a change
        self._batches += 1

        began = time.monotonic()
        if progress.best not in (None, self._previewed) and began > self._next_preview:
            assert progress.best is not None
            flight = simulate(self.job.platform, progress.best, most_samples=_PREVIEW_SAMPLES)
            self.preview, self._previewed = flight.samples, progress.best
            self._next_preview = began + max(_PREVIEW_EVERY_S, 10 * (time.monotonic() - began))
