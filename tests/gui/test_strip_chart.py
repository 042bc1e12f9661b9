import pytest

from gui.selftest.operator import pause
from gui.widgets.strip_chart import STRIPS, StripChart
from model.simulator.simulation import simulate


@pytest.mark.parametrize("before", [STRIPS[3:], STRIPS[::-1]], ids=["fewer", "more"])
def test_plots_that_are_used_again_look_like_new_ones(application, qtbot, airbearing, before):
    samples = simulate(airbearing, airbearing.gain_sets["zn"]).samples

    def picture(*layouts):
        qtbot.addWidget(chart := StripChart())
        chart.resize(700, 600)
        chart.show()
        for strips in layouts:
            chart.show_strips(strips)
            chart.show_samples(samples, (), 30.0)
            pause(0.05)
        for _ in range(3):  # An axis learns its size as it is painted.
            chart.grab()
            application.processEvents()
        return chart.grab().toImage()

    assert picture(before, STRIPS[:3]) == picture(STRIPS[:3])
