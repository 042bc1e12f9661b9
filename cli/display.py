"""Tables and progress bars for a terminal."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence

from tqdm import tqdm

from model.analysis.margins import AxisMargins
from model.base.numerals import show
from model.laws.gains import Gains
from model.simulator.simulation import Simulation
from model.timeseries.metrics import FIGURE_TITLES, StepFigures
from tuning.linear.analysis import MARGIN_TITLES, describe_margins


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as aligned text, with the first column to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def gains_table(gains: Gains) -> str:
    """Return gains as a table, with a row for each gain and a column for each axis."""
    rows = [
        [parameter.name, *(parameter.text(values[index]) for values in gains.values)]
        for index, parameter in enumerate(gains.law.parameters)
    ]
    return table([[gains.law.title, *gains.axes], *rows])


def figures_table(axes: Mapping[str, StepFigures], error_unit: str = "°") -> str:
    """Return a step's metrics as a table, with a column for each axis."""
    titles = FIGURE_TITLES | {"steady_error_deg": ("Final error", error_unit)}
    rows = [
        [title, *(show(figures[name], unit) for figures in axes.values())]
        for name, (title, unit) in titles.items()
        if all(name in figures for figures in axes.values())
    ]
    return table([["", *axes], *rows])


def margins_table(margins: Mapping[str, AxisMargins | None]) -> str:
    """Return each axis's gain, phase and delay margins as a table."""
    rows = [[axis, *describe_margins(each)] for axis, each in margins.items()]
    return table([["", *MARGIN_TITLES], *rows])


def flight_text(simulation: Simulation) -> str:
    """Return a simulation's metrics, its costs and its stability as text."""
    costs = "   ".join(f"{name} {show(cost, digits=5)}" for name, cost in simulation.costs.items())
    verdict = "stable" if simulation.stable else "UNSTABLE"
    stop = ", and it HITS A TILT STOP" if simulation.hit_stop else ""
    figures = figures_table(simulation.axes, "°/s" if simulation.gains.law.tracks_rate else "°")
    return f"{figures}\n\n{costs}\nThe loop is {verdict}{stop}."


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], bool]]:
    """Yield a function `advance(done, total)`, which returns False once Ctrl+C has been pressed.

    The bar shows only on a terminal. A second Ctrl+C interrupts at once.
    """
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def advance(done: int, total: int) -> bool:
        bar.total = total
        bar.update(done - bar.n)
        return not interrupted.is_set()

    tqdm.monitor_interval = 0  # Otherwise tqdm leaves a thread behind.
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with tqdm(unit=f" {unit}", disable=None, leave=False, delay=0.3) as bar:
            yield advance
    finally:
        signal.signal(signal.SIGINT, previous)
