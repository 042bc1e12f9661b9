import csv

import numpy as np
import pytest

from model.base.samples import Samples
from records.exporting.exports import write_csv

HEADER = (
    "time_s,roll_deg,pitch_deg,yaw_deg,p_deg_s,q_deg_s,r_deg_s,target_roll_deg,target_pitch_deg,"
    "target_yaw_deg,wheel_x_rpm,wheel_y_rpm,wheel_z_rpm,torque_x_nm,torque_y_nm,torque_z_nm"
)


def rows_of(samples, folder):
    write_csv(folder / "run.csv", samples)
    return list(csv.reader((folder / "run.csv").read_text().splitlines()))


def test_long_run_is_written_whole_under_the_documented_header(tmp_path):
    table = np.random.default_rng(0).normal(size=(10_003, 16))
    header, *rows = rows_of(Samples(table), tmp_path)
    assert ",".join(header) == HEADER
    np.testing.assert_allclose(np.array(rows, float), table, rtol=1e-8)


def test_no_samples_give_only_the_header(tmp_path):
    assert rows_of(Samples.blank(), tmp_path) == [HEADER.split(",")]


def test_unknown_values_are_empty_and_a_long_clock_keeps_its_milliseconds(tmp_path):
    samples = Samples.blank(1)
    samples.table[0, :4] = 4294967.295, np.inf, -0.0, -np.inf
    assert rows_of(samples, tmp_path)[1] == ["4294967.295", "", "0", *[""] * 13]


@pytest.mark.parametrize("wire", ["=SUM(A1)", "sum,a1", '"sum\na1'])
def test_signal_name_cannot_become_a_formula_or_a_column(tmp_path, wire):
    header, row = rows_of(Samples(np.zeros((1, 16)), {wire: np.array([[1.0, 2, 3]])}), tmp_path)
    assert header[16:] == ["roll_sum_a1", "pitch_sum_a1", "yaw_sum_a1"]
    assert row[16:] == ["1", "2", "3"]
