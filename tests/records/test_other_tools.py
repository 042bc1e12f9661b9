"""Runs as other MCAP tools read them, and as they write them again."""

import json

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer

from model.base.samples import Samples
from model.timeseries.events import Event
from model.timeseries.run import Run
from records.run_files.reader import read_run
from records.run_files.writer import write_run
from tests.fuzz import malformed


@pytest.fixture
def path(tmp_path, airbearing):
    table = np.random.default_rng(0).normal(size=(200, 16))
    table[:, 0] = np.arange(200) // 2 / 50  # each time comes twice
    signals = {"THETA": table[:, 1:4], "SIGMA": table[:, 4:7]}
    samples = Samples(table, signals, {"Supply (V)": table[:, 7]})
    events = Event(0.0, "gains", "PID gains", airbearing.gain_sets["zn"]), Event(1.0, "stop", "S")
    write_run(tmp_path / "run.mcap", Run("run", samples, events, airbearing, source="sim://"))
    read = read_run(tmp_path / "run.mcap")
    np.testing.assert_allclose(read.samples.signals["SIGMA"], signals["SIGMA"], rtol=1e-8)
    return tmp_path / "run.mcap"


def check_as_foxglove_does(schema):
    """The rules of parseJsonSchema.ts in Foxglove's and Lichtblick's mcap-support package."""
    if schema["type"] == "array":
        schema = schema["items"]
    assert schema["type"] in ("boolean", "string", "number", "integer", "object")
    if schema["type"] == "object":
        for field in schema["properties"].values():
            check_as_foxglove_does(field)


def test_every_schema_is_one_that_foxglove_takes_and_names_the_channels(path):
    with path.open("rb") as file:
        stored = make_reader(file).get_summary().schemas.values()
    schemas = {each.name: json.loads(each.data) for each in stored}
    assert len(schemas) == 6
    for schema in schemas.values():
        assert schema["type"] == "object"
        check_as_foxglove_does(schema)
    assert "Supply (V)" in schemas["slewdeck.channels"]["properties"]["values"]["properties"]


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.LZ4},
        {"compression": CompressionType.LZ4, "chunk_size": 300, "enable_crcs": False},
        {"compression": CompressionType.NONE},
        {"chunk_size": 1},
        {"use_chunking": False, "enable_data_crcs": True},
        {"index_types": IndexType.NONE, "repeat_channels": False, "use_statistics": False},
    ],
    ids=str,
)
def test_run_that_the_mcap_library_has_written_again_opens_whole(path, options):
    with path.open("rb") as file, (copy := path.with_name("copy.mcap")).open("wb") as out:
        reader, writer, channels = make_reader(file), Writer(out, **options), {}
        writer.start()
        for _, channel, message in reader.iter_messages():
            if channel.topic not in channels:
                channels[channel.topic] = writer.register_channel(channel.topic, "json", 0)
            writer.add_message(channels[channel.topic], message.log_time, message.data, 0)
        for each in reader.iter_metadata():
            writer.add_metadata(each.name, each.metadata)
        writer.add_attachment(0, 0, "notes.txt", "text/plain", b"notes")
        writer.finish()
    ours, theirs = read_run(path), read_run(copy)
    np.testing.assert_equal(vars(theirs.samples), vars(ours.samples))
    assert (theirs.events, theirs.platform) == (ours.events, ours.platform)
    assert (theirs.source, theirs.warnings) == ("sim://", ())


def test_a_bad_message_loses_only_itself_and_nan_is_an_unknown_value(tmp_path):
    messages = [
        ("/samples", '{"time_s": 2, "yaw_deg": NaN, "roll_deg": 3}'),
        ("/samples", '{"time_s": 3, "yaw_deg": [}'),
        ("/events", '{"kind": "stop"}'),
        malformed.event_at(1),
    ]
    (path := tmp_path / "run.mcap").write_bytes(malformed.run(messages))
    run = read_run(path)
    np.testing.assert_equal(run.samples.table[100:, :4], [[2, 3, np.nan, np.nan]])
    assert run.events == (Event(1, "stop", "STOP"),)
    assert run.warnings[0].endswith(": 1")
    assert run.warnings[1] == "1 of its 2 /events messages could not be read: 'time_s' is missing"


def test_the_most_compressible_run_of_our_own_is_not_taken_for_a_bomb(tmp_path):
    samples = Samples.blank(400).with_columns({"time_s": np.arange(400.0)})
    samples = samples.with_columns({f"{n:0120}": np.zeros(400) for n in range(1000)})
    write_run(path := tmp_path / "run.mcap", Run("still", samples))
    run = read_run(path)
    assert (len(run.samples), len(run.channels), run.warnings) == (400, 1000, ())
