"""Predictions that start from a table's state, against closed forms and the imperfect rigs."""

from dataclasses import replace

import numpy as np
import pytest

from hardware.safety.rules import arm_and_wait, wait_for
from hardware.virtual.platform import VirtualPlatform
from model.base.errors import InputError
from model.base.samples import Samples
from model.config.form_fields import entries_of
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform, load_platform, write_platform
from model.laws.gains import parse_gains, write_gains
from model.simulator.simulation import simulate
from model.simulator.step_prediction import predict
from model.simulator.table_state import TableState, approach, starting_in, state_after
from model.timeseries.events import Event
from model.timeseries.run import Run
from model.timeseries.steps import find_steps
from slewdeck.jobs.connecting import open_link
from slewdeck.jobs.uploading import predict_upload, present_state
from tests.hardware.test_any_rig import fly
from tests.hardware.test_station import Bench
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_gains, as_platform, as_run
from tests.rigs.served import ServedRig
from tuning.problem.variation import scenarios


def turntable(sections=None, **manoeuvre):
    """Return an ideal table of 1 kg·m² on one axis."""
    table = {
        "body": {"axes": ["yaw"], "inertia_kg_m2": 1.0},
        "wheels": {"max_torque_nm": 10.0, "inertia_kg_m2": 0.01},
        "loop": {"rate_hz": 500.0},
        "manoeuvre": {"duration_s": 5.0, **manoeuvre},
    }
    return Platform.parse(table | (sections or {}), "turntable")


def pid(kp, ki, kd, law="pid"):
    return parse_gains({"law": law, "yaw": {"kp": kp, "ki": ki, "kd": kd}})


TRIPLE_POLE = pid(3, 1, 3)  # (s + 1)³
DELAYED = {"loop": {"rate_hz": 100.0, "delay_s": 0.035}, "disturbance": {"steady_nm": -0.1}}


def test_a_starting_rate_dies_away_as_critical_damping_has_it():
    flown = simulate(turntable(start_deg_s=10), pid(1, 0, 2)).samples
    expected = 10 * flown.time_s * np.exp(-flown.time_s)
    np.testing.assert_allclose(flown.angles_deg[:, 2], expected, atol=0.02)


def test_a_lagging_sensor_trails_a_table_that_starts_turning():
    flown = simulate(turntable({"sensors": {"lag_s": 0.1}}, start_deg_s=10), pid(0, 0, 0)).samples
    np.testing.assert_allclose(flown.angles_deg[:, 2], 10 * (flown.time_s - 0.1), atol=1e-6)


def test_a_starting_integral_acts_as_a_step_of_torque():
    flown = simulate(turntable(start_integral=0.1), TRIPLE_POLE).samples
    expected = np.degrees(0.1 * flown.time_s**2 / 2 * np.exp(-flown.time_s))
    np.testing.assert_allclose(flown.angles_deg[:, 2], expected, atol=0.01)


def test_an_integral_that_balances_a_torque_holds_a_delayed_table_still():
    flown = simulate(turntable(DELAYED, start_integral=0.1), TRIPLE_POLE).samples
    np.testing.assert_allclose(flown.angles_deg[:, 2], 0, atol=1e-9)


def test_an_approach_is_the_unscored_head_of_a_flight_with_a_later_step():
    held = simulate(turntable(DELAYED, approach_s=2.03, target_deg=10), TRIPLE_POLE)
    later = turntable(DELAYED, duration_s=7.03, steps=[{"at_s": 2.03, "target_deg": 10}])
    yaw = simulate(later, TRIPLE_POLE).samples.angles_deg[203:, 2]
    np.testing.assert_allclose(held.samples.angles_deg[:, 2], yaw, atol=1e-9)
    time = held.samples.time_s
    assert held.costs["itae"] == pytest.approx(np.trapezoid(time * np.radians(abs(10 - yaw)), time))


def test_a_step_of_rates_is_measured_from_the_starting_rate():
    platform, gains = turntable(start_deg_s=30), pid(2, 0, 0, "rate")
    assert platform.move_sizes(gains.law) == [30]
    assert simulate(platform, gains).axes["yaw"]["rise_s"] == pytest.approx(np.log(9) / 2, rel=0.02)


def test_the_live_simulator_is_launched_as_a_simulation_is():
    start = {"start_deg_s": 5, "start_integral": 0.05, "approach_s": 0.5, "target_deg": 10}
    platform = turntable(DELAYED, duration_s=2.0, **start)
    flown = fly(Bench(VirtualPlatform(platform, TRIPLE_POLE), False).run(0.1), platform.manoeuvre)
    expected = simulate(platform, TRIPLE_POLE).samples
    at = np.interp(flown.time_s[:90] - flown.time_s[0], expected.time_s, expected.angles_deg[:, 2])
    np.testing.assert_allclose(flown.angles_deg[:90, 2], at, atol=1e-3)


