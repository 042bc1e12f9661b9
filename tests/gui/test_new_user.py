"""A first hour with a one-axis rig that prints text, with nothing prepared beforehand."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from gui.dialogs.mapper import MapperDialog
from tests.gui.hands import drag_slider
from tests.gui.test_autotune_page import pace
from tests.gui.test_chart_tools import shown
from tests.gui.test_connect import dialog_at
from tests.gui.test_own_rig import RIG, describe
from tests.hardware.pwm_table import PwmTable

MEANINGS = {
    "2": "yaw",
    "3": "r",
    "4": "target_yaw",
    "5": "command_yaw",
    "6": "channel",
    "7": "armed",
}
COMMANDS = {
    **{"stop": "OFF", "arm": "ON", "target": "T {yaw}"},
    **{"write": "PID {kp} {ki} {kd}", "read": "PID?", "reply": "pid {kp} {ki} {kd}"},
}


def connect(user, table):
    user.click(dialog_at(user, table.device).map_button)
    mapper = user.dialog(MapperDialog)
    user.wait(lambda: mapper.columns.rows.get("7"), "the columns appear", 10)
    rows = mapper.columns.rows
    for source, quantity in MEANINGS.items():
        user.choose(rows[source].quantity, quantity)
    user.enter(rows["6"].channel, "battery")
    user.enter(rows["6"].scale, "0.001")
    user.look("new-1-columns")
    mapper.tabs.setCurrentIndex(1)
    for key, text in COMMANDS.items():
        user.enter(mapper.commands.fields[key], text)
    user.enter(mapper.commands.scale, "0.01745329")
    user.enter(mapper.name, "ours")
    user.click(mapper.save_button)
    user.wait(lambda: user.station.link.gains, "its gains are read", 10)


@pytest.mark.slow
def test_a_text_rig_is_mapped_tuned_by_hand_measured_autotuned_and_pictured(user, tmp_path):
    station = user.station
    with PwmTable(RIG, 1) as table:
        connect(user, table)
        link, monitor = station.link, user.open_page("Monitor")
        user.wait(lambda: ["battery"] in shown(monitor.plots.chart), "the battery is plotted", 10)
        assert ["column 6"] not in shown(monitor.plots.chart)
        assert link.status.loss_pct == 0
        assert link.latest(1).channels["battery"][-1] == 7.4
        user.click(monitor.gains.by_hand)
        hand = monitor.hand
        assert "not a model of this table" in hand.prediction.plots.hint.text()
        user.look("new-2-no-model")

        describe(user, (1.0, 300, 300, 100), (153, 100), 80, 10_000, 20)
        user.open_page("Monitor")
        user.wait(lambda: hand.preview, "the rough model predicts", 60)
        first = link.gains
        drag_slider(hand.sliders.rows["kp"].slider, 10)
        user.click(hand.send)
        user.wait(lambda: "read back and match" in hand.message.text(), "it is verified", 20)
        assert link.gains.of("yaw")["kp"] > 1.2 * first.of("yaw")["kp"]

        user.click(user.window.top_bar.arm)
        user.wait(lambda: link.status.armed, "it is armed", 10)
        table.set_speed(10)
        user.enter(monitor.target.fields["yaw"], "45")
        QTest.keyClick(monitor.target.fields["yaw"], Qt.Key.Key_Return)
        user.wait(lambda: monitor.response.watched_s > 15, "the step is measured", 20)
        step = monitor.response.steps[-1]
        assert (step.moves["yaw"][1], step.gains) == (45, link.gains)
        assert step.axes["yaw"]["rise_s"]
        user.look("new-3-step")
        user.click(user.window.top_bar.stop)

        page = user.open_page("Autotune")
        page.runner.changed.connect(lambda: table.set_speed(pace(page.runner.result)))
        user.enter(page.setup.flights, "1")
        user.click(page.setup.consent)
        user.look("new-4-autotune")
        user.click(page.setup.start)
        user.wait(lambda: station.autotuning, "it begins", 10)
        user.wait(lambda: not station.autotuning, "it ends", 120)
        user.look("new-5-autotuned")
        assert page.runner.result.kept, page.headline.text()

        user.open_page("Monitor")
        user.wait(lambda: hand.draft == link.gains, "the sliders show the autotuned gains", 10)
        user.look("new-6-monitor")
        user.click(monitor.plots.panel.save)
        user.answer_file_dialog(tmp_path / "step.png")
        user.wait((tmp_path / "step.png").exists, "the figure is saved", 20)
        assert QImage(str(tmp_path / "step.png")).width() > 800
        station.disconnect_link()
