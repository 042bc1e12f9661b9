"""A twin of a simulated table that differs from its model: fly, fit, balance, save."""

import numpy as np

from gui.runs.page import RunsPage
from gui.runs.twin import TwinDialog
from gui.selftest.operator import Operator

_INERTIA = [1.2, 1.1, 1.9]


def twin(user: Operator) -> str:
    """Fit and save a twin, check that its inertia is right within 2 %, and return a summary."""
    station = user.station
    body = {"inertia_kg_m2": _INERTIA, "pendulum_nm": 0.08, "imbalance_nm": [0.002, -0.001]}
    station.simulate(station.platform.edited(body=body, loop={"delay_s": 0.04}))
    user.wait(lambda: station.link and station.link.gains and station.link.status.armed, "it flies")
    page: RunsPage = user.open_page("Runs")
    user.click(page.fit)
    dialog = user.dialog(TwinDialog)
    user.look("twin-start")
    user.click(dialog.fly)
    user.wait(lambda: dialog.flight, "the excitation begins")
    station.live_link().set_speed(20)
    user.wait(lambda: not dialog.flight, "it is flown")
    station.live_link().set_speed(1)
    user.wait(lambda: not dialog.job, "it is fitted")
    user.expect(dialog.twin, f"a twin is fitted ({dialog.message.text()})")
    user.enter(dialog.result_view.mass, "0.5")
    user.expect("back" in dialog.result_view.advice.text(), "the trim mass is to go back")
    user.look("twin")

    user.enter(dialog.name, "Our table")
    user.click(dialog.save)
    user.expect(station.platform.name == "Our table", "the twin is modelled")
    user.expect(user.window.page("Tune").isVisible(), "the Tune page opens")
    miss = 100 * np.abs(station.platform.rigid[0].inertia.diagonal() / _INERTIA - 1).max()
    user.expect(miss < 2, f"the inertia is found within 2 %, not {miss:.1f} %")
    station.choose_platform("airbearing")
    user.wait_for_jobs()
    return f"the inertia is found within {miss:.2f} %"
