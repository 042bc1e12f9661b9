"""The calculations of an autotune, on the separate imperfect simulator and on closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from model.base.samples import Samples
from model.config.platform import Platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.simulator.table_state import state_after
from model.timeseries.events import Event
from model.timeseries.run import Run
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_gains, as_platform, as_run
from tuning.autotune.anti_windup import safe_if_winding_up, shows_anti_windup
from tuning.autotune.caution import Caution, Ceiling, caution_for
from tuning.autotune.design import design_gains
from tuning.autotune.response import measure_response
from tuning.autotune.scoring import predicted_score, score, wander_in
from tuning.autotune.steering import Chirp, GrowingSteps, Unloading, chirp_band
from tuning.identification.identify import identify
from tuning.identification.refit import refit

LEVEL = np.zeros(3)


def hold(table, seconds, target=LEVEL):
    return as_run(table.fly(seconds, target)).samples


def steer(table, steering, seconds=np.inf, every_s=0.04):
    began, flown = table.time_s, [hold(table, every_s)]
    while (now := table.time_s - began) < seconds:
        if (target := steering.target(now, flown[-1])) is None:
            break
        flown.append(hold(table, every_s, target))
    return Samples.joined(flown)


def under(gains, samples):
    return Run("log", samples, (Event(samples.time_s[0], "gains", "", gains),))


@pytest.fixture(scope="module")
def turntable():
    """A rig with its excitation, its chirp, and the twin that is fitted to those."""
    rig = drawn("hobby", 0)
    table, sheet, gains = Table(rig), as_platform(rig.sheet), as_gains(rig)
    steps = GrowingSteps(sheet, gains, LEVEL, hold(table, 2))
    stepped = steer(table, steps)
    chirp = steer(table, Chirp(sheet, gains, LEVEL, steps.sizes, 50.0))
    twin = identify([under(gains, Samples.joined([stepped, chirp]))], sheet)
    return rig, under(gains, chirp), twin, state_after(hold(table, 6), twin.platform, gains)


def test_steps_grow_only_as_far_as_there_is_room():
    rig = drawn("lab", 1)

    def rounds(guards):
        sheet, table = as_platform(rig.sheet).edited(guards=guards), Table(rig)
        steps = GrowingSteps(sheet, as_gains(rig), LEVEL, hold(table, 2))
        flown = steer(table, steps, every_s=0.2)
        thirds = np.array_split(np.abs(flown.targets_deg[:, 0]), 3)
        return [each[5:-5].max() for each in thirds], np.abs(flown.rates_deg_s).max()

    (free, _), (cramped, fastest) = rounds({}), rounds({"rate_deg_s": 6.0})
    assert free == pytest.approx([3, 6.6, 10])
    assert cramped[0] == pytest.approx(3)
    assert cramped[2] < 5
    assert fastest < 6


def test_the_measured_response_is_that_of_an_inertia():
    """A torque wheel gives rate per command k / (J·s), late by its lag, the delay and the hold."""
    rig = drawn("lab", 1)
    table, truth, gains = Table(rig), as_platform(rig.truth), as_gains(rig)
    hold(table, 8)
    rate_hz, parts = rig.electronics.rate_hz, rig.parts
    chirp = steer(table, Chirp(truth, gains, LEVEL, np.array([10.0, 10, 15]), rate_hz))
    run, band = under(gains, chirp), chirp_band(truth, rate_hz)
    yaw = measure_response(run, truth, band)["yaw"]
    s, late_s = 1j * yaw.omega, rig.electronics.delay + 0.5 / rate_hz
    strength = rig.electronics.command_gain * parts.strength[2] / parts.inertia[2, 2]
    expected = np.degrees(strength) / s * np.exp(-s * late_s) / (parts.motor_lag * s + 1)
    middle = (yaw.omega > 3) & (yaw.omega < 20)
    assert np.abs(yaw.measured / expected - 1)[middle].max() < 0.15
    assert yaw.coherence[middle].min() > 0.9
    assert yaw.checked_up_to > 25

    late = measure_response(run, truth.edited(loop={"delay_s": truth.loop.delay_s + 0.06}), band)
    assert 4 < late["yaw"].checked_up_to < 12  # 0.06 s is 23° at 6.7 rad/s
    assert min(omega for omega, _ in late["yaw"].disagreements()) > late["yaw"].checked_up_to


def test_leaning_the_other_way_gives_the_wheels_their_room_back():
    rig = drawn("lab", 1).changed(weight=np.array([0.0, 0.0, 0.02]))
    twin = as_platform(rig.truth).edited(body={"pendulum_nm": 0.02, "imbalance_nm": [0, 0]})
    table = Table(rig)
    as_found = hold(table, 8)
    first = twin.wheel_speeds_in(as_found)[-1]
    hold(table, 25, [10, -8, 0])
    filled = np.abs(twin.wheel_speeds_in(hold(table, 5))[-1] - first).max()
    unloading = Unloading(twin, LEVEL, as_found)
    left = np.abs(twin.wheel_speeds_in(steer(table, unloading, 45, 0.2))[-1] - first).max()
    assert unloading.is_done
    assert left < 0.15 * filled


def test_the_score_of_a_decaying_swing_is_its_closed_form():
    body = {"axes": ["yaw"], "inertia_kg_m2": 1.0}
    sections = {"body": body, "wheels": {"max_torque_nm": 1.0}}
    rig = Platform.parse(sections | {"manoeuvre": {"target_deg": 170, "duration_s": 20}}, "a rig")
    time, gains = np.arange(2001) / 100, Gains.from_array(LAWS["pid"], ["yaw"], np.ones((1, 4)))

    def scored(error, wander=0.0):
        angles = (170 * (1 - error) + 180) % 360 - 180
        samples = Samples.blank(2001).with_columns({"time_s": time, "yaw_deg": angles})
        return score(samples, rig, gains, wander)

    assert scored(np.exp(-time)).itae == pytest.approx(np.radians(170), rel=1e-3)  # ∫t·e^−t = 1
    damped = np.exp(-time / 2) * (np.cos(time) + np.sin(time) / 2)
    assert scored(damped).overshoot_pct["yaw"] == pytest.approx(100 * np.exp(-np.pi / 2), abs=0.1)
    still, offset = scored(0 * time + 1e-9), scored(0 * time + 0.3 / 170)
    assert wander_in([(offset, still)]) == pytest.approx([0.3])
    mean_size = np.radians(0.3) * np.sqrt(2 / np.pi)
    assert scored(0 * time + 1e-9, 0.3).itae == pytest.approx(mean_size * 20**2 / 2, rel=1e-3)


def test_a_design_keeps_to_its_ceiling_and_its_ripple(turntable):
    rig, _, twin, state = turntable

    def designed(**caution):
        return design_gains(twin, as_gains(rig), state, Caution(**caution), lambda _: True)

    def ripple_pct(design):
        log = Table(rig, design.gains.by_axis()).fly(20, 0.0)
        return 100 * log["command_yaw"][250:].std() / rig.electronics.output_limit

    free, slow, quiet = (
        designed(),
        designed(ceilings=(Ceiling("yaw", 4.0, 1.0),)),
        designed(ripple_pct=2),
    )
    assert max(each.frequency for each in free.margins["yaw"].phase) > 8
    assert max(each.frequency for each in slow.margins["yaw"].phase) == pytest.approx(4, rel=0.05)
    assert ripple_pct(quiet) < 3.5 < 5 < ripple_pct(free)


def test_gains_that_oscillated_are_followed_by_weaker_ones(turntable):
    rig, chirp, twin, state = turntable
    responses = measure_response(chirp, twin.platform, chirp_band(twin.platform, 50.0))

    def kd(failed):
        caution = caution_for(twin.platform, responses, failed)
        gains = design_gains(twin, as_gains(rig), state, caution, lambda _: True).gains
        return gains, gains.of("yaw")["kd"]

    first, bold = kd([])
    assert kd([(first, 30.0)])[1] == pytest.approx(0.25 * bold, rel=0.15)


@pytest.mark.slow
def test_a_refit_finds_a_delay_that_the_twin_has_wrong():
    rig = drawn("lab", 1)
    truth, table = as_platform(rig.truth), Table(rig)
    bold = Gains.from_array(LAWS["pid"], rig.axes, as_gains(rig).array * [16, 16, 5, 1])
    run = as_run(table.fly(30, rig.steps()))
    twin = identify([under(as_gains(rig), run.samples)], as_platform(rig.sheet))
    wrong = twin.platform.edited(loop={"delay_s": twin.platform.loop.delay_s + 0.03})
    table.set_gains(bold.by_axis())
    flown = Samples.joined([hold(table, 4), hold(table, 4, [2, -2, 3]), hold(table, 4)])
    refined = refit(replace(twin, platform=wrong), [under(bold, flown)]).platform

    def lateness_s(platform):
        return platform.loop.delay_s + np.mean(platform.wheels.lag_s)

    assert lateness_s(refined) == pytest.approx(lateness_s(truth), abs=0.012)


@pytest.mark.slow
def test_a_refit_finds_the_output_at_which_the_firmware_holds_its_integral():
    rig = drawn("lab", 5)
    table, target = Table(rig), rig.sheet["manoeuvre"]["target_deg"]
    excitation = under(as_gains(rig), as_run(table.fly(30, rig.steps())).samples)
    twin = identify([excitation], as_platform(rig.sheet))
    values = [[47e3, 39e3, 16e3, 0], [46e3, 48e3, 20e3, 0], [27e3, 320, 13e3, 0]]
    bold = Gains.from_array(LAWS["pid"], rig.axes, np.array(values))
    table.set_gains(bold.by_axis())
    resting, stepping = hold(table, 15)[-700:], hold(table, 15, target)
    run = under(bold, Samples.joined([resting, stepping]))
    run = replace(run, events=(*run.events, Event(stepping.time_s[0], "manoeuvre", "")))
    refined = refit(twin, [run]).platform
    assert refined.loop.anti_windup_limit == pytest.approx(rig.electronics.output_limit, rel=0.1)

    stepping = stepping.with_columns({"time_s": stepping.time_s - stepping.time_s[0]})
    state = state_after(resting, refined, bold)
    predicted = predicted_score(refined, bold, state, stepping.time_s).overshoot_pct
    assert predicted == pytest.approx(score(stepping, refined, bold).overshoot_pct, abs=5)


def test_gains_that_need_anti_windup_lose_ki_until_they_are_safe_without_it():
    rig = drawn("pyramid", 6)
    truth = as_platform(rig.truth)
    needy = Gains.from_array(LAWS["pid"], rig.axes, np.tile([9000.0, 8000, 4400, 0], (3, 1)))
    safer = safe_if_winding_up(truth, needy)
    unprotected = rig.changed(output_limit=np.inf)  # its integral is held only at that limit

    def largest_tilt(gains):
        flown = hold(Table(unprotected, gains.by_axis()), 15, truth.manoeuvre.target_deg)
        return np.abs(flown.angles_deg[:, :2]).max()

    assert largest_tilt(safer) < 27 < largest_tilt(needy)
    assert np.array_equal(safer.array[:, ::2], needy.array[:, ::2])
    assert shows_anti_windup(truth, needy, flown_over_predicted=1.1)
    assert not shows_anti_windup(truth, needy, flown_over_predicted=3.0)
    assert not shows_anti_windup(truth, as_gains(rig), flown_over_predicted=1.0)
