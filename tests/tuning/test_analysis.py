import numpy as np
import pytest

from model.analysis.sizing import sized_gains, starting_gains
from model.analysis.stability import is_stable
from model.base.errors import InputError
from model.config.platform import Platform, load_platform, preset_names
from model.laws import LAWS
from model.simulator.simulation import simulate
from tuning.linear.analysis import analyse, respond

# Every axis is 1/s² under a PD: natural frequency 2 rad/s, damping 0.5.
UNIT = Platform.parse(
    {
        "body": {"inertia_kg_m2": [1.0, 1.0, 1.0]},
        "wheels": {"max_torque_nm": 1e3},
        "loop": {"continuous": True},
        "manoeuvre": {"start_deg": 1.0, "duration_s": 20.0},
        "gains": {"pd": {axis: {"kp": 4, "ki": 0, "kd": 2} for axis in ("roll", "pitch", "yaw")}},
    },
    "unit",
)
PD = UNIT.gain_sets["pd"]


def test_a_second_order_loop_has_its_textbook_margin_and_poles():
    analysis = analyse(UNIT, PD)
    crossover = 2 * np.sqrt(0.5 + np.sqrt(1.25))
    (margin,) = analysis.loops["yaw"].phase_margins
    assert margin == pytest.approx((np.degrees(np.arctan(crossover / 2)), crossover))
    assert analysis.loops["yaw"].gain_margins == []
    assert analysis.poles.real == pytest.approx([-1] * 6)
    assert np.abs(analysis.poles.imag) == pytest.approx([np.sqrt(3)] * 6)


def test_a_second_order_step_has_its_textbook_overshoot():
    figures = respond(UNIT, PD, "step", 3.0)["roll"].figures
    assert figures["overshoot_pct"] == pytest.approx(100 * np.exp(-np.pi / np.sqrt(3)), abs=0.01)
    assert figures["peak_s"] == pytest.approx(np.pi / np.sqrt(3), abs=0.01)


def test_a_sine_at_the_natural_frequency_lags_by_a_quarter_turn():
    response = respond(UNIT, PD, "sine", 2.0, np.pi)["roll"]
    assert response.figures == pytest.approx({"gain_db": 0, "lag_deg": 90}, abs=1e-6)
    late = response.time > 10
    assert response.angle_deg[late] == pytest.approx(-2 * np.cos(2 * response.time[late]), abs=0.01)


@pytest.mark.parametrize("derivative", ["measurement", "error"])
def test_a_small_step_follows_the_nonlinear_model(airbearing, derivative):
    small = airbearing.edited(
        manoeuvre={"start_deg": 0.0, "target_deg": 0.001},
        loop={"delay_s": 0.04, "derivative_filter_s": 0.05, "derivative": derivative},
    )
    gains = small.gain_sets["ise"].but(prefilter_s=0.5)
    flown = simulate(small, gains).samples
    for index, response in enumerate(respond(small, gains, "step", 0.001).values()):
        expected = np.interp(response.time, flown.time_s, flown.angles_deg[:, index])
        assert response.angle_deg == pytest.approx(expected, abs=2e-5)


def test_the_sampled_loop_turns_unstable_at_the_gain_margin(airbearing):
    late = airbearing.edited(loop={"delay_s": 0.1})
    gains = late.gain_sets["iae"]
    rises = [m for loop in analyse(late, gains).loops.values() for m, _ in loop.gain_margins]
    factor = 10 ** (min(each for each in rises if each > 0) / 20)
    for share, stable in ((0.97, True), (1.03, False)):
        stronger = late.edited(wheels={"command_gain": 0.147 * factor * share})
        assert is_stable(stronger, gains) is stable


def test_the_bode_curves_pass_through_their_margins(airbearing):
    for loop in analyse(airbearing, airbearing.gain_sets["iae"]).loops.values():
        margin, at = loop.phase_margins[0]
        assert np.interp(at, loop.omega, loop.gain_db) == pytest.approx(0, abs=0.02)
        assert np.interp(at, loop.omega, loop.phase_deg) == pytest.approx(margin - 180, abs=0.05)


def test_a_slowly_unstable_loop_is_labelled_and_has_no_settling_time():
    creeping = PD.but(ki=-0.001)  # within the band at the end of the run, and leaving it
    assert not analyse(UNIT, creeping).stable
    response = respond(UNIT, creeping)["roll"]
    assert abs(response.angle_deg[-1] - 1) < 0.02
    assert response.figures["settling_s"] is None


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_is_analysed_as_its_flight_finds_it(name):
    platform = load_platform(name)
    gains = starting_gains(platform)
    analysis = analyse(platform, gains)
    assert analysis.stable == simulate(platform, gains, most_samples=1).stable
    assert analysis.loops or "no linear form" in analysis.note
    assert tuple(respond(platform, gains)) == platform.axes


def test_a_stiff_loop_is_resolved_and_its_notch_is_no_margin():
    platform = load_platform("orbiter-roll")
    gains = platform.gain_sets["stable"]
    # Far above its slow poles the plant is -1/s², and kd alone sets the crossover.
    assert [at for _, at in analyse(platform, gains).loops["roll"].phase_margins] == pytest.approx(
        [387.894], rel=0.001
    )
    assert respond(platform, gains)["roll"].figures["rise_s"] == pytest.approx(
        np.log(9) / 387.894, rel=0.08
    )


def test_the_orbits_notches_do_not_hide_a_fast_loops_margin():
    platform = load_platform("small-spacecraft")
    for loop in analyse(platform, platform.gain_sets["constant"]).loops.values():
        assert [each.frequency > 1 for each in loop.phase_margins] == [True]


def test_a_nonlinear_law_is_flown_rather_than_linearised(airbearing):
    response = respond(airbearing, sized_gains(airbearing, LAWS["smc"]), "step", 10.0)["yaw"]
    assert not response.linear
    assert response.angle_deg[-1] == pytest.approx(10, abs=1)


@pytest.mark.parametrize(("size", "period"), [(0, 1), (400, 1), (1, 0), (1, 1e12)])
def test_an_impossible_sine_is_refused(size, period):
    with pytest.raises(InputError, match="must be"):
        respond(UNIT, PD, "sine", size, period)
