import math

import pytest

from model.simulator.simulation import simulate
from tuning.balance import balance


def test_the_moves_bring_the_centre_of_mass_to_the_pivot(airbearing):
    table = airbearing.edited(body={"imbalance_nm": [0.0098, -0.0049]})
    advice = balance(table, trim_mass_kg=0.5)
    assert advice.moves_mm == pytest.approx([-2, 1, -0.059 / 0.0049], rel=1e-3)
    assert "2 mm back (−x) and 0.999 mm right (+y)" in advice.advice()[0]


def test_a_held_tilt_fills_the_wheel_when_it_is_said_to(airbearing):
    hold = balance(airbearing, tilt_deg=15).holds[1]
    assert hold.seconds == pytest.approx(0.63 / (0.059 * math.sin(math.radians(15))))
    tilted = {"start_deg": [15, 0, 0], "target_deg": [15, 0, 0], "duration_s": 50}
    samples = simulate(airbearing.edited(manoeuvre=tilted), airbearing.gain_sets["zn"]).samples
    full = abs(samples.wheels_rpm[:, 0]) > 0.999 * airbearing.top_wheel_rpm[0]
    assert samples.time_s[full][0] == pytest.approx(hold.seconds, rel=0.02)


def test_a_balanced_table_can_stay_level_for_ever(airbearing):
    assert balance(airbearing).holds[0].seconds is None
