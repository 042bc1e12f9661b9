"""The logs come from `tables`, a simulator that shares nothing with the product."""

import re
from dataclasses import replace

import numpy as np
import pytest

from model.base.errors import InputError, JobError
from model.base.samples import TORQUES, WHEELS, Samples
from model.simulator.simulation import simulate
from model.timeseries.run import Run
from tests.tuning.tables import base_for, drawn, flown, steps, without
from tuning.identification.excitation import excitation
from tuning.identification.fitting import parameters
from tuning.identification.identify import identify

TABLE = drawn(3)


@pytest.fixture(scope="module")
def log():
    return flown(TABLE, steps(3), seed=3)


@pytest.fixture(scope="module")
def base(airbearing):
    return base_for(TABLE, airbearing)


def negated(run, columns):
    table = run.samples.table.copy()
    table[:, columns] *= -1
    return Run(run.name, Samples(table))


def left_out(twin):
    note = "".join(note for note in twin.notes if "pushed" in note)
    return [tuple(map(float, span)) for span in re.findall(r"from ([\d.]+) to ([\d.]+) s", note)]


@pytest.mark.slow
def test_eight_drawn_tables_come_back_within_their_stated_uncertainty():
    """The benchmark identification has twenty."""
    found, misses = 0, []
    for seed in range(8):
        table = drawn(seed)
        twin = identify([flown(table, steps(seed), 30, seed)])
        body = twin.platform.rigid[0]
        inertia = np.abs(body.inertia.diagonal() / table.inertia.diagonal() - 1).max()
        found += inertia < 0.02 and abs(body.pendulum_nm / table.weight[2] - 1) < 0.05
        places, true = (
            parameters.INERTIA + parameters.WEIGHT,
            [*table.inertia.diagonal(), *table.weight],
        )
        misses.append((twin.figures[places] - true) / twin.sigmas[places])
    assert found == 8
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 2  # 1 if the sigmas are exact


def test_with_the_gains_the_loop_is_found_too(log, base):
    twin = identify([log], base, TABLE.gains)
    body, wheels = twin.platform.rigid
    assert wheels.command_gain == pytest.approx([TABLE.gain] * 3, rel=0.01)
    assert wheels.friction_nms == pytest.approx(TABLE.friction, rel=0.05)
    assert body.imbalance_nm == pytest.approx(TABLE.weight[:2], rel=0.05)
    assert twin.platform.loop.delay_s * TABLE.rate_hz == pytest.approx(TABLE.delay_steps, abs=0.2)
    assert twin.platform.sensors.angle_noise_deg == pytest.approx(0.1, rel=0.1)
    assert twin.held_back.rms_deg == pytest.approx([0.1] * 3, rel=0.15)
    assert not twin.doubt


@pytest.mark.parametrize("missing", ["wheels", "torques"])
def test_either_wheel_speeds_or_torques_are_enough(log, base, missing):
    twin = identify([without(log, missing)], base)
    assert twin.figures[parameters.INERTIA] == pytest.approx(TABLE.inertia.diagonal(), rel=0.02)
    assert twin.figures[parameters.PENDULUM] == pytest.approx(TABLE.weight[2], rel=0.05)
    assert any("were not fitted" in note for note in twin.notes)


def test_attitude_alone_gives_ratios_and_says_so(log, base):
    twin = identify([without(log, "wheels", "torques", "rates")], base, TABLE.gains)
    ratios = (
        twin.figures[[*parameters.INERTIA, parameters.PENDULUM]] / twin.figures[parameters.GAIN[0]]
    )
    true = np.append(TABLE.inertia.diagonal(), TABLE.weight[2]) / TABLE.gain
    assert ratios == pytest.approx(true, rel=0.03)
    assert any("cannot be separated from the command gain" in note for note in twin.notes)


def test_a_push_is_left_out_and_located():
    def push(time):
        return np.full(3, 0.3 * TABLE.max_torque * (26 < time < 27))

    twin = identify([flown(TABLE, steps(3), push=push)])
    assert twin.figures[parameters.INERTIA] == pytest.approx(TABLE.inertia.diagonal(), rel=0.01)
    ((start, end),) = left_out(twin)
    assert 24.5 < start < 26
    assert 27 < end < 28.5


def test_an_axis_that_never_moves_is_reported_not_fitted():
    balanced = replace(TABLE, inertia=np.diag(TABLE.inertia.diagonal()), weight=np.zeros(3))
    with pytest.raises(JobError, match="too little excitation: roll and pitch moved by less"):
        identify([flown(balanced, steps(1, size_deg=(0, 0, 20)), 20)])


@pytest.mark.parametrize("columns", [[WHEELS], [WHEELS, TORQUES]])
def test_a_reversed_sign_is_named(log, columns):
    for each in columns:
        log = negated(log, each)
    with pytest.raises(JobError, match="signs"):
        identify([log])


@pytest.mark.parametrize(
    ("missing", "need"),
    [
        (["torques"], "--wheel-inertia"),
        (["torques", "wheels"], "--gains"),
        (["torques", "wheels", "targets"], "targets"),
    ],
)
def test_what_a_log_lacks_is_asked_for(log, missing, need):
    with pytest.raises(InputError, match=need):
        identify([without(log, *missing)])


def test_a_fit_can_be_cancelled(log):
    with pytest.raises(JobError, match="cancelled"):
        identify([log], advance=lambda done, total: done < 2)


def test_the_excitation_shrinks_to_fit_a_tight_tilt_stop(airbearing):
    tight = airbearing.edited(body={"tilt_stop_deg": 8}, manoeuvre={"start_deg": [0, 0, -10]})
    gains = airbearing.gain_sets["itae"]
    angles = simulate(tight.but(manoeuvre=excitation(tight, gains)), gains).samples.angles_deg
    assert 2 < np.abs(angles[:, :2]).max() < 0.7 * 8