def test_a_mirrored_scenario_starts_turning_the_other_way():
    rates = [each.manoeuvre.start_deg_s[2] for each in scenarios(turntable(start_deg_s=8))]
    assert set(rates) == {8, -8, 4, -4}


def test_what_cannot_start_so_is_refused():
    with pytest.raises(InputError, match=r"start_deg_s needs \[body\]"):
        load_platform("orbiter-roll").edited(manoeuvre={"start_deg_s": 1})
    with pytest.raises(InputError, match="approach_s and duration_s take 2,100,000"):
        turntable(duration_s=3600.0, approach_s=600.0)
    sliding = load_platform("small-spacecraft").edited(manoeuvre={"start_integral": 0.1})
    (gains, *_) = (each for each in sliding.gain_sets.values() if each.law.name == "smc")
    with pytest.raises(InputError, match=r"no integral that manoeuvre\.start_integral"):
        simulate(sliding, gains)


def test_each_key_of_a_manoeuvre_has_its_own_title():
    titles = [entry.title for entry in entries_of(Manoeuvre)]
    assert len(set(titles)) == len(titles)


def test_a_body_without_stops_may_start_upside_down():
    state = TableState(np.array([170.0, 0, 0]), np.zeros(3), np.zeros(3), np.zeros(3))
    assert starting_in(load_platform("rigid-spacecraft"), state).manoeuvre.start_deg[0] == 170


@pytest.mark.parametrize(("kind", "seed"), [("lab", 1), ("pyramid", 2), ("hobby", 0), ("hobby", 1)])
def test_a_rigs_integral_is_recovered_and_predicts_its_next_step(kind, seed):
    rig = drawn(kind, seed)
    table, twin, gains = Table(rig), as_platform(rig.truth), as_gains(rig)
    first, second = ([6, -6, 30], [0, 0, 0]) if kind != "hobby" else (90, 30)
    before = as_run(table.fly(6, first)).samples
    integral = table._memory.integral.copy()
    found = state_after(before, twin, gains).integrals
    run = Run("rig", Samples.joined([before, as_run(table.fly(12, second)).samples]))
    step = find_steps(run)[-1]
    assert np.linalg.norm(found - integral) < 0.15 * np.linalg.norm(integral)
    assert predict(step, twin, gains, run).rms_deg < predict(step, twin, gains).rms_deg / 2


@pytest.mark.parametrize("seed", [1, 3])
def test_the_integral_is_found_through_a_dead_band_without_wheel_speeds(seed):
    table = Table(rig := drawn("hobby", seed))
    samples = as_run(table.fly(6, 90), "wheel").samples
    found = state_after(samples, as_platform(rig.truth), as_gains(rig)).integrals
    assert found == pytest.approx(table._memory.integral, rel=0.1)


def test_nothing_is_carried_over_an_arming():
    platform = turntable(DELAYED, steps=[{"at_s": 10, "target_deg": 10}], duration_s=15.0)
    run = Run("flown", simulate(platform, TRIPLE_POLE).samples, (), platform)
    step = find_steps(run)[-1]
    charged = predict(step, platform, TRIPLE_POLE, run)
    assert charged.flight.platform.manoeuvre.start_integral[2] == pytest.approx(0.1, rel=0.03)
    assert charged.rms_deg < 0.02
    for events in ([Event(10.0, "armed", "")], [Event(5.0, "stop", ""), Event(10.4, "armed", "")]):
        empty = predict(step, platform, TRIPLE_POLE, replace(run, events=tuple(events)))
        assert empty.flight.platform.manoeuvre.start_integral[2] == 0
        assert "first sample" in empty.starts_from


@pytest.mark.parametrize("target_deg", [10, 0])
def test_nothing_is_carried_over_the_placing_of_a_simulator(target_deg):
    """With a target of 0 the table is at its start already, and only its wheel jumps."""
    platform = turntable(DELAYED, target_deg=target_deg, duration_s=7.0)
    bench = Bench(VirtualPlatform(platform, TRIPLE_POLE), False).run(0.1)
    fly(bench, platform.manoeuvre)
    bench.station.run_manoeuvre(platform.manoeuvre.but(target_deg=(0, 0, 20), duration_s=3.0))
    run = Run("flown", Samples.joined(bench.run(3).batches), tuple(bench.events), platform)
    assert predict(find_steps(run)[-1], platform, TRIPLE_POLE, run).rms_deg < 0.01


