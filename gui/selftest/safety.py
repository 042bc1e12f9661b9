"""The self-test of trials, the upload history and the guards."""

from gui.dialogs.faults import FaultsDialog
from gui.dialogs.guards import GuardsDialog
from gui.dialogs.history import HistoryDialog
from gui.dialogs.upload import UploadDialog
from gui.monitor.page import MonitorPage
from gui.selftest.operator import Operator


def trial(user: Operator) -> str:
    """Upload gains on trial, keep them, revert them from the history, and return a summary."""
    monitor: MonitorPage = user.open_page("Monitor")
    link, bar = user.station.live_link(), user.window.trial_bar
    user.wait(lambda: link.gains, "the gains are read")
    before, tried = link.gains, user.station.platform.gain_sets["zn"]
    user.choose(monitor.gains.other, "Set “zn”")
    upload = user.dialog(UploadDialog)
    user.click(upload.trial)
    user.click(upload.upload)
    user.wait(lambda: upload.result_of_upload and bar.isVisible(), "the trial begins")
    upload.close()
    user.click(monitor.gains.history)
    history = user.dialog(HistoryDialog)
    user.look("trial")
    user.click(bar.keep)
    user.wait(lambda: not bar.isVisible() and link.gains == tried, "the new gains are kept", 20)
    user.click(history.revert)
    user.wait(lambda: link.gains == before, "the history brings the old gains back", 20)
    history.close()
    return "gains were tried, kept, and reverted from the history"


def guard(user: Operator) -> str:
    """Check that the rate guard stops a simulated table that is nudged, and return a summary."""
    monitor: MonitorPage = user.open_page("Monitor")
    link, usual = user.station.live_link(), user.station.platform.guards
    link.place((0, 0, 0))
    link.arm()
    user.wait(lambda: link.status.armed and abs(link.latest(0).angles_deg).max() < 1, "it rests")
    user.window.open_dialog(GuardsDialog)
    guards = user.dialog(GuardsDialog)
    user.enter(guards.form.fields["rate_deg_s"][0], "5")
    user.choose(guards.form.fields["rate_action"][0], "stop")
    user.look("guards")
    user.click(guards.use)

    user.click(monitor.platform.faults)
    faults = user.dialog(FaultsDialog)
    user.enter(faults.torque, "1")
    user.click(faults.nudges["yaw"])
    user.wait(lambda: not link.status.armed, "the rate guard stops a nudged table", 20)
    user.look("faults")
    faults.close()
    user.station.use_guards(usual)
    return "a nudge trips the rate guard, which stops the platform"
