import pytest

from gui.analyse.region_tab import POINT
from gui.dialogs.upload import UploadDialog
from gui.selftest.analysis import click_point
from model.config.platform import preset_names
from model.laws.gains import write_gains


def open_tab(user, name, platform=None):
    page = user.open_page("Analyse")
    if platform:
        user.choose(page.platform, f":{platform}")
    page.tabs.setCurrentWidget(getattr(page, name))
    user.wait_for_jobs()
    return page, getattr(page, name)


def cells(table, column):
    return [table.item(row, column).text() for row in range(table.rowCount())]


def test_a_file_of_unstable_gains_is_labelled_and_shows_no_settling(user, airbearing, tmp_path):
    _, tab = open_tab(user, "linear")
    write_gains(path := tmp_path / "a&b.toml", airbearing.gain_sets["ise"].but(kd=-1))
    tab.compared.open_file(path)
    user.wait_for_jobs()
    assert cells(tab.table, 0)[-1] == "File a&b.toml"
    assert cells(tab.table, 2) == ["Stable"] * 3 + ["UNSTABLE"] * 3
    assert cells(tab.table, 9)[3:] == ["–"] * 3
    assert cells(tab.table, 6)[3:] == ["–"] * 3  # an unstable loop has no delay margin
    assert all(text.endswith(" s") for text in cells(tab.table, 6)[:3])


def test_tuned_candidates_can_be_analysed_until_the_platform_changes(user):
    tune = user.open_page("Tune")
    user.enter(tune.search.evaluations, "200")
    user.click(tune.start)
    user.wait_for_jobs()
    page, _ = open_tab(user, "linear")
    assert page.sets.all["Tuned: #1 PID, Automatic, ITAE"] == tune.shortlist.chosen.gains
    user.choose(page.platform, ":rigid-spacecraft")
    assert "Tuned: #1 PID, Automatic, ITAE" not in page.linear.compared.boxes


def test_a_clicked_point_shows_its_margins_and_can_be_uploaded(flying):
    page, tab = open_tab(flying, "region", "rigid-spacecraft")
    assert tab.figures.rows[1][:2] == ["Gain margin (dB)", "33.47"]
    click_point(flying, page, 1.7, 0.0105)
    assert (tab.point.kp, tab.point.ki) == pytest.approx((1.7, 0.0105), rel=0.01)
    assert tab.standing.text() == "Inside both bands"
    flying.click(tab.upload)
    dialog = flying.dialog(UploadDialog)
    flying.click(dialog.upload)
    flying.wait(lambda: dialog.result_of_upload, "the upload ends")
    assert flying.station.link.gains.array == pytest.approx(page.sets.all[POINT].array)


def test_entered_bands_and_intervals_are_used_or_refused(user):
    page, tab = open_tab(user, "region", "rigid-spacecraft")

    def enter(field, text):
        user.enter(field, text)
        field.editingFinished.emit()
        user.wait_for_jobs()

    enter(tab.bands["gain_db"].ends[1], "34")
    assert "greatest gain margin of 34 dB" in tab.message.text()
    assert not tab.design.isEnabled()
    enter(page.assumptions.intervals["lag_s"].ends[0], "0,7")
    assert "reversed" in tab.message.text()
    assert not tab.upload.isEnabled()


def test_the_worst_case_flies_while_the_model_stays_nominal(flying, airbearing):
    page, tab = open_tab(flying, "monte_carlo")
    flying.enter(tab.runs, "50")
    flying.enter(page.assumptions.limits.fields["overshoot_pct"], "1")
    flying.click(tab.start)
    flying.wait_for_jobs()
    assert "0 of 50 runs pass" in tab.verdict.text()
    flying.click(tab.fly)
    assert flying.station.link.simulated is tab.study.worst
    assert flying.station.platform == airbearing
    assert "worst" in flying.window.top_bar.connection.text()


@pytest.mark.slow
def test_every_tab_follows_every_preset(user):
    for name in preset_names():
        _, linear = open_tab(user, "linear", name)
        assert tuple(linear.results[0].responses) == user.station.platform.axes
        _, region = open_tab(user, "region")
        assert region.point or "Kharitonov design" in region.message.text()
        _, monte_carlo = open_tab(user, "monte_carlo")
        user.enter(monte_carlo.runs, "2")
        user.click(monte_carlo.start)
        user.wait_for_jobs()
        assert monte_carlo.study.platform.name == name
