"""Poles, margins and step metrics against python-control."""

import control
import numpy as np
import pytest

from model.analysis.frequency import frequencies, law_response, phase_margin, plant_response
from model.analysis.stability import LinearLoop, is_stable
from model.laws.gains import Gains
from model.laws.law import LinearLaw
from model.laws.pid import PID
from model.simulator.simulation import simulate
from model.timeseries.metrics import measure_step

s, DT = control.tf("s"), 0.02
KP, KI, KD = 6.0, 0.8, 9.0
AXES = [(0.87, 0.059), (0.91, 0.059), (1.77, 0.0)]  # inertia and stiffness


def plant(inertia, stiffness, lag):
    return 0.147 / (inertia * s**2 + stiffness) / (lag * s + 1)


def pid(kp, ki, kd):
    return Gains(PID, ("roll", "pitch", "yaw"), ((kp, ki, kd, 0.0),) * 3)


def assert_same_poles(ours, theirs):
    distance = np.abs(ours[:, None] - theirs) / (1 + np.abs(theirs))
    assert max(distance.min(axis=0).max(), distance.min(axis=1).max()) < 1e-5


@pytest.mark.parametrize(("lag", "delay", "filter_s"), [(0, 0, 0), (0.1, 0, 0.05), (0.1, 0.08, 0)])
def test_continuous_poles_match(airbearing, lag, delay, filter_s):
    platform = airbearing.edited(wheels={"lag_s": lag}, loop={"continuous": True, "delay_s": delay})
    law = (KP + KI / s + KD * s / (filter_s * s + 1)) * control.tf(*control.pade(delay, 2))
    theirs = np.hstack([control.feedback(law * plant(*axis, lag)).poles() for axis in AXES])
    assert_same_poles(
        LinearLoop(platform).poles([LinearLaw(KP, KI, KD, False, filter_s)] * 3), theirs
    )


@pytest.mark.parametrize(("lag", "delay", "filter_s"), [(0, 0, 0), (0.1, 3, 0), (0.1, 2.25, 0.05)])
def test_sampled_poles_match(airbearing, lag, delay, filter_s):
    z, (whole, part) = control.tf([1, 0], 1, DT), divmod(delay, 1)
    kept = np.exp(-DT / filter_s) if filter_s else 0.0
    late = control.ss((1 - part + part / z) / z ** int(whole))
    law = control.ss(
        [[1, 0], [0, kept]],
        [[KI * DT, 0], [0, 1 - kept]],
        [[1, KD * kept]],
        [[KP, KD * (1 - kept)]],
        DT,
    )
    theirs = []
    for axis in AXES:
        angle = control.ss(plant(*axis, lag))
        with_rate = control.ss(angle.A, angle.B, np.vstack([angle.C, angle.C @ angle.A]), 0)
        theirs += list(control.feedback(law * with_rate.sample(DT) * late).poles())
    platform = airbearing.edited(wheels={"lag_s": lag}, loop={"delay_s": delay * DT})
    ours = np.exp(DT * LinearLoop(platform).poles([LinearLaw(KP, KI, KD, False, filter_s)] * 3))
    theirs = np.array(theirs)
    assert_same_poles(ours[np.abs(ours) > 0.01], theirs[np.abs(theirs) > 0.01])


@pytest.mark.parametrize(("share", "stable"), [(0.99, True), (1.01, False)])
def test_stability_ends_where_routh_says(airbearing, share, stable):
    edge = 0.147 * KP * KD / 1.77
    platform = airbearing.edited(loop={"continuous": True})
    assert is_stable(platform, pid(KP, share * edge, KD)) is stable


@pytest.mark.parametrize("gains", [(5, 0, 0), (0, 0, 5), (0, 0, 0), (-1, 0, 5), (1e9, 1e9, 1e9)])
def test_gains_that_cannot_settle_are_not_called_stable(airbearing, gains):
    assert not is_stable(airbearing, pid(*gains))


