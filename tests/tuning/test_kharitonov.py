import control
import numpy as np
import pytest

from model.base.errors import InputError
from model.config.platform import load_platform
from tuning.kharitonov.plants import family, plant_margins
from tuning.kharitonov.region import find_region
from tuning.kharitonov.responses import examine, moved, step_costs, step_errors
from tuning.kharitonov.sizing import size_pd
from tuning.problem.job import TuningJob
from tuning.tuner import tune

INERTIA = {"roll": 1150, "pitch": 1490, "yaw": 810}
TIME = np.linspace(0, 1200, 4001)


@pytest.fixture(scope="module")
def spacecraft():
    return load_platform("rigid-spacecraft")


def peer_loops(axis, kp, ki, kd):
    """Table 1 written out again, on python-control."""
    light, heavy = 0.9 * INERTIA[axis], 1.1 * INERTIA[axis]
    denominators = [
        [0.6 * heavy, heavy, 2.0 * kd, 0],
        [0.5 * light, heavy, 2.2 * kd, 0],
        [0.6 * heavy, light, 2.0 * kd, 0],
        [0.5 * light, light, 2.2 * kd, 0],
    ]
    law = control.tf([kp, ki], [1, 0])
    return [law * control.tf(gain, each) for gain in (2.0, 2.2) for each in denominators]


def peer_margins(loops):
    gain, phase = np.array([control.margin(loop)[:2] for loop in loops]).T
    return 20 * np.log10(gain), phase


def peer_fitness(loop):
    angle = control.step_response(control.feedback(loop), TIME).outputs
    info = control.step_info(angle, TIME, yfinal=1.0)
    errors = info["Overshoot"] + 100 * abs(1 - angle[-1])
    times = info["SettlingTime"] - info["RiseTime"]
    return errors * (1 - np.exp(-1)) + times * np.exp(-1), info["Overshoot"]


def test_roll_plants_are_those_of_equation_17(spacecraft):
    plants = family(spacecraft, "roll", 47.95)
    assert plants.a0 == pytest.approx([2] * 4 + [2.2] * 4)
    assert plants.b3 == pytest.approx([759, 517.5] * 4)
    assert plants.b2 == pytest.approx([1265, 1265, 1035, 1035] * 2)
    assert plants.b1 == pytest.approx([95.9, 105.49] * 4)


def test_sizing_gives_the_papers_pd(spacecraft):
    sized = [size_pd(spacecraft, axis) for axis in INERTIA]
    assert [each.kp for each in sized] == [1, 1, 1]
    assert [each.kd for each in sized] == pytest.approx([47.95, 54.58, 40.24], abs=0.005)


def test_roll_margins_of_the_papers_gains_match_the_reference(spacecraft):
    gain, phase, stable = plant_margins(spacecraft, spacecraft.gain_sets["paper"], "roll")
    assert gain == pytest.approx([33.47, 37.67, 31.83, 36.02, 32.64, 36.85, 31, 35.2], abs=0.05)
    assert phase == pytest.approx([58.87, 61.53, 62.44, 64.72, 57.8, 60.7, 61.53, 64.07], abs=0.05)
    assert stable.all()


@pytest.mark.parametrize(
    ("axis", "spans"),
    [("pitch", [31.32, 37.99, 56.30, 63.67]), ("yaw", [31.22, 37.89, 59.74, 65.40])],
)
def test_pitch_and_yaw_margins_span_the_reference(spacecraft, axis, spans):
    point = examine(spacecraft, spacecraft.gain_sets["paper"], axis)
    gain, phase, _ = point.margins
    assert [gain.min(), gain.max(), phase.min(), phase.max()] == pytest.approx(spans, abs=0.05)
    assert not point.outside.any()


def test_the_papers_starting_gains_fall_outside(spacecraft):
    point = examine(spacecraft, spacecraft.gain_sets["initial"], "roll")
    assert point.margins.gain_db.max() == pytest.approx(41.67, abs=0.05)
    assert point.outside.any()


@pytest.mark.parametrize(("kp", "ki", "fitness"), [(1.59, 0.0075, 160.3), (1.70, 0.0105, 134.3)])
def test_worst_fitness_matches_the_reference(spacecraft, kp, ki, fitness):
    gains = moved(spacecraft.gain_sets["paper"], "roll", kp=kp, ki=ki)
    assert examine(spacecraft, gains, "roll").fitness.max() == pytest.approx(fitness, rel=0.02)


@pytest.mark.parametrize("pendulum", [0.059, 0.0, -0.03])
def test_margins_and_responses_with_a_pendulum_match_python_control(airbearing, pendulum):
    table = airbearing.edited(body={"pendulum_nm": pendulum}, uncertainty={"lag_s": [0.05, 0.1]})
    plants, random = family(table, "roll", 6.0), np.random.default_rng(1)
    verdicts = set()
    for plant, (kp, ki) in enumerate(10 ** random.uniform([0, -1], [2.3, 1.3], (8, 2))):
        a0, *denominator = (each[plant] for each in vars(plants).values())
        loop = control.tf([kp, ki], [1, 0]) * control.tf(a0, denominator)
        gain, phase, stable = (each[plant] for each in plants.margins(kp, ki))
        verdicts.add(bool(stable))
        assert stable == (control.feedback(loop).poles().real.max() < 0)
        if stable:
            gains, phases, *_ = control.stability_margins(loop, returnall=True)
            assert gain == pytest.approx(20 * np.log10(min(gains[gains > 1])))
            assert phase == pytest.approx(min(phases, key=abs))
            time, error = step_errors(plants, np.array([kp]), np.array([ki]), 40.0)
            expected = control.step_response(control.feedback(loop), time).outputs
            assert 1 - error[plant, 0] == pytest.approx(expected, abs=1e-7)
    assert verdicts == {True, False}


