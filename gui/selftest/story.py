"""The self-test of a new user's first minutes: watch, tune, upload, fly again and stop."""

from gui.dialogs.connect import ConnectDialog
from gui.dialogs.upload import UploadDialog
from gui.monitor.page import MonitorPage
from gui.selftest.operator import Operator
from gui.tune.page import TunePage


def _watch_manoeuvre(user: Operator, seconds: float, picture: str) -> float:
    """Watch the manoeuvre that has just begun for `seconds`, and return its settling time [s]."""
    monitor: MonitorPage = user.open_page("Monitor")
    response = monitor.response
    user.wait(lambda: 0 < response.watched_s < 20, "the manoeuvre begins")
    user.choose(monitor.platform.speed, "20")
    user.wait(lambda: response.watched_s > 20, "the simulator flies")
    user.choose(monitor.platform.speed, "1")
    user.look(picture)
    user.choose(monitor.platform.speed, "20")
    user.wait(lambda: response.watched_s > seconds, "the simulator flies on")
    user.choose(monitor.platform.speed, "1")
    user.expect(response.settled_s, "the platform settles")
    return response.settled_s or 0.0


def watch(user: Operator) -> str:
    """Record the manoeuvre under the paper's gains, check that it is slow, and return a summary."""
    user.station.simulate()
    user.click(user.window.top_bar.record)
    user.click(user.open_page("Monitor").target.run)
    settled = _watch_manoeuvre(user, 70, "monitor-paper")
    user.click(user.window.top_bar.record)
    user.expect(user.window.top_bar.badge.text() == "SIMULATOR", "the top bar says SIMULATOR")
    user.expect(settled > 30, f"the paper's gains take over 30 s to settle, not {settled:.1f}")
    return f"the paper's gains settle in {settled:.1f} s"


def tune(user: Operator) -> str:
    """Run a search, check that it at least halves the ITAE, and return a summary."""
    page: TunePage = user.open_page("Tune")
    user.wait_for_jobs()
    user.look("tune-before")
    present = page.shortlist.chosen
    user.click(page.start)
    user.wait(lambda: page.job is None, "the search ends")
    user.look("tune")
    found = page.shortlist.chosen
    user.expect(found and present and found is not present, "the search gives a candidate")
    before, after = (each.cost or 0.0 for each in (present, found) if each)
    user.expect(0 < after < before / 2, f"tuning halves the ITAE of {before:.1f}")
    user.expect(len(page.swarm.swarm.data), "the swarm is drawn")
    return f"ITAE falls from {before:.2f} to {after:.2f}"


def upload(user: Operator) -> str:
    """Upload the tuned gains, start a recorded flight, and return the upload's message."""
    page: TunePage = user.open_page("Tune")
    user.click(page.shortlist.upload)
    dialog = user.dialog(UploadDialog)
    user.wait(dialog.upload.isEnabled, "the change is predicted")
    user.look("upload")
    user.click(dialog.upload)
    user.wait(lambda: dialog.result_of_upload, "the upload ends")
    result = dialog.result_of_upload
    user.expect(result and result.verified, "the upload is verified")
    user.click(user.window.top_bar.record)
    user.click(dialog.fly)
    return result.message if result else ""


def fly(user: Operator) -> str:
    """Check that the tuned gains settle within 8 s and are recorded, and return a summary."""
    settled = _watch_manoeuvre(user, 40, "monitor")
    user.expect(user.station.recorder and user.station.recorder.samples, "the run is recorded")
    user.click(user.window.top_bar.record)
    user.expect(settled < 8, f"the tuned gains settle within 8 s, not {settled:.1f}")
    return f"the tuned gains settle in {settled:.1f} s"


def stop(user: Operator) -> str:
    """Check that Esc stops the platform while a dialog has the focus, and return a summary."""
    bar = user.window.top_bar
    user.click(bar.connection)
    dialog = user.dialog(ConnectDialog)
    dialog.tabs.setCurrentIndex(1)
    user.look("connect")
    user.expect(bar.arm.isChecked(), "the simulator is armed")
    user.press_escape(dialog)
    user.wait(lambda: not bar.arm.isChecked(), "Esc stops the platform", 10)
    dialog.close()
    return "Esc stops the platform from inside a dialog"
