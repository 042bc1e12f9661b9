"""The Autotune page. The self-test flies a whole autotune of a practice table too."""

import math
import re
import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from gui.autotune.flights_view import FlightsView
from gui.autotune.page import CHECK, FLIGHTS
from gui.autotune.pasting import PasteRequest
from gui.autotune.steps_card import StepsCard
from gui.safety.leaving import LeavingDialog
from gui.selftest.autotuning import start_autotune
from hardware.profiles.profile import Profile
from model.base import compiling
from model.config.platform import load_platform, own_platforms
from records.library import list_runs
from slewdeck.autotuning.results import AutotuneResult
from tests.autotune.test_repeats import flight
from tests.gui import hands
from tests.hardware.miswired import sheet_of
from tests.hardware.pwm_table import PwmTable
from tests.hardware.text_table import EXAMPLES
from tests.rigs.catalogue import drawn

SHEET = load_platform("practice-turntable")
TIMID = SHEET.gain_sets["timid"]


def test_the_empty_page_says_what_to_do_and_has_its_own_key(user):
    user.window.activateWindow()
    QTest.qWaitForWindowActive(user.window)
    QTest.keyClick(user.window, Qt.Key.Key_T, Qt.KeyboardModifier.ControlModifier)
    page = user.window.page("Autotune")
    assert page.isVisible()
    assert "Connect to your table" in page.guide.next.text()
    assert not page.setup.start.isEnabled()
    assert user.window.minimumSizeHint().width() <= 1366


def test_the_status_bar_says_when_a_kernel_is_being_compiled(user):
    bar = user.window.status_bar
    with compiling.announced():
        user.wait(lambda: compiling.TITLE in bar.job.text(), "the status bar says why", 5)
        assert bar.progress.isVisible()
        assert bar.progress.maximum() == 0
    user.wait(lambda: not bar.progress.isVisible(), "the bar goes away", 5)


@pytest.mark.parametrize("how", ["Esc", "Cancel"])
def test_esc_or_cancel_leaves_the_table_disarmed_with_its_own_gains(user, how):
    page, link = start_autotune(user), user.station.link
    user.wait(lambda: page.runner.result.stage == "excite", "the excitation begins", 30)
    hands.press_escape(page) if how == "Esc" else hands.click(page.setup.cancel)
    user.wait(lambda: not user.station.autotuning, "it ends", 10)
    assert ("STOP was given" if how == "Esc" else "cancelled") in page.headline.text()
    assert page.steps.table.rows[1][1] == "ended here"
    assert (link.gains, link.status.armed) == (TIMID, False)
    assert not page.keeping.store.isEnabled()

    # The practice table flies on while its twin is modelled, and a bad field moves nothing.
    user.station.use_platform(SHEET.but(name="practice-turntable-twin"))
    assert user.station.link is link
    user.enter(page.setup.flights, "0")
    hands.click(page.setup.start)
    user.wait(lambda: "from 1 to" in page.setup.message.text(), "no flights are refused", 10)
    assert not link.status.armed


@pytest.mark.slow
def test_nothing_interferes_and_quitting_waits_for_the_gains_to_go_back(user, said):
    page, station, link = start_autotune(user), user.station, user.station.link
    for interfere in (
        station.run_manoeuvre,
        station.store_gains,
        station.simulate,
        lambda: station.upload(TIMID, "timid"),
        lambda: station.choose_platform("hobby"),
        lambda: station.connect_to("sim://hobby"),
        lambda: station.amend_platform(lambda old: old.edited(manoeuvre={"duration_s": 5.0})),
    ):
        station.tell("")
        with station.reporting():
            interfere()
        assert "autotune is running" in said()
    assert (station.link, station.platform) == (link, SHEET)

    user.wait(lambda: link.trial_left_s or not station.autotuning, "gains are on trial")
    link.set_speed(1)
    assert link.gains != TIMID, page.headline.text()
    user.window.close()
    leaving = user.dialog(LeavingDialog)
    assert user.window.isVisible()
    assert not user.window.trial_bar.isVisible()
    user.click(leaving.stop)
    user.wait(lambda: not user.window.isVisible(), "the window closes", 20)
    assert (link.gains, link.status.armed) == (TIMID, False)


