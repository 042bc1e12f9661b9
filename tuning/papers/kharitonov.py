"""The sizing and the margin bands of Kumar, Shreesha and Philip."""

from collections.abc import Iterator
from typing import Any

from model.config.platform import Platform
from tuning.kharitonov.plants import plant_margins
from tuning.kharitonov.responses import examine
from tuning.kharitonov.sizing import size_pd
from tuning.papers.comparison import Comparison, near
from tuning.problem.job import TuningJob
from tuning.tuner import tune

_NO_BETA = "The paper prints no fitness, and no β; ours is 1."


def compare(platform: Platform, printed: dict[str, Any]) -> Iterator[Comparison]:
    """Yield the sized kd, the margins of the eight plants, and the worst plant's fitness."""
    gains = platform.gain_sets["paper"]
    for axis, kd in zip(platform.axes, printed["kd"], strict=True):
        sized = size_pd(platform, axis).kd
        yield near(f"Sized kd, {axis}", kd, sized, "", "It is not 2·0.707·√(J·kp).")
    for axis in platform.axes:
        margins = plant_margins(platform, gains, axis)
        for title, unit, (lowest, highest), ours in (
            ("Gain", "dB", printed["gain_margin_db"], margins.gain_db),
            ("Phase", "°", printed["phase_margin_deg"], margins.phase_deg),
        ):
            inside = bool(lowest <= ours.min() and ours.max() <= highest)
            yield Comparison(
                f"{title} margins of the eight plants, {axis} ({unit})",
                f"{lowest:g} to {highest:g}",
                f"{ours.min():.2f} to {ours.max():.2f}",
                agrees=inside,
                reason="" if inside else "A plant lies outside the band.",
            )
    found = tune(TuningJob(platform, "kharitonov", seed=1)).gains
    for axis in platform.axes:
        for whose, each in (("the paper's gains", gains), ("our search", found)):
            fitness = examine(platform, each, axis).summary()["fitness"]
            yield Comparison(f"Worst fitness of {whose}, {axis}", None, fitness, reason=_NO_BETA)
