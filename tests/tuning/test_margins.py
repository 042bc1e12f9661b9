"""Margins are the changes at which the sampled closed loop really turns unstable."""

import math

import numpy as np
import pytest

from model.analysis.frequency import law_response, phase_margin, plant_response
from model.analysis.sizing import starting_gains
from model.analysis.stability import is_stable
from model.config.platform import Platform, load_platform, write_platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.laws.law import LinearLaw
from tests.tuning.eigenvalue_search import LONGEST_STEPS, WIDEST_DB, random_loop
from tuning.kharitonov.plants import family
from tuning.kharitonov.responses import examine
from tuning.linear.analysis import analyse
from tuning.problem.limits import LimitCheck
from tuning.problem.space import SearchSpace

AXES = ("roll", "pitch", "yaw")
LIGHT = Platform.parse(
    {
        "body": {"inertia_kg_m2": [0.002] * 3},
        "wheels": {"max_torque_nm": 0.123, "command_gain": 0.147},
        "loop": {"rate_hz": 50.0},
        "manoeuvre": {"start_deg": [10, 10, 30], "duration_s": 5.0},
        "gains": {"edge": {axis: {"kp": 2.0967, "ki": 0, "kd": 1.3524} for axis in AXES}},
    },
    "light",
)


def as_platform(loop):
    wheels = {"max_torque_nm": 1.0, "lag_s": loop.lag_s, "inertia_kg_m2": 1e-3}
    if loop.damping:
        rpm_per_nm = 30 / math.pi / (1e-3 * loop.damping)
        wheels |= {"drive": "speed", "speed_lag_s": 1 / loop.damping, "command_gain": rpm_per_nm}
    platform = {
        "body": {"axes": ["roll"], "inertia_kg_m2": loop.inertia, "pendulum_nm": loop.stiffness},
        "wheels": wheels,
        "loop": {
            "rate_hz": 1 / loop.dt,
            "delay_s": loop.delay_steps * loop.dt,
            "derivative_filter_s": loop.filter_s,
            "derivative": "error" if loop.on_error else "measurement",
        },
        "sensors": {"lag_s": loop.sensor_lag_s},
        "manoeuvre": {"start_deg": 5.0, "duration_s": 20.0},
    }
    law = "rate" if not loop.outer else "cascade" if loop.inner else "pid"
    values = dict(zip(("kp", "ki", "kd"), map(float, loop.outer or loop.inner), strict=True))
    if law == "cascade":
        inner = zip(("rate_kp", "rate_ki", "rate_kd"), map(float, loop.inner), strict=True)
        values |= {"max_rate_deg_s": 90, **dict(inner)}
    return Platform.parse(platform, "loop"), Gains.from_table({"law": law, "roll": values}, "gains")


def test_a_loop_that_would_oscillate_at_every_step_has_its_margin_there():
    # ω ← ω·(1 − g·kd·dt/J) changes sign for ever where g·kd·dt/J = 2.
    margin, frequency = analyse(LIGHT, LIGHT.gain_sets["edge"]).loops["yaw"].gain_margins[0]
    assert margin == pytest.approx(20 * math.log10(2 * 0.002 * 50 / (0.147 * 1.3524)), abs=1e-6)
    assert frequency == pytest.approx(50 * math.pi)


@pytest.mark.slow
def test_every_margin_of_200_loops_is_where_an_eigenvalue_leaves_the_unit_circle():
    searched, found, screened = [], [], []
    for seed in range(200):
        loop = random_loop(seed)
        platform, gains = as_platform(loop)
        ours = analyse(platform, gains).loops["roll"].margins
        searched.append(loop.margins())
        found.append([ours.upward_db, ours.downward_db, ours.phase_deg, ours.delay_s / loop.dt])
        check = LimitCheck(platform.limits, [platform], gains.law)
        screened.append(check.margins(gains.array[None]).ravel())
    assert np.isfinite(searched).sum(axis=0).min() > 50  # each kind of margin is well represented
    widest = [WIDEST_DB, WIDEST_DB, 180, LONGEST_STEPS]
    searched, found = np.minimum(searched, widest), np.minimum(found, widest)
    assert np.all(np.abs(found - searched).max(axis=0) < [0.1, 0.1, 0.5, 0.01])
    # The tuner and Monte Carlo look at fewer frequencies.
    least = np.column_stack([searched[:, :2].min(axis=1), searched[:, 2]])
    assert np.all(np.abs(np.minimum(screened, widest[1:3]) - least).max(axis=0) < [0.1, 0.5])


@pytest.mark.parametrize("law", ["pid", "cascade"])
@pytest.mark.parametrize("name", ["airbearing", "cubesat", "hobby"])
def test_a_search_passes_over_only_those_margins_that_are_wide_enough(name, law):
    platform = load_platform(name)
    space = SearchSpace(platform, starting_gains(platform, LAWS[law]))
    values = space.values(np.random.default_rng(0).random((300, len(space.bounds))))
    check = LimitCheck(platform.limits, [platform], space.law)
    full = check.margins(values)
    quick = check.margins(values, {"gain_margin_db": 6.0, "phase_margin_deg": 30.0})
    passed_over = np.isinf(quick).all(axis=0)
    assert 0 < passed_over.mean() < 1
    assert full[0, passed_over].min() > 6
    assert full[1, passed_over].min() > 30
    assert np.array_equal(quick[:, ~passed_over], full[:, ~passed_over])