def pace(result):
    """A table in this process would take the GIL from a fit, so it idles meanwhile."""
    return 1 if result.stage == "tune" or (result.stage == "fit" and not result.twin) else 20


@pytest.mark.slow
def test_hardware_that_takes_no_gains_needs_consent_and_gets_lines_to_paste(user, tmp_path):
    rig, station = drawn("hobby", 9), user.station
    profile = tomllib.loads((EXAMPLES / "pwm-yaw.toml").read_text())
    del profile["gains"], profile["format"]
    own = {"own": {"yaw": rig.gains["yaw"]}}
    station.use_platform(sheet_of(rig).edited(gains=own, manoeuvre={"duration_s": 8.0}))
    with PwmTable(rig, 20) as table:
        station.connect_to(table.url, dialect=Profile.parse(profile, "test"))
        user.wait(lambda: station.link and station.link.status.live, "it connects", 10)
        page = user.open_page("Autotune")
        page.runner.changed.connect(lambda: table.set_speed(pace(page.runner.result)))
        user.enter(page.setup.flights, "1")
        user.wait(page.setup.consent.isVisible, "consent is asked for", 5)
        assert not page.setup.start.isEnabled()
        user.click(page.setup.consent)
        user.click(page.setup.start)

        user.wait(lambda: user.dialogs(PasteRequest) or not station.autotuning, "lines are shown")
        assert station.autotuning, page.headline.text()
        request = user.dialog(PasteRequest)
        assert (station.link, table.armed, request.isModal()) == (None, False, False)
        numbers = re.findall(r" = ([\d.e+-]+)f?;", request.lines.toPlainText())
        pasted = [float(number) for number in numbers[:3]]
        table._obey(["PID", *(str(math.radians(gain)) for gain in pasted)])
        user.click(request.carry_on)
        user.wait(lambda: not station.autotuning, "it ends", 60)
        result = page.runner.result
        assert result.kept, page.headline.text()
        assert result.gains.array[0, :3] == pytest.approx(pasted, rel=1e-4)
        assert (table.armed, station.link.status.live) == (False, True)
        assert not page.setup.consent.isChecked()
        station.disconnect_link()

    flights = page.views[FLIGHTS]
    assert flights.isVisible()
    assert [flights.table.item(row, 0).text() for row in range(2)] == ["Before", "Flight 1"]
    assert " → " in flights.gains.rows[1][1]
    for index in range(page.tabs.count()):
        page.tabs.setCurrentIndex(index)
        user.look("autotune")
    page.tabs.setCurrentIndex(CHECK)
    user.wait(page.views[CHECK].excitation.isVisible, "the Check tab plots the excitation", 5)
    assert "rad·s²" in page.headline.text()
    recorded = len(list_runs())
    user.click(page.keeping.twin)
    user.click(page.keeping.runs)
    user.click(page.keeping.report)
    user.answer_file_dialog(tmp_path / "report")
    user.wait_for_jobs()
    assert list(own_platforms()) == ["hobby 9-twin"]
    assert len(list_runs()) == recorded + 3
    assert {"gains.toml", "twin.toml"} <= {path.name for path in (tmp_path / "report").iterdir()}


def test_the_mean_of_the_repeats_is_the_chosen_row_and_they_are_one_design(application, qtbot):
    gains = TIMID.but(kp=9.0)
    flights = [flight(gains, flown, 1.0) for flown in (0.5, 1.4, 1.0)]
    result = AutotuneResult(SHEET, "done", gains=gains, trials=tuple(flights))
    qtbot.addWidget(view := FlightsView())
    qtbot.addWidget(steps := StepsCard())
    view.show_result(result)
    steps.show_result(result)
    (row,) = view.table.chosen_rows()
    assert [view.table.item(row, c).text() for c in range(3)] == ["Mean of 2, 3", "1", "1.2"]
    assert [state for _, state in steps.table.rows[3:5]] == ["1 design", "3 flights"]
