"""Rigs that tilt but do not yaw, on every page. No preset is of this kind."""

import re

import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QTableWidget

from gui.dialogs.faults import FaultsDialog
from gui.dialogs.guards import GuardsDialog
from gui.dialogs.paste import PasteDialog
from gui.dialogs.upload import UploadDialog
from gui.runs.twin import TwinDialog
from gui.tune.bounds import BoundsDialog
from gui.tune.manoeuvre import ManoeuvreDialog
from model.base.units import AXES
from model.config.platform import Platform
from records.platforms import add_platform


def words_in(root):
    """Return all the text that is in view, and that its lists offer."""
    texts = []
    for widget in root.findChildren(QLabel) + root.findChildren(QAbstractButton):
        texts += [widget.text()] * widget.isVisible()
    for box in root.findChildren(QComboBox):
        texts += [box.itemText(at) for at in range(box.count() * box.isVisible())]
    for table in filter(QTableWidget.isVisible, root.findChildren(QTableWidget)):
        for column in range(table.columnCount()):
            cells = [table.item(row, column) for row in range(table.rowCount())]
            texts += [cell.text() for cell in (table.horizontalHeaderItem(column), *cells) if cell]
    return texts


@pytest.mark.parametrize("axes", [("roll",), ("roll", "pitch")], ids="-".join)
@pytest.mark.slow
def test_every_page_works_and_names_no_axis_that_is_locked(user, axes):
    station, locked, stray = user.station, "|".join(set(AXES) - set(axes)), {}
    inertia = [0.03, 0.04, 0.05] if len(axes) > 1 else 0.03
    table = {
        "name": "see-saw",
        "body": {"axes": axes, "inertia_kg_m2": inertia, "pendulum_nm": 0.002, "tilt_stop_deg": 35},
        "wheels": {"max_torque_nm": 0.02, "max_momentum_nms": 0.1, "inertia_kg_m2": 1e-4},
        "loop": {"rate_hz": 50},
        "manoeuvre": {"start_deg": [-10.0 * (each in axes) for each in AXES], "duration_s": 10},
    }

    def look(name, root):
        user.wait_for_jobs()
        user.look(f"{len(axes)}-axes-{name}")
        found = [
            each for each in words_in(root) if re.search(rf"(?<!-)\b({locked}|nan)\b", each, re.I)
        ]
        stray.update({name: found} if found else {})

    def look_at_dialog(kind):
        look(kind.__name__, dialog := user.dialog(kind))
        dialog.close()

    station.choose_platform(add_platform(Platform.parse(table, "test")).name)
    station.simulate()
    user.wait(lambda: station.link.gains and station.link.status.armed, "the simulator flies")
    monitor = user.open_page("Monitor")
    station.link.set_speed(10)
    user.wait(lambda: not station.link.manoeuvre.running, "the log can begin at rest")
    station.record(True)
    station.run_manoeuvre()
    user.wait(lambda: station.recorder.samples > 100 and monitor.response.settled_s, "it settles")
    user.wait(lambda: not station.link.manoeuvre.running, "the manoeuvre ends")
    station.record(False)
    station.link.set_speed(1)
    assert [row.title.lower() for row in monitor.readouts.rows] == list(axes)
    look("monitor", monitor)
    user.click(monitor.platform.faults)
    look_at_dialog(FaultsDialog)
    user.window.open_dialog(GuardsDialog)
    look_at_dialog(GuardsDialog)

    tune = user.open_page("Tune")
    user.enter(tune.search.evaluations, "320")
    user.click(tune.start)
    look("tune", tune)
    assert tune.shortlist.chosen.gains.axes == axes
    for control, kind in (
        (tune.search.bounds, BoundsDialog),
        (tune.search.manoeuvre, ManoeuvreDialog),
        (tune.shortlist.paste, PasteDialog),
        (tune.shortlist.upload, UploadDialog),
    ):
        user.click(control)
        look_at_dialog(kind)

    analyse = user.open_page("Analyse")
    for index in range(analyse.tabs.count()):
        analyse.tabs.setCurrentIndex(index)
        if analyse.monte_carlo.isVisible():
            user.enter(analyse.monte_carlo.runs, "16")
            user.click(analyse.monte_carlo.start)
        look(f"analyse-{index}", analyse)
    assert tuple(analyse.linear.results[0].responses) == axes
    assert analyse.monte_carlo.study.platform.axes == axes

    runs = user.open_page("Runs")
    user.wait(lambda: runs.opened, "the run opens")
    for index in range(runs.tabs.count()):
        runs.tabs.setCurrentIndex(index)
        look(f"runs-{index}", runs)
    user.wait(lambda: runs.prediction.prediction, "the run is predicted", 30)
    assert runs.prediction.prediction.fit_pct > 90
    user.click(runs.fit)
    twin = user.dialog(TwinDialog)
    user.click(twin.fit)
    user.wait(lambda: not twin.job, "it is fitted")
    assert twin.result_view.scores.rows[0][1:] == [axis.title() for axis in axes]
    look_at_dialog(TwinDialog)

    editor = user.open_page("Platform").editor
    user.look(f"{len(axes)}-axes-platform")
    assert editor.platform("see-saw") == station.platform
    assert not stray, repr(stray)
