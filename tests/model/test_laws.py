"""MRAC and sliding mode against a separate implementation's values."""

import numpy as np
import pytest

from model.analysis.sizing import sized_gains
from model.base.errors import InputError
from model.config.platform import load_platform
from model.laws import LAWS
from model.laws.mrac import reference_model
from model.simulator.live import LiveFlight
from model.simulator.simulation import simulate
from tuning.papers.mrac import as_the_paper_measures


@pytest.fixture(scope="module")
def microsat():
    return load_platform("microsat-yaw")


@pytest.fixture(scope="module")
def spacecraft():
    return load_platform("small-spacecraft")


@pytest.mark.parametrize(
    ("name", "times", "overshoot"),
    [("uncontrolled", (1.865, 3.366, 5), 0), ("pid", (0.157, 0.573, 0.323), 5.29)],
)
def test_microsat_with_fixed_gains(microsat, name, times, overshoot):
    ours = as_the_paper_measures(simulate(microsat, microsat.gain_sets[name]))
    assert [ours[k] for k in ("rise_s", "settling_s", "peak_s")] == pytest.approx(times, rel=0.02)
    assert ours["overshoot_pct"] == pytest.approx(overshoot, abs=0.3)


def test_derivative_on_the_error_overshoots_by_a_quarter(microsat):
    flight = simulate(microsat.edited(loop={"derivative": "error"}), microsat.gain_sets["pid"])
    assert flight.axes["yaw"]["overshoot_pct"] == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("gamma", "figures", "overshoot"),
    [
        (0.1, (0.1078, 1.288, 2.700, 1.385), 0),
        (0.5, (0.2650, 0.576, 1.301, 0.8520), 0.32),
        (1, (0.3956, 0.440, 1.032, 0.7218), 1.04),
        (5, (0.9986, 0.275, 0.701, 0.5216), 1.13),
        (10, (1.4712, 0.236, 0.831, 0.4623), 0.29),
        (20, (2.1393, 0.207, 0.754, 0.4148), 0.31),
    ],
)
def test_mrac_sweep(microsat, gamma, figures, overshoot):
    ours = as_the_paper_measures(simulate(microsat, microsat.gain_sets["mrac"].but(gamma=gamma)))
    names = ("theta", "rise_s", "settling_s", "iae")
    assert [ours[name] for name in names] == pytest.approx(figures, rel=0.02)
    assert ours["overshoot_pct"] == pytest.approx(overshoot, abs=0.3)


def test_reference_model_is_the_papers():
    frequency, damping = reference_model(5.02, 1.005)
    assert (frequency**2, 2 * damping * frequency) == pytest.approx((33.3, 7.96), rel=1e-3)


def test_gamma_means_the_same_for_any_step(microsat):
    other = microsat.edited(manoeuvre={"start_deg": 20, "target_deg": -15})
    one, two = (simulate(p, p.gain_sets["mrac"]).samples.signals for p in (microsat, other))
    assert one["MRAC_THETA"][:, 2] == pytest.approx(two["MRAC_THETA"][:, 2], abs=1e-6)


def test_theta_stays_within_its_bounds_under_saturation(airbearing):
    greedy = sized_gains(airbearing, LAWS["mrac"]).but(gamma=1e4, model_settling_s=0.1)
    theta = simulate(airbearing, greedy).samples.signals["MRAC_THETA"]
    assert theta.max() == 2.0
    lagging = greedy.but(model_settling_s=200)  # the table now leads its model
    assert simulate(airbearing, lagging).samples.signals["MRAC_THETA"].min() == 0.6


def test_mrac_learns_again_when_it_is_armed_away_from_its_target(microsat):
    flight = LiveFlight(microsat, microsat.gain_sets["mrac"])
    flight.aim([0, 0, 1])
    flight.advance(100, armed=False)
    assert flight.advance(15_000).angles_deg[-1, 2] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("name", "rises"), [("dblsf", (8.792, 8.796, 8.796)), ("pso", (2.771, 4.011, 3.229))]
)
def test_error_fed_layer_rises_as_the_reference_and_does_not_chatter(spacecraft, name, rises):
    flight = simulate(spacecraft, spacecraft.gain_sets[name])
    assert [each["rise_s"] for each in flight.axes.values()] == pytest.approx(rises, rel=0.02)
    acceleration = flight.samples.torques_nm / (35, 16, 25)
    assert np.abs(np.diff(acceleration, axis=0)).sum(axis=0).max() < 5


def test_sign_function_chatters_at_every_step(spacecraft):
    flight = simulate(spacecraft, spacecraft.gain_sets["sign"], most_samples=1)
    assert [each["chatter"] for each in flight.axes.values()] == pytest.approx([3e5] * 3, rel=0.05)


def errors_under_steady_torque(spacecraft, name):
    pushed = spacecraft.edited(disturbance={"steady_nm": [3.5, 0, 0]})  # 0.1 rad/s² of roll
    flight = simulate(pushed, spacecraft.gain_sets[name], most_samples=1)
    return np.radians(flight.axes["roll"]["steady_error_deg"])


def test_each_layer_leaves_its_closed_form_error(spacecraft):
    constant = 0.1 * 0.1 / (1 - 0.1) / 2.4567  # where k·s/(s + ε) balances the torque
    errors = {n: errors_under_steady_torque(spacecraft, n) for n in ("constant", "decaying", "pso")}
    assert errors["constant"] == pytest.approx(constant, rel=1e-3)
    assert errors["decaying"] == pytest.approx(constant * np.exp(-0.05 * 75), rel=0.05)
    surface, width = 2.4567 * errors["pso"], np.exp(-0.1 / errors["pso"])
    assert surface * width / (surface + 0.1 * width) == pytest.approx(0.1, rel=1e-3)


def test_with_pi_for_p_the_response_stalls(spacecraft):
    flight = simulate(spacecraft, spacecraft.gain_sets["pso"].but(p=np.pi), most_samples=1)
    assert flight.axes["roll"]["steady_error_deg"] > 20


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "preset", ["airbearing", "orbiter", "small-spacecraft", "rigid-spacecraft"]
)
def test_every_law_flies_with_sized_gains(preset, law):
    platform = load_platform(preset)
    if (preset, law) == ("small-spacecraft", "quaternion"):
        with pytest.raises(InputError, match=r"needs a \[body\]"):
            simulate(platform, sized_gains(platform, LAWS[law]))
        return
    if law == "rate":
        platform = platform.edited(manoeuvre={"start_deg": 0, "target_deg_s": [0, 0, 1]})
    flight = simulate(platform, sized_gains(platform, LAWS[law]), most_samples=1)
    assert flight.stable
    assert not flight.hit_stop
    assert flight.settling_s is not None


def test_sliding_mode_is_refused_behind_an_amplifier_and_a_motor(microsat):
    with pytest.raises(InputError, match="does not suit microsat-yaw"):
        simulate(microsat, sized_gains(microsat, LAWS["smc"]))


def test_changing_a_gain_that_the_law_lacks_is_refused(microsat):
    with pytest.raises(InputError, match="unknown PID parameter 'Kp'; did you mean 'kp'"):
        sized_gains(microsat, LAWS["pid"]).but(Kp=1.0)
