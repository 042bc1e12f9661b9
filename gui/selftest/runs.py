"""The library of runs: steps, overlay, spectrum, replay, export, report and import."""

from gui.monitor.page import MonitorPage
from gui.runs.page import PREDICTION, SPECTRUM, STEPS, RunsPage
from gui.selftest.operator import Operator
from model.base.home import home


def runs(user: Operator) -> str:
    """Inspect, export, import and replay the recorded runs, and return a summary."""
    page: RunsPage = user.open_page("Runs")
    user.wait(lambda: page.opened, "the newest run opens")
    user.enter(page.library.name, "Tuned")
    user.wait_for_jobs()
    user.look("runs")
    page.tabs.setCurrentIndex(STEPS)
    user.wait(lambda: page.steps.prediction, "its step is predicted")
    miss = page.steps.prediction.rms_deg if page.steps.prediction else 0.0
    user.expect(miss < 0.2, f"the prediction is within the sensors' noise, not {miss:.2g}°")
    user.look("runs-steps")
    page.tabs.setCurrentIndex(PREDICTION)
    user.wait(lambda: page.prediction.prediction, "the whole run is predicted")
    whole = page.prediction.prediction
    user.expect(whole and (whole.fit_pct or 0) > 90, f"the fit is over 90 % ({whole})")
    user.look("runs-predict")
    page.tabs.setCurrentIndex(SPECTRUM)
    user.wait(lambda: page.spectrum.plot.items, "the spectrum is drawn")
    user.look("runs-spectrum")

    report, table = (user.folder or home()) / "report.html", home() / "exported.csv"
    for control, path in ((page.report, report), (page.export, table)):
        path.unlink(missing_ok=True)
        user.click(control)
        user.answer_file_dialog(path)
        user.wait(path.exists, f"{path.name} is written")
    user.expect("<h1>Tuned</h1>" in report.read_text("utf-8"), "the report has the run's name")
    count = len(page.library.entries)
    page.open_file(table)
    user.wait(lambda: len(page.library.entries) > count and page.opened, "the export is imported")
    page.library.table.choose_rows([1, count])
    user.wait(lambda: len(page.opened) == 2, "two runs open")
    user.look("runs-overlay")

    page.library.table.choose_rows([1])
    user.click(page.replay)
    monitor: MonitorPage = user.window.page("Monitor")
    user.wait(lambda: user.window.top_bar.badge.text() == "REPLAY", "the top bar says REPLAY")
    position = monitor.replay_bar.position
    position.setValue(position.maximum() // 2)
    user.wait(lambda: monitor.response.settled_s, "the replay shows its step", 10)
    user.look("replay")
    user.click(monitor.replay_bar.leave)
    return f"the model predicts the recorded step to {miss:.2f}° rms"