def test_slowest_pole_about_a_tilted_target_is_what_the_kernel_flies(airbearing):
    platform = airbearing.edited(
        body={"inertia_kg_m2": [[0.9, 0.1, 0], [0.1, 1, 0.2], [0, 0.2, 1.7]], "pendulum_nm": 0.0},
        loop={"delay_s": 0.13},
        manoeuvre={"start_deg": [20.1, 30.1, 0.1], "target_deg": [20, 30, 0], "duration_s": 60.0},
    )
    slowest = LinearLoop(platform).poles([LinearLaw(1.0, 0.0, 10.0)] * 3).real.max()
    error = simulate(platform, pid(1.0, 0.0, 10.0)).samples.angles_deg - (20, 30, 0)
    size = np.linalg.norm(error[[-251, -1]], axis=1)
    assert np.log(size[1] / size[0]) / 5 == pytest.approx(slowest, rel=0.03)


@pytest.mark.parametrize("axis", range(3))
def test_phase_margins_match(airbearing, axis):
    platform = airbearing.edited(wheels={"lag_s": 0.1}, loop={"delay_s": 0.06})
    gains = np.random.default_rng(axis).uniform((1, 0, 1), (20, 3, 20), (8, 3))
    omega = frequencies(platform)
    laws, ours = law_response(LinearLaw(*gains.T), omega), plant_response(platform, axis, omega)
    late = control.tf(*control.pade(0.06 + DT / 2, 4))
    loops = [(kp + ki / s + kd * s) * plant(*AXES[axis], 0.1) * late for kp, ki, kd in gains]
    theirs = [control.margin(loop)[1] for loop in loops]
    assert phase_margin(laws * ours) == pytest.approx(theirs, abs=0.1)
    assert phase_margin(laws, ours[None, None])[0] == pytest.approx(theirs, abs=0.1)


@pytest.mark.parametrize("size", [0.5, -2.0])
def test_step_metrics_match(size):
    time = np.linspace(0, 40, 8001)
    system = 1 / (s**2 + 0.6 * s + 1)
    theirs = control.step_info(system, time)
    ours = measure_step(time, size * (1 - control.step_response(system, time).outputs), size)
    names = {
        "rise_s": "RiseTime",
        "peak_s": "PeakTime",
        "settling_s": "SettlingTime",
        "overshoot_pct": "Overshoot",
    }
    assert [ours[name] for name in names] == pytest.approx([theirs[n] for n in names.values()])
    assert ours["reach_s"] == pytest.approx((np.pi - np.arccos(0.3)) / np.sqrt(0.91), abs=0.005)


def test_metrics_that_do_not_exist_are_none():
    time = np.linspace(0, 20, 2001)
    assert measure_step(time, np.cos(time), 1.0)["settling_s"] is None
    assert measure_step(time, np.exp(-time / 100), 1.0)["rise_s"] is None
    assert measure_step(time, np.sin(time), 0.0)["overshoot_pct"] is None
    assert measure_step(time, np.exp(-time), 1.0)["reach_s"] == pytest.approx(np.log(100), abs=0.01)


def test_stability_is_judged_at_every_target(airbearing):
    # Beyond 90° of roll, the pitch wheel turns the pitch angle the wrong way.
    free = airbearing.but(body=airbearing.body.but(tilt_stop_deg=None))
    rolled = free.edited(manoeuvre={"steps": [{"at_s": 39, "target_deg": [120, 0, 0]}]})
    assert is_stable(free, pid(KP, 0, KD))
    assert not is_stable(rolled, pid(KP, 0, KD))


@pytest.mark.parametrize(("share", "stable"), [(0.97, True), (1.03, False)])
def test_a_long_delay_ends_stability_at_the_delay_margin(airbearing, share, stable):
    margins = [control.margin((0.5 + 3 * s) * plant(*axis, 0)) for axis in AXES]
    longest = min(np.radians(phase) / omega for _, phase, _, omega in margins) - DT / 2
    late = airbearing.edited(loop={"delay_s": share * longest})
    assert is_stable(late, pid(0.5, 0, 3)) == stable