def test_the_approach_is_predicted_as_the_link_flies_it():
    platform = turntable(DELAYED, start_deg=-40, target_deg=-30)
    bench = Bench(VirtualPlatform(turntable(DELAYED), TRIPLE_POLE), True).run(0.1)
    flown = fly(bench, platform.manoeuvre)
    flown = flown.between(0, flown.time_s[0] + 5)
    at_rest = TableState(np.zeros(3), np.zeros(3), np.zeros(3), np.zeros(1))

    def miss(flight):
        line = flight.samples.time_s, flight.samples.angles_deg[:, 2]
        return abs(np.interp(flown.time_s - flown.time_s[0], *line) - flown.angles_deg[:, 2]).max()

    expected = simulate(
        starting_in(platform, approach(platform, TRIPLE_POLE, at_rest).state), TRIPLE_POLE
    )
    assert miss(expected) < miss(simulate(platform, TRIPLE_POLE)) / 5
    assert expected.samples.wheels_rpm[0, 2] == pytest.approx(flown.wheels_rpm[0, 2], rel=0.05)


@pytest.mark.parametrize(
    ("roll_deg", "rate_deg_s", "hit"), [(20, 20, True), (20, 0, False), (30, 0, False)]
)
def test_a_stop_on_the_way_to_the_start_is_a_danger_unless_it_lay_there(
    airbearing, roll_deg, rate_deg_s, hit
):
    small = airbearing.edited(
        manoeuvre={"start_deg": 5, "duration_s": 5}, body={"tilt_stop_deg": 30}
    )
    state = TableState(
        np.array([roll_deg, 0.0, 0]), np.array([rate_deg_s, 0.0, 0]), *np.zeros((2, 3))
    )
    assert approach(small, small.gain_sets["iae"], state).hits_stop == hit


def test_gains_without_damping_never_rest_at_the_start():
    away = TableState(np.array([0, 0, 20.0]), np.zeros(3), np.zeros(3), np.array([100.0]))
    way = approach(turntable(DELAYED), pid(1, 0, 0), away)
    assert not way.comes_to_rest
    assert (way.state.angles_deg[2], way.state.wheels_rpm[0]) == (0, 100)


def test_an_upload_is_predicted_from_the_connected_tables_wheels(slewdeck, tmp_path):
    rig = drawn("lab", 1)
    twin, gains = as_platform(rig.truth), as_gains(rig)
    idle = twin.edited(manoeuvre={"start_wheel_rpm": 0, "start_deg": 0, "target_deg": [0, 0, 20]})
    write_platform(model := tmp_path / "model.toml", idle)
    write_gains(path := tmp_path / "gains.toml", gains)
    with ServedRig(rig, 10) as served:
        predicted = slewdeck("upload", served.url, path, "--platform", model, "--json").json[
            "predicted"
        ]
    fastest = np.abs(rig.start_wheel_rpm).max()
    assert float(predicted["starts_from"].split(" at ")[1].split()[0]) == pytest.approx(
        fastest, rel=0.03
    )
    assert max(each["peak_wheel_rpm"] for each in predicted["axes"].values()) > 0.9 * fastest


def test_an_armed_table_is_predicted_with_the_integral_that_it_has():
    rig = drawn("hobby", 1)
    twin, gains = as_platform(rig.truth), as_gains(rig)
    with ServedRig(rig, 10) as served, open_link(served.url, None, "", 5) as link:
        link.aim((0, 0, 0))
        arm_and_wait(link)
        link.aim((0, 0, 90))
        began_s = link.status.time_s
        wait_for(lambda: link.status.time_s > began_s + 4 and link.gains is not None, 20)
        served.speed = 0.2
        wait_for(lambda: served.table.time_s - link.status.time_s < 0.1, 5)
        integral = served.table.table._memory.integral[2]
        state, _ = present_state(twin, link)
        old, new = predict_upload(twin, gains.but(ki=0), link, compare=True).flights
    assert state.integrals[2] == pytest.approx(integral, rel=0.25)
    assert old.gains.array == pytest.approx(gains.array)
    assert new.platform.manoeuvre.start_integral[2] == 0  # a law with no ki drops its integral


def test_a_simulator_is_predicted_from_its_start_wherever_it_is(airbearing):
    gains = airbearing.gain_sets["ise"]
    with open_link("sim://airbearing", None, "", 5) as link:
        link.place((5, 5, 100))
        expected = predict_upload(airbearing, gains, link)
    assert expected.flights[0].costs == simulate(airbearing, gains).costs
    assert "where the simulator is placed" in expected.starts_from
