"""An acceptance test of a table. It arms the table and moves it, so clear the space around it.

    TABLE_URL=serial:///dev/ttyUSB0:115200 TABLE_PLATFORM=twin.toml pytest -x test_table.py

Without TABLE_URL it tests the simulator. TABLE_PROFILE names a profile, and TABLE_GAINS names the
gains to try in place of the platform's starting gains. The table needs a trial mode, and it ends
with the gains that it began with. Set the limits below to what your lab demands.
"""

import os

import numpy as np
import pytest

import slewdeck

PLATFORM = os.environ.get("TABLE_PLATFORM")
URL = os.environ.get("TABLE_URL", f"sim://{PLATFORM or 'airbearing'}?speed=20")

# These suit the simulated table, whose published gains overshoot by 31 % and end 0.4° away.
LEAST_RATE_HZ = 20.0
MOST_LOSS_PCT = 2.0
MOST_ANGLE_NOISE_DEG = 0.2
MOST_RATE_NOISE_DEG_S = 0.3
MOST_OVERSHOOT_PCT = 40.0
MOST_FINAL_ERROR_DEG = 1.0
MOST_MISS = 0.05  # The rms difference from the prediction may be this share of the largest step.


@pytest.fixture(scope="module")
def connection():
    """Connect once, since opening a serial port restarts many boards."""
    with slewdeck.connect(URL, PLATFORM, os.environ.get("TABLE_PROFILE")) as table:
        assert table.platform, "set TABLE_PLATFORM to the table's platform file"
        yield table


@pytest.fixture
def table(connection):
    """Give STOP after each test, whether it passed or not."""
    yield connection
    connection.stop()


@pytest.fixture
def gains_on_trial(table):
    """Upload the gains on trial. If this program dies, the table goes back by itself."""
    gains = slewdeck.load_gains(table.platform, os.environ.get("TABLE_GAINS"))
    table.upload(gains, trial_s=600)
    yield gains
    table.stop()
    table.revert()


@pytest.fixture(scope="module")
def signs(connection):
    """Check the signs once. No manoeuvre is flown unless they are right."""
    return connection.check_signs()


def test_link_is_fast_and_loses_little(table):
    """The rate is by the table's clock, and the loss is of frames."""
    samples = table.record(3.0).samples
    assert (len(samples) - 1) / samples.duration_s >= LEAST_RATE_HZ
    assert table.status.loss_pct <= MOST_LOSS_PCT


def test_motors_and_sensors_have_the_right_signs(signs):
    """Each axis follows its target, and its gyro and its encoder agree."""
    assert signs.passed, signs.faults


@pytest.mark.usefixtures("signs")  # The simulator shows no noise until it has first been armed.
def test_sensors_are_quiet_at_rest(table):
    """The noise is measured with the table disarmed."""
    samples, free = table.record(5.0).samples, table.platform.axis_indices

    def noise(values):
        # Differences leave out a slow drift or swing, and have twice the noise's variance.
        return np.diff(values[:, free], axis=0).std(axis=0).max() / np.sqrt(2)

    assert noise(np.unwrap(samples.angles_deg, period=360, axis=0)) <= MOST_ANGLE_NOISE_DEG
    assert noise(samples.rates_deg_s) <= MOST_RATE_NOISE_DEG_S


def test_gains_go_on_trial(table, gains_on_trial):
    """The table holds the new gains, as float32, and counts down."""
    assert table.gains.array == pytest.approx(gains_on_trial.array, rel=1e-6)
    assert table.trial_left_s > 0


def test_manoeuvre_keeps_to_its_limits_and_its_prediction(table, signs, gains_on_trial, tmp_path):
    """No guard trips, each step keeps to the limits, and the model predicts it."""
    assert signs.passed, "the signs are wrong, so nothing was flown"
    table.arm()
    run = table.fly(path=tmp_path / "manoeuvre.mcap")
    assert [event.text for event in run.events if event.kind == "warning"] == []
    for compared in table.compare(run):
        step = compared.step
        for axis, metrics in step.axes.items():
            assert metrics["overshoot_pct"] <= MOST_OVERSHOOT_PCT, axis
            assert metrics["steady_error_deg"] <= MOST_FINAL_ERROR_DEG, axis
        size_deg = np.nanmax(np.abs(step.target_deg - step.start_deg))
        assert compared.rms_deg <= MOST_MISS * size_deg, str(compared)


def test_stop_is_confirmed(table, signs):
    """`stop` raises unless the table itself shows that it is disarmed."""
    assert signs.passed, "the signs are wrong, so nothing was armed"
    table.arm()
    assert table.armed
    table.stop()
    assert not table.armed
