"""Monte Carlo: envelopes, the pass rate, and the worst case to keep or to fly."""

from PySide6.QtWidgets import QWidget

from gui.analyse.assumptions import Assumptions
from gui.analyse.gain_sets import GainsChoice, GainSets
from gui.dialogs.files import ask_to_save
from gui.jobs import Job
from gui.station import Station
from gui.widgets.basics import GAP, STRETCH, Card, Label, button, column, fill, row, sentence
from gui.widgets.fields import Form, NumberField
from gui.widgets.legend import Legend
from gui.widgets.platform_choice import PLATFORM_FILES
from gui.widgets.plot import Line, Plots, predicted
from gui.widgets.tables import Cell, Figures
from model.base.errors import InputError
from model.base.numerals import show
from model.config.platform import write_platform
from tuning.monte_carlo import FIGURES, PERCENTILES, USUAL_RUNS, Study, monte_carlo

_WORST = Line("danger")
_LEGEND = {
    "All runs": Line("text", width=8, opacity=0.18),
    f"{PERCENTILES[0]} to {PERCENTILES[-1]} %": Line("text", width=8, opacity=0.4),
    "Median": predicted("text"),
    "Worst case": _WORST,
}
_BEGIN = "Press Run to fly these gains on platforms drawn at random within the uncertainty."


class MonteCarloTab(QWidget):
    """The tab that flies one set of gains on random cases, and shows their spread and the worst."""

    def __init__(self, station: Station, sets: GainSets, assumptions: Assumptions) -> None:
        super().__init__()
        self._station, self._assumptions = station, assumptions
        self.gains = GainsChoice(sets)
        self.runs, self.seed = NumberField("runs", USUAL_RUNS), NumberField("seed", 0)
        form = Form()
        form.add("Gains", self.gains)
        form.add("Runs", self.runs)
        form.add("Seed", self.seed, hint="The same seed gives the same platforms.")
        self.controls: list[QWidget] = [Card("Monte Carlo", form)]

        self.plots, self.figures = Plots(), Figures()
        self.verdict, self.message = Label(wrap=True), Label(wrap=True)
        self.start = button("Run", self._start_or_cancel, primary=True)
        self.start.setMinimumWidth(80)
        self.save = button("Save the worst case…", self._ask_to_save)
        self.fly = button("Fly the worst case", self._fly, "In the simulator, with these gains.")
        envelopes = Card("Envelopes", (self.plots, 1))
        fill(envelopes.header, Legend(_LEGEND))
        actions = row(STRETCH, self.save, self.fly, self.start)
        words = column(self.verdict, self.message, STRETCH, actions, gap=4)
        result = Card("Result", row((self.figures, 1), (words, 1), gap=3 * GAP))
        self.setLayout(column((envelopes, 1), result))

        self.job: Job | None = None
        self.study: Study | None = None
        station.platform_changed.connect(self._suit_platform)
        self._suit_platform()

    def _suit_platform(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self._show(None)

    def _start_or_cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()
            return
        same_platform, title, gains = (
            self._station.watch_platform(),
            self.gains.key,
            self.gains.gains,
        )
        try:
            platform, runs, seed = (
                self._assumptions.platform(),
                self.runs.whole(),
                self.seed.whole(),
            )
        except InputError as error:
            self._ended(str(error))
            return

        def work(thread: Job) -> Study:
            count = USUAL_RUNS if runs is None else runs
            return monte_carlo(platform, gains, count, seed or 0, thread.advance)

        def flown(study: Study) -> None:
            self._ended("")
            self._show(study if same_platform() else None, title)

        self.job = self._station.jobs.start("Monte Carlo", work, flown, self._ended)
        self.start.setText("Cancel")
        self.message.say("Flying…", "muted")

    def _ended(self, failure: str) -> None:
        self.job = None
        self.start.setText("Run")
        self.message.say(sentence(failure), "error")

    def _show(self, study: Study | None, title: str = "") -> None:
        self.study = study
        self.save.setEnabled(study is not None)
        self.fly.setEnabled(study is not None)
        self._draw(study)
        heads = ["Worst axis", "Least", *(f"{each} %" for each in PERCENTILES), "Greatest"]
        rows: list[list[Cell | str]] = [[Cell(head, "muted") for head in heads]]
        for name, (figure, unit) in (study.titles if study else FIGURES).items():
            values = study.spread(name) if study else [None] * (len(heads) - 1)
            rows.append([Cell(f"{figure} ({unit})", "muted"), *map(show, values)])
        self.figures.show_rows(rows)
        if study is None:
            self.verdict.clear()
            self.message.clear()
        else:
            role = "good" if study.passed == study.runs else "warning"
            self.verdict.say(f"{title}: {study.verdict()}", role)
            self.message.say(" ".join(f"{sentence(each)}." for each in study.remarks()), "muted")

    def _draw(self, study: Study | None) -> None:
        plots, axes = self.plots, self._station.platform.axes
        plots.remove_plots()
        plots.show_hint(_BEGIN if study is None else "")
        if study is None:
            return
        for index, axis in enumerate(axes):
            plot = plots.add_plot(
                f"{axis.title()} ({study.law.unit})", "Time (s)", row=0, col=index
            )
            lowest, low, median, high, highest, worst, target = (
                each[:, index] for each in study.envelope
            )
            plots.add_band(plot, axis, study.time, lowest, highest)
            plots.add_band(plot, axis, study.time, low, high)
            plots.add_curve(plot, Line("muted", "target"), study.time, target)
            plots.add_curve(plot, predicted(axis), study.time, median)
            plots.add_curve(plot, _WORST, study.time, worst)

    def _ask_to_save(self) -> None:
        if study := self.study:
            save = self._station.saving(lambda path: write_platform(path, study.worst))
            ask_to_save(self, "Save the worst case", PLATFORM_FILES, study.worst.name, save)

    def _fly(self) -> None:
        station = self._station
        if station.link is not None and not station.built_in:
            station.complain("The simulator would take the place of this link; disconnect first")
        elif self.study is not None:
            station.simulate(self.study.worst)
            station.page_wanted.emit("Monitor")