def test_a_pd_has_the_ise_of_its_closed_form(spacecraft):
    plants = family(spacecraft, "roll", 47.95)
    time, error = step_errors(plants, np.array([1.5]), np.array([0.0]), 1200.0)
    ise = step_costs(time, error, np.degrees(1.0), "ise")[0][:, 0]
    d3, d2, d1, d0 = plants.b3, plants.b2, plants.b1, 1.5 * plants.a0
    top = d3**2 * d0 * d1 + (d2**2 - 2 * d1 * d3) * d0 * d3 + d1**2 * d2 * d3
    assert ise == pytest.approx(top / (2 * d0 * d3 * (d1 * d2 - d0 * d3)), rel=1e-4)


def test_each_locus_has_exactly_its_margin(spacecraft):
    for edge, kp, ki in find_region(spacecraft, "roll", 47.95).loci():
        for plant in (0, 5):
            at = np.argmax(ki[:, plant])
            loop = peer_loops("roll", kp[at, plant], ki[at, plant], 47.95)[plant]
            gain, phase = peer_margins([loop])
            assert (gain if edge.kind == "gain" else phase) == pytest.approx(edge.value)


def test_the_shading_is_where_python_control_finds_both_bands_kept(spacecraft):
    region = find_region(spacecraft, "roll", 47.95)
    inside = region.shading()
    kp, ki = (np.linspace(*side, len(inside)) for side in region.box)
    seen = set()
    for i, j in np.random.default_rng(0).integers(0, len(inside), (16, 2)):
        gain, phase = peer_margins(peer_loops("roll", kp[i], ki[j], 47.95))
        kept = np.all((gain >= 30) & (gain <= 38) & (phase >= 48.15) & (phase <= 65.5))
        assert inside[i, j] == kept
        seen.add(bool(kept))
    assert seen == {True, False}
    assert inside[1:-1, 1:-1].sum() == inside.sum()  # the box holds all of it


def test_an_empty_region_names_the_limit_and_a_value_that_opens_it(spacecraft):
    # The eight gain margins spread over 6.67 dB, wherever the point is.
    why = find_region(spacecraft.edited(margins={"gain_db": [30, 34]}), "roll", 47.95).why_empty
    assert "greatest gain margin of 34 dB (36.7 dB would open it)" in why
    assert "phase" not in why
    opened = spacecraft.edited(margins={"gain_db": [30, 36.7]})
    assert not find_region(opened, "roll", 47.95).why_empty


def test_the_design_keeps_both_bands_and_beats_the_paper(slewdeck):
    result = slewdeck("tune", "rigid-spacecraft", "--method", "kharitonov", "--json")
    assert result.code == 0
    assert result.json["cost_name"] == "weighted"
    for axis, gains in result.json["gains"].items():
        loops = peer_loops(axis, gains["kp"], gains["ki"], gains["kd"])
        gain, phase = peer_margins(loops)
        assert np.all((gain >= 30) & (gain <= 38) & (phase >= 48.15) & (phase <= 65.5))
        fitness, overshoot = np.max([peer_fitness(loop) for loop in loops], axis=0)
        assert overshoot <= 20
        assert axis != "roll" or fitness <= 136
        reported = result.json["kharitonov"][axis]
        assert reported["fitness"] == pytest.approx(fitness, rel=0.005)
        assert reported["overshoot_pct"] == pytest.approx(overshoot, abs=0.01)


def test_a_table_with_a_pendulum_is_designed_for_too(airbearing):
    table = airbearing.edited(
        uncertainty={"lag_s": [0.05, 0.08], "command_gain": [0.14, 0.15]},
        margins={"gain_db": [10, 40], "phase_deg": [50, 100]},
        loop={"anti_windup": True},
    )
    best = tune(TuningJob(table, "kharitonov", cost="itae", evaluations=64))
    assert not best.hazard
    assert all(axis["inside_bands"] for axis in best.summary()["kharitonov"].values())


def test_a_locked_gain_stays_locked(spacecraft):
    locked = spacecraft.edited(tuning={"ki": 0.009})
    best = tune(TuningJob(locked, "kharitonov", evaluations=32))
    assert best.gains.array[:, 1].tolist() == [0.009] * 3


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["airbearing"], 2, "margins.gain_db and margins.phase_deg"),
        (["microsat-yaw"], 2, "rigid body"),
        (["rigid-spacecraft", "--law", "smc"], 2, "is for PID"),
        (["rigid-spacecraft", "--set", "margins.gain_db=[38,30]"], 2, "reversed"),
        (["rigid-spacecraft", "--set", "uncertainty.lag_s=[0,0.6]"], 2, "without lag"),
        (["rigid-spacecraft", "--set", "margins.phase_deg=[64,65]"], 1, "least phase margin of 64"),
        (["rigid-spacecraft", "--set", "tuning.kp=[5,6]"], 1, "bounds of roll.kp"),
        (["rigid-spacecraft", "--max-overshoot", "12", "--evaluations", "64"], 1, "overshoot"),
        # The nominal plant keeps this one; the worst of the eight cannot.
        (["rigid-spacecraft", "--max-overshoot", "14", "--evaluations", "200"], 1, "overshoot"),
    ],
)
def test_what_cannot_be_designed_says_why(slewdeck, words, code, message):
    result = slewdeck("tune", *words, "--method", "kharitonov")
    assert result.code == code
    assert message in result.err


def test_sizing_refuses_an_error_of_zero(spacecraft):
    with pytest.raises(InputError, match="largest error"):
        size_pd(spacecraft, "roll", 0.0)
