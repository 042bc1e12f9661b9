"""Practice tables fly hidden values, and show only their data sheets."""

import numpy as np
import pytest

from hardware.connection.link import Link
from hardware.safety.rules import wait_for
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.practice import PRACTICE_TABLES, hidden_truth
from model.analysis.sizing import starting_gains
from model.base.errors import InputError
from model.config.platform import load_platform
from model.simulator.simulation import simulate


@pytest.mark.parametrize("name", PRACTICE_TABLES)
def test_the_sheet_is_at_most_half_out_and_its_gains_hold_every_table(name):
    sheet, truths = load_platform(name), [hidden_truth(name, seed) for seed in range(12)]
    assert not any((sheet.sensors.table(), sheet.loop.delay_s, sheet.wheels.dry_friction_nm))
    assert hidden_truth(name) == truths[0] != truths[1]
    for truth in truths:
        stated, true = (
            np.r_[each.body.inertia.diagonal(), each.top_wheel_torque_nm, each.top_wheel_rpm]
            for each in (sheet, truth)
        )
        assert 0.05 < np.abs(stated / true - 1).max() <= 0.5
        assert not truth.warnings
        assert not simulate(truth, starting_gains(sheet)).danger


def test_the_link_flies_the_truth_and_shows_only_the_sheet():
    name = "practice-lab"
    sheet, truth = load_platform(name), hidden_truth(name, 7)
    honest = VirtualPlatform(sheet, starting_gains(sheet)).parameters
    with Link(f"sim://{name}?seed=7&speed=2") as link:
        assert wait_for(lambda: link.gains and len(link.latest(1)), 60)
        assert (link.simulated, link.url) == (sheet, f"sim://{name}?speed=2&seed=7")
        for key, value in link.parameters.items():
            assert key == "SIM_SPEED" or value == pytest.approx(honest.read(key))
        spinning = link.latest(0).wheels_rpm[-1]
        assert spinning == pytest.approx(truth.per_wheel("start_wheel_rpm"), rel=1e-3)


@pytest.mark.parametrize(
    ("url", "why"),
    [
        ("sim://practice-lab?seed=-1", "whole number"),
        ("sim://practice-lab?seed=1&seed=2", "twice"),
        ("sim://hobby?seed=1", "only a practice table"),
    ],
)
def test_a_bad_seed_is_refused(url, why):
    with pytest.raises(InputError, match=why):
        Link(str(parse_url(url)))
