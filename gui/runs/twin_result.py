"""The view of a fitted twin."""

from PySide6.QtWidgets import QWidget

from gui.widgets.basics import GAP, STRETCH, Card, Label, column, fill, hinted, row, sentence
from gui.widgets.fields import NumberField
from gui.widgets.legend import Legend
from gui.widgets.plot import Line, Plots, predicted
from gui.widgets.response_plot import QUANTITIES
from gui.widgets.tables import Cell, Figures, Table, axis_heads
from model.base.errors import InputError
from tuning.balance import USUAL_TILT_DEG
from tuning.identification.twin import Row, Twin


def _cells(figure: Row) -> list[Cell]:
    """Return a figure's row, greyed unless the log gave its value."""
    plain = not figure.remark
    return [Cell(text, "" if plain and place < 2 else "muted") for place, text in enumerate(figure)]


class TwinResult(QWidget):
    """A view of a twin's parameters, its fit to held-back data, and how to balance the table."""

    def __init__(self) -> None:
        super().__init__()
        self._twin: Twin | None = None
        self.table, self.plots = Table(text_columns=(0, 2, 3, 4)), Plots()
        self.tally = Label(role="muted", wrap=True)
        hinted(self.table, "The uncertainty is one standard deviation.")
        self._angles = self.plots.add_plot("Angle (°)", "Held-back stretches, end to end (s)")
        self.scores, self.holds, self.advice = Figures(), Figures(), Label(wrap=True)
        self.mass = hinted(NumberField("The trim mass"), "The mass that you can move.")
        self.tilt = hinted(NumberField("The tilt", USUAL_TILT_DEG), "A tilt to be held.")
        for field in (self.mass, self.tilt):
            field.setFixedWidth(60)
            field.textChanged.connect(self._advise)

        figures = Card("Parameters", (self.table, 1), self.tally)
        figures.setFixedWidth(560)
        check = Card("On data that the fit did not see", (self.plots, 1), self.scores)
        fill(check.header, Legend({"measured": Line("muted"), "twin": predicted("muted")}))
        advice = row((column(self.advice, STRETCH), 1), self.holds, gap=16)
        self.trim = trim = Card("Balance", advice)
        kg, degrees = Label("kg", "muted"), Label("°", "muted")
        fill(trim.header, Label("Trim mass"), self.mass, kg, Label("  Tilt"), self.tilt, degrees)
        self.setLayout(row(figures, (column((check, 1), trim), 1), gap=GAP))

    def show_twin(self, twin: Twin) -> None:
        """Show a twin, with advice on balance only if both roll and pitch are free."""
        self._twin, held, rows = twin, twin.held_back, twin.rows()
        self.table.show_rows(["", "Value", "1σ", "", ""], [_cells(each) for each in rows])
        fitted = sum(bool(each.sigma) for each in rows)
        self.tally.setText(
            f"{fitted} of these were fitted, with a 1σ. The log did not determine the grey ones."
        )
        head, *scores = twin.held_back_rows()
        self.scores.show_rows([[Cell(head[0], "muted"), *axis_heads(held.axes)], *scores])
        self.plots.empty(self._angles)
        self.plots.name_axes(self._angles, QUANTITIES[held.unit])
        time, measured, flown = held.end_to_end()
        for index, axis in enumerate(held.axes):
            model = predicted(axis if len(held.axes) > 1 else "text")
            self.plots.add_curve(self._angles, Line(axis, opacity=0.6), time, measured[:, index])
            self.plots.add_curve(self._angles, model, time, flown[:, index])
        self.trim.setVisible({"roll", "pitch"} <= set(held.axes))
        self._advise()

    def _advise(self) -> None:
        if self._twin is None or self.trim.isHidden():
            return
        try:
            balance = self._twin.balance(self.mass.optional(), self.tilt.value())
        except InputError as error:
            self.advice.say(sentence(str(error)), "error")
            return
        head, *holds = balance.hold_rows()
        self.holds.show_rows([[Cell(text, "muted") for text in head], *holds])
        if lines := balance.advice():
            self.advice.say("\n".join(lines))
        else:
            self.advice.say("Enter a trim mass, to be told which way to move it.", "muted")