def test_the_margins_of_axes_that_spinning_wheels_couple_are_those_of_the_whole_loop():
    rig = load_platform("cubesat").edited(
        body={"pendulum_nm": -0.002},
        wheels={"inertia_kg_m2": 4e-4, "max_momentum_nms": 0.3},
        manoeuvre={"target_deg": [20, 15, 0], "steps": [{"at_s": 10, "target_deg": [-25, 0, 0]}]},
    )
    rig = rig.but(
        wheels=rig.wheels.but(drive="torque", speed_lag_s=None, bias_rpm=0.0, friction_nms=0.0)
    )
    gains = starting_gains(rig).but(kp=0.1, ki=0.01, kd=0.15)
    for index, loop in enumerate(analyse(rig, gains).loops.values()):
        for margin in (loop.margins.upward_db, -loop.margins.downward_db):
            for inside in (0.05, -0.05) if math.isfinite(margin) else ():
                factor = 10 ** ((margin - math.copysign(1, margin) * inside) / 20)
                each = tuple(factor if wheel == index else 1.0 for wheel in range(3))
                assert is_stable(rig.but(wheels=rig.wheels.but(command_gain=each)), gains) is (
                    inside > 0
                )


def test_an_analogue_law_on_a_held_axis_has_its_textbook_margin():
    rig = LIGHT.edited(body={"inertia_kg_m2": [0.147] * 3}, loop={"continuous": True})
    omega, crossover = np.geomspace(0.1, 100, 500), 2 * math.sqrt(0.5 + math.sqrt(1.25))
    margin = phase_margin(law_response(LinearLaw(4, 0, 2), omega), plant_response(rig, 2, omega))
    assert margin == pytest.approx(math.degrees(math.atan(crossover / 2)), abs=0.01)


def test_robust_gives_the_downward_and_the_delay_margin(slewdeck, tmp_path):
    # Roll is 1/(s² − 1) under 4 + 2·s: it topples at a quarter of the gain.
    rig = LIGHT.edited(
        body={"inertia_kg_m2": [1.0] * 3, "pendulum_nm": -1.0},
        wheels={"command_gain": 1.0},
        loop={"continuous": True},
        gains={"edge": {axis: {"kp": 4, "ki": 0, "kd": 2} for axis in AXES}},
    )
    write_platform(path := tmp_path / "rig.toml", rig)
    axes = slewdeck("robust", path, "--runs", 0, "--json").json["axes"]
    assert axes["roll"]["downward_gain_margin_db"] == pytest.approx(20 * math.log10(4), abs=1e-4)
    assert axes["roll"]["delay_margin_s"] == pytest.approx(math.atan(5**0.5 / 2) / 5**0.5, rel=1e-5)
    assert axes["roll"]["upward_gain_margin_db"] is axes["yaw"]["downward_gain_margin_db"] is None
    row = next(
        x
        for x in slewdeck("robust", path, "--runs", 0).out.split("Delay margin")[1].splitlines()
        if "roll" in x
    )
    assert "12 dB at 0 rad/s" in row
    assert "0.376 s" in row


@pytest.mark.parametrize("key", ["wheels.lag_s", "sensors.lag_s"])
def test_a_vanishing_lag_is_analysed_as_none(slewdeck, key):
    def analysed(lag_s):
        found = slewdeck("robust", "pyramid", "--runs", 0, "--set", f"{key}={lag_s}", "--json")
        return found.json["axes"]

    assert analysed(1e-19) == analysed(0)


def test_an_unstable_loop_is_given_no_margin(slewdeck):
    words = "robust", "airbearing", "--set", "wheels.lag_s=5", "--runs", 0, "--json"
    roll = slewdeck(*words).json["axes"]["roll"]
    keys = "upward_gain_margin_db", "downward_gain_margin_db", "phase_margin_deg", "delay_margin_s"
    assert [roll[key] for key in keys] == [None] * 4


@pytest.mark.parametrize("ki", [0.0, 1.0])
def test_the_eight_plants_of_a_top_heavy_table_topple_at_their_downward_margins(ki):
    rig = LIGHT.edited(body={"inertia_kg_m2": [0.1] * 3, "pendulum_nm": -0.1})
    point = examine(rig, rig.gain_sets["edge"].but(ki=ki), "roll")
    plants = family(rig, "roll", point.kd)
    for place, margin in enumerate(point.summary()["downward_gain_margins_db"]):
        factors = 10 ** (-(margin + np.array([-0.01, 0.01])) / 20)
        stable = plants.margins(point.kp * factors, ki * factors).stable[:, place]
        assert stable.tolist() == [True, False]
