"""The decoding of samples, against the mcap library and Python's own JSON."""

import json
import struct

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader

from model.base.samples import COLUMNS, Samples
from model.timeseries.run import Run
from records.run_files.reader import read_run
from records.run_files.sample_scanner import scan
from records.run_files.writer import write_run

PIECES = ['"time_s":', '"roll_deg":', '"r_deg_s":', '"x":', ",", "-", ".", "e-", "e+", "}", "null"]
PIECES += ["1", "25", "9007199254740993", "400"]


def row_of(payload):
    message = json.loads(payload)
    return [float(np.array(message.get(name), float)) for name in COLUMNS]


def record(payload, channel=1):
    return struct.pack("<BQHIQQ", 5, 22 + len(payload), channel, 0, 0, 0) + payload


def test_a_long_run_is_read_to_the_last_bit(tmp_path):
    random = np.random.default_rng(0)
    table = random.normal(size=(20_000, 16)) * 10.0 ** random.integers(-15, 18, (20_000, 16))
    table[random.random(table.shape) < 0.1] = np.nan
    table[:, 0] = 8900 + np.cumsum(np.full(20_000, 0.01))  # some need more than 53 bits
    write_run(tmp_path / "long.mcap", Run("long", Samples(table)))
    with (tmp_path / "long.mcap").open("rb") as file:
        rows = [row_of(each.data) for *_, each in make_reader(file).iter_messages(["/samples"])]
    np.testing.assert_array_equal(read_run(tmp_path / "long.mcap").samples.table, rows)


def test_only_whole_samples_on_the_right_channel_are_taken():
    ours, timeless = b'{"time_s":1.5,"yaw_deg":-2e-05}', b'{"yaw_deg": 2}'
    others = record(timeless) + record(ours, channel=257) + record(ours)[:-1]
    table, rest = scan(record(ours) + others, 1)
    np.testing.assert_array_equal(table, [row_of(ours)])
    assert rest == others


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=7), st.binary(max_size=12))
def test_a_message_is_read_rightly_or_left_whole(pieces, junk):
    payload = ('{"time_s":1' + "".join(pieces) + "}").encode()
    table, rest = scan(record(payload) + junk, 1)
    assert rest == (junk if len(table) else record(payload) + junk)
    if len(table):
        row = np.array(row_of(payload))
        row[np.abs(row) > 1e39] = np.nan
        row[0] *= abs(row[0]) >= 1e-39
        np.testing.assert_array_equal(table, [row])
