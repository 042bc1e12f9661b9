from dataclasses import replace

import numpy as np
import pytest

from gui.runs.twin import TwinDialog
from model.config.platform import load_platform
from tests.tuning.tables import drawn, flown, steps


def opened(user, runs=()):
    dialog = TwinDialog(user.window, user.station, runs)
    dialog.show()
    return dialog


def test_stop_ends_the_excitation_and_nothing_is_fitted(flying):
    dialog = opened(flying)
    flying.click(dialog.fly)
    flying.wait(lambda: dialog.flight and dialog.flight.phase() == "flying", "it flies")
    flying.press_escape(dialog)
    flying.wait(lambda: dialog.flight is None, "the flight ends", 10)
    assert "cut short" in dialog.message.text()
    assert dialog.twin is None
    assert flying.station.recorder is None


def test_closing_the_dialog_aims_the_table_at_level(flying):
    dialog, link = opened(flying), flying.station.link

    def target():
        return link.latest(0.0).targets_deg[-1]

    flying.click(dialog.fly)
    flying.wait(lambda: target()[0] > 1, "the first step is flown")
    dialog.close()
    flying.wait(lambda: abs(target()).max() < 1e-3, "the target is level", 10)


def test_a_chosen_run_is_fitted_and_saved_without_replacing_a_preset(user):
    table = drawn(1)
    dialog = opened(user, [flown(table, steps(1), 30)])
    user.click(dialog.fit)
    user.wait(lambda: dialog.twin, "it is fitted")
    user.enter(dialog.name, "airbearing")
    user.click(dialog.save)
    inertia = user.station.platform.rigid[0].inertia.diagonal()
    assert inertia == pytest.approx(table.inertia.diagonal(), rel=0.02)
    assert load_platform("airbearing").rigid[0].inertia[0, 0] == 0.87


@pytest.mark.slow
def test_a_one_axis_rig_is_fitted_from_an_excitation_flown_in_the_window(user):
    station = user.station
    station.choose_platform("hobby")
    station.simulate(station.platform.edited(body={"inertia_kg_m2": 0.006}))
    user.wait(lambda: station.link.gains and station.link.status.armed, "the simulator flies")
    user.open_page("Runs")  # as a user would; the fit gives way to the Monitor's drawing
    dialog = opened(user)
    user.click(dialog.fly)
    user.wait(lambda: dialog.flight, "the excitation begins")
    station.link.set_speed(20)
    user.wait(lambda: not dialog.flight, "it is flown")
    station.disconnect_link()
    user.wait(lambda: not dialog.job, "it is fitted")
    user.click(dialog.save)
    assert station.platform.rigid[0].inertia[2, 2] == pytest.approx(0.006, rel=0.03)


def test_the_excitation_is_plotted_while_it_is_flown(flying):
    flying.open_page("Runs")
    dialog = opened(flying)
    flying.click(dialog.fly)
    flying.wait(lambda: dialog.plots and dialog.plots.chart.curves, "it is plotted")
    first_s = dialog.plots.chart.curves.time_s[-1]
    flying.wait(lambda: dialog.plots.chart.curves.time_s[-1] > first_s, "the plots scroll", 10)
    assert dialog.plots.isVisible()
    dialog.close()
    flying.open_page("Monitor")
    flying.station.choose_platform("hobby")  # The closed dialog's plots must not hear of it.


def test_runs_of_different_platforms_are_not_fitted_together(user):
    run, table = flown(drawn(1), steps(1), 1), load_platform("airbearing")
    first = replace(run, platform=table, source="serial:///dev/ttyUSB0")
    without_roll = run.samples.with_columns(dict.fromkeys(("roll_deg", "p_deg_s"), np.nan))
    others = {
        "": replace(first, platform=table.but(name="airbearing-twin")),
        "with airbearing and with cubesat": replace(first, platform=load_platform("cubesat")),
        "wheels differ": replace(first, platform=load_platform("pyramid").but(name="airbearing")),
        "of the simulator": replace(first, source="sim://built-in"),
        "different axes": replace(first, platform=None, samples=without_roll),
    }
    for why, other in others.items():
        dialog = opened(user, [first, other])
        assert why in dialog.message.text()
        assert dialog.fit.isEnabled() == (not why)
        assert dialog.fly.isEnabled()
        dialog.close()
