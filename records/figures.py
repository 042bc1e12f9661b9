"""Plots of a run for print: in a file of their own, or inside a report."""

import io
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from model.arrays import Array
from model.envelope import envelope
from model.errors import InputError
from model.files import replacing
from model.run import Run
from model.samples import Samples
from model.steps import Step
from model.units import AXES
from resources import PRINT_COLOURS

_BINS = 1000
_MOST_CHANNELS = 8
_PANELS = {
    "angles_deg": "Angle (°)",
    "rates_deg_s": "Rate (°/s)",
    "wheels_rpm": "Wheel (rpm)",
    "torques_nm": "Torque (N·m)",
}
_STYLES = {"measured": "-", "target": "--", "predicted": ":"}
_DRAWING = threading.Lock()  # matplotlib's fonts are shared, and not safe between threads


def _figure(panels: int) -> tuple[Any, Sequence[Any]]:
    from matplotlib.figure import Figure  # slow to import

    figure = Figure(figsize=(8, 1.2 + 1.7 * panels), layout="constrained")
    plots = figure.subplots(panels, sharex=True, squeeze=False)[:, 0].tolist()
    for plot in plots:
        plot.grid(alpha=0.3)
        plot.margins(x=0)
        plot.spines[["top", "right"]].set_visible(False)
    plots[-1].set_xlabel("Time (s)")
    return figure, plots


def _thinned(time: Array, signals: Array) -> tuple[Array, Array]:
    return envelope(time, signals.clip(-1e12, 1e12), (np.ptp(time) or 1.0) / _BINS)


def _draw_axes(plot: Any, time: Array, values: Array, kind: str = "measured") -> None:
    time, lines = _thinned(time, values.T)
    for axis, line in zip(AXES, lines, strict=True):
        if np.isfinite(line).any():
            label = axis.title() if kind == "measured" else None
            width = 1.6 if kind == "predicted" else 0.9
            plot.plot(time, line, _STYLES[kind], color=PRINT_COLOURS[axis], lw=width, label=label)


def _add_legend(figure: Any, plot: Any, kinds: Sequence[str]) -> None:
    for kind in kinds:
        plot.plot([], [], _STYLES[kind], color="grey", label=kind.title())
    figure.legend(
        *plot.get_legend_handles_labels(), loc="outside upper right", ncols=5, frameon=False
    )


def run_figure(run: Run) -> Any:
    """Whatever it has of the standard signals; failing those, its other channels."""
    samples, time = run.samples, run.samples.time_s - run.samples.time_s[0]
    known = [name for name in _PANELS if np.isfinite(getattr(samples, name)).any()]
    channels = [] if known else list(run.channels)[:_MOST_CHANNELS]
    figure, plots = _figure(max(len(known) + len(channels), 1))
    for plot, name in zip(plots, known, strict=False):
        _draw_axes(plot, time, getattr(samples, name))
        plot.set_ylabel(_PANELS[name])
    for plot, name in zip(plots, channels, strict=False):
        thin, (line,) = _thinned(time, run.channels[name][None])
        plot.plot(thin, line, color="black", lw=0.9)
        plot.set_ylabel(name[:24], parse_math=False)
    aimed = "angles_deg" in known and np.isfinite(samples.targets_deg).any()
    if aimed:
        _draw_axes(plots[0], time, samples.targets_deg, "target")
    if known:
        _add_legend(figure, plots[0], ["target"] if aimed else [])
    return figure


def step_figure(step: Step, predicted: Samples | None) -> Any:
    figure, (plot,) = _figure(1)
    time = step.samples.time_s - step.time_s
    _draw_axes(plot, time, step.samples.angles_deg)
    _draw_axes(plot, time[[0, -1]], np.array([step.target_deg] * 2), "target")
    if predicted is not None:
        _draw_axes(plot, predicted.time_s, predicted.angles_deg, "predicted")
    plot.set_ylabel(_PANELS["angles_deg"])
    _add_legend(figure, plot, ["target", "predicted"] if predicted is not None else ["target"])
    return figure


def rendered(figure: Any, kind: str) -> bytes:
    """As "png" or "svg"."""
    with _DRAWING, warnings.catch_warnings(), io.BytesIO() as file:
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(file, format=kind, dpi=160, metadata={"Date": None} if kind == "svg" else {})
        return file.getvalue()


def write_plot(path: Path, run: Run) -> None:
    if (kind := path.suffix.lower()[1:]) not in ("png", "svg"):
        raise InputError(f"cannot tell how to write {path.name}; name it .png or .svg")
    picture = rendered(run_figure(run), kind)
    with replacing(path) as file:
        file.write(picture)
