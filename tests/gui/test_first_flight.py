"""A table that may be miswired, or no table at all, and gains that must outlast a restart."""

from contextlib import contextmanager

import pytest

from gui.dialogs.guards import GuardsDialog
from gui.dialogs.upload import UploadDialog
from gui.safety.signs import SignsDialog
from gui.selftest.operator import pause
from hardware.profiles.profile import load_profile
from tests.hardware.miswired import sheet_of
from tests.hardware.pwm_table import PwmTable
from tests.hardware.test_other_peers import Copter
from tests.hardware.text_table import EXAMPLES
from tests.rigs.catalogue import drawn


@contextmanager
def turntable(user, motor_sign, speed=5):
    rig, station = drawn("hobby", 1), user.station
    station.use_platform(sheet_of(rig))
    with PwmTable(rig.changed(allocation=motor_sign * rig.electronics.allocation), speed) as table:
        station.connect_to(table.url, dialect=load_profile(EXAMPLES / "pwm-yaw.toml"))
        user.wait(lambda: station.link and station.link.status.live, "it connects", 10)
        yield table
        station.disconnect_link()


@pytest.mark.parametrize(("sign", "motor"), [(1, "right"), (-1, "REVERSED")])
def test_the_signs_are_offered_on_hardware_and_shown_for_each_axis(user, sign, motor):
    bar = user.window.notice_bar
    with turntable(user, sign) as table:
        user.click(bar.check)
        dialog = user.dialog(SignsDialog)
        assert not table.armed
        user.click(dialog.start)
        user.wait(dialog.start.isEnabled, "the check ends", 60)
        assert dialog.table.rows[:2] == [["", "Yaw"], ["Motor", motor]]
        assert not table.armed
        user.look("signs")
        dialog.close()
        assert (bar.isVisible() and "Yaw moved away" in bar.message.text()) == (sign < 0)
        assert bar.isVisible() == (sign < 0)


def test_nothing_else_flies_during_a_check_and_closing_it_gives_stop(user, said):
    with turntable(user, 1, speed=2) as table:
        user.window.open_dialog(SignsDialog)
        user.click((dialog := user.dialog(SignsDialog)).start)
        user.wait(lambda: table.armed, "it is armed", 20)
        user.station.run_manoeuvre()
        assert "signs are being checked" in said()
        dialog.close()
        user.wait(lambda: not table.armed, "it is stopped", 2)


def test_a_runaway_is_stopped_at_the_chosen_limit_and_its_axis_stays_named(user):
    bar, monitor = user.window.notice_bar, user.window.page("Monitor")
    with turntable(user, -1) as table:
        user.window.open_dialog(GuardsDialog)
        guards = user.dialog(GuardsDialog)
        (limit,), (action,) = (guards.form.fields[f"divergence_{key}"] for key in ("deg", "action"))
        assert (limit.placeholderText(), action.key) == ("10", "stop")
        user.enter(limit, "6")
        user.look("guards")
        user.click(guards.use)
        assert user.station.platform.guards.divergence_deg == 6
        user.enter(monitor.target.fields["yaw"], "20")
        user.click(monitor.target.go)
        user.click(user.window.top_bar.arm)
        user.wait(lambda: "Yaw runs away" in bar.message.text(), "the axis is named", 20)
        user.wait(lambda: not table.armed, "it is stopped", 5)
        user.look("runaway")
        user.click(bar.dismiss)
        user.wait(bar.isHidden, "it is dismissed", 2)


def test_a_copter_is_shown_as_no_table_and_is_left_flying(user):
    top, bar = user.window.top_bar, user.window.notice_bar
    with Copter() as copter:
        copter.armed = True
        user.station.connect_to(copter.url)
        user.wait(lambda: top.badge.text() == "NOT A TABLE", "it is told apart", 10)
        assert (bar.isVisible(), "multicopter" in bar.message.text()) == (True, True)
        assert not any(each.isEnabled() for each in (top.arm, top.stop))
        user.press_escape(user.window)
        pause(0.3)
        user.look("vehicle")
        assert (user.window.alarm.banner.isVisible(), user.window.close()) == (False, True)
        assert (copter.armed, {each.get_type() for each in copter.heard}) == (True, {"HEARTBEAT"})


@pytest.mark.parametrize("store", [True, False])
def test_stored_gains_outlast_a_restart(flying, store):
    user, link = flying, flying.station.link
    before, new = link.gains, user.station.platform.gain_sets["zn"]
    (dialog := UploadDialog(user.window, user.station, new, "zn")).show()
    user.click(dialog.trial)
    user.click(dialog.store if store else dialog.trial)
    assert not dialog.trial.isChecked()
    user.click(dialog.upload)
    user.wait(lambda: dialog.result_of_upload, "the upload ends", 20)
    assert ("across power-off" in dialog.message.text()) == store
    user.look("store")
    user.wait(lambda: link.status.time_s > 0.5, "its clock has some way to go back", 10)
    link.restart_simulator()
    user.wait(lambda: "reboot" in [each.kind for each in link.events()], "it restarts", 10)
    user.wait(lambda: link.gains, "the gains are read again", 10)
    assert link.gains == (new if store else before)


def test_gains_that_could_not_be_stored_are_not_shown_as_a_success(user, vehicle):
    user.wait(lambda: user.station.link.gains, "the gains are read", 10)
    (dialog := UploadDialog(user.window, user.station, user.station.link.gains, "same")).show()
    user.click(dialog.store)
    user.click(dialog.upload)
    user.wait(lambda: dialog.result_of_upload, "the upload ends", 20)
    assert ("did not confirm" in dialog.message.text(), dialog.upload.isVisible()) == (True, True)
    assert dialog.message.property("role") == "error"
