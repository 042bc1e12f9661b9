from records.library import add_run
from tests.tuning.tables import drawn, flown, steps


def test_it_says_when_more_runs_are_chosen_than_it_opens(user):
    run = flown(drawn(1), steps(1), 1)
    for _ in range(13):
        add_run(run)
    page = user.open_page("Runs")
    page.library.table.choose_rows(list(range(13)))
    user.wait(lambda: len(page.opened) == 12, "twelve open", 30)
    assert page.warning.isVisible()
    assert "Only the first 12 of the 13 chosen runs are open." in page.warning.text()
    page.library.table.choose_rows(list(range(12)))
    user.wait(lambda: len(page.opened) == 12, "twelve open", 30)
    assert "Only the first" not in page.warning.text()
