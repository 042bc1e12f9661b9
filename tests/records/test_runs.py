"""Recording and reading, against the mcap library and against files that are cut or spoilt."""

import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server
from model.base.errors import InputError
from model.base.samples import Samples
from model.config.platform import read_platform
from model.laws.gains import read_gains
from model.simulator.simulation import simulate
from model.timeseries.events import Event
from model.timeseries.run import Run
from records.history import add_upload, read_history
from records.library import add_run, list_runs, relabel, remove_run
from records.recorder import Recorder
from records.replay import Replay
from records.run_files.reader import read_run
from records.run_files.writer import RunWriter, write_run

ROOT = Path(__file__).parents[2]
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def run(airbearing):
    gains = airbearing.gain_sets["zn"]
    table = simulate(airbearing, gains, noise_seed=1).samples.table[:300]
    table[100:110, 10:13] = np.nan
    theta = np.where(np.arange(300)[:, None] % 2, [1.5, np.nan, 2.0], np.nan)
    events = Event(0.0, "gains", "PID gains", gains), Event(2.0, "stop", "STOP")
    channels = {"Température": np.linspace(20, 21, 300)}
    return Run("a run", Samples(table, {"THETA": theta}), events, airbearing, channels)


@pytest.fixture
def chunked(tmp_path, run):
    """The bytes of a file of three chunks, of ten samples each."""
    with (path := tmp_path / "whole.mcap").open("wb") as file:
        writer = RunWriter(file, "sim://", None)
        for first in (0, 10, 20):
            writer.add_samples(run.samples[first : first + 10])
            writer.flush()
        writer.finish()
    return path.read_bytes()


def test_run_comes_back_whole(tmp_path, run):
    write_run(path := tmp_path / "run.mcap", run)
    read = read_run(path)
    np.testing.assert_allclose(read.samples.table, run.samples.table, rtol=1e-8)
    np.testing.assert_array_equal(read.samples.signals["THETA"], run.samples.signals["THETA"])
    np.testing.assert_array_equal(read.channels["Température"], run.channels["Température"])
    assert (read.events, read.platform, read.warnings) == (run.events, run.platform, ())


def test_mcap_librarys_reader_opens_a_recording(slewdeck, tmp_path):
    path = tmp_path / "run.mcap"
    result = slewdeck(
        "record", "sim://airbearing?speed=20", "--seconds", 0.7, "--out", path, "--json"
    )
    with path.open("rb") as file:
        messages = list(make_reader(file, validate_crcs=True).iter_messages())
    assert {schema.encoding for schema, _, _ in messages} == {"jsonschema"}
    topics = {"/samples", "/channels", "/events", "/gains", "/platform"}
    assert {c.topic for _, c, _ in messages} == topics
    rolls = [json.loads(m.data)["roll_deg"] for _, c, m in messages if c.topic == "/samples"]
    assert rolls == read_run(path).samples.angles_deg[:, 0].tolist()
    assert len(rolls) == result.json["samples"] > 100


def test_run_written_by_another_without_chunks_opens(tmp_path):
    with (path := tmp_path / "other.mcap").open("wb") as file:
        writer = Writer(file, use_chunking=False, compression=CompressionType.NONE)
        writer.start()
        channel = writer.register_channel("/samples", "json", 0)
        for text in (b'{"yaw_deg": 5, "time_s": 2}', b'{"time_s": 1, "roll_deg": 7, "more": 0}'):
            writer.add_message(channel, 0, text, 0)
        writer.finish()
    np.testing.assert_array_equal(read_run(path).samples.angles_deg[:, 2], [np.nan, 5])


@pytest.mark.slow
def test_run_cut_at_any_byte_opens_with_what_is_intact_or_is_refused(tmp_path, chunked, run):
    counts, path = [], tmp_path / "cut.mcap"
    path.write_bytes(chunked)
    for length in reversed(range(len(chunked))):
        os.truncate(path, length)
        try:
            read = read_run(path)
        except InputError:
            counts.append(0)
            continue
        counts.append(count := len(read.samples))
        assert np.allclose(read.samples.time_s, run.samples.time_s[:count], rtol=1e-6, atol=1e-12)
        assert count == 30 or "not finished" in read.warnings[0]
    assert (counts, set(counts)) == (sorted(counts, reverse=True), {0, 10, 20, 30})


def test_spoilt_bytes_lose_their_chunk_and_never_change_a_value(tmp_path, chunked, run):
    draw, path, counts = random.Random(0), tmp_path / "spoilt.mcap", set()
    for _ in range(400):
        spoilt = bytearray(chunked)
        spoilt[draw.randrange(len(spoilt))] ^= draw.randrange(1, 256)
        path.write_bytes(spoilt)
        try:
            read = read_run(path)
        except InputError:
            continue
        rows = np.round(read.samples.time_s * 50).astype(int)
        np.testing.assert_allclose(read.samples.table, run.samples.table[rows], rtol=1e-8)
        counts.add((len(rows), bool(read.warnings)))
    assert (20, True) in counts


@pytest.mark.parametrize("seed", range(3))
def test_kill_loses_under_a_second(tmp_path, airbearing, seed):
    """The platform's clock is this process's, so it tells how much there was to record."""
    platform, path = airbearing, tmp_path / "run.mcap"
    virtual = VirtualPlatform(platform, platform.gain_sets["iae"])
    with Server(virtual, open_transport(parse_url("udpin://:0"), 2)) as server:
        server.ready.wait()
        url = server.url.replace("in:", "out:")
        words = [sys.executable, ROOT / "main.py", "record", url, "--out", path]
        with subprocess.Popen(words) as recorder:
            while not (path.exists() and path.stat().st_size):
                assert recorder.poll() is None
                time.sleep(0.02)
            time.sleep(random.Random(seed).uniform(0.5, 1.5))
            killed_s = virtual.rig.time_s
            recorder.kill()
    read = read_run(path)
    assert killed_s - read.samples.time_s[-1] < 1
    assert np.diff(read.samples.time_s) == pytest.approx(0.02)
    assert "not finished" in read.warnings[0]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no full device")
def test_full_disk_is_reported_and_never_raises_on_the_links_thread(run):
    recorder = Recorder(Path("/dev/full"), "sim://", run.platform, None)
    recorder.take(run.samples, run.events)
    recorder.close()
    recorder.take(run.samples, ())
    assert "No space left" in recorder.problem


def test_recording_says_how_uploaded_gains_were_found(tmp_path, run, airbearing):
    held = airbearing.gain_sets["zn"]
    tuned = type(held)(held.law, held.axes, held.values, {"method": "pso", "seed": 4})
    add_upload("udpout://table:1", "pso", "verified", "", tuned, None)
    recorder = Recorder(tmp_path / "run.mcap", "udpout://table:1", None, held)
    recorder.take(run.samples, ())
    recorder.close()
    assert read_run(recorder.path).gains_at(0).origin == tuned.origin


def test_newer_format_is_refused_by_name(tmp_path, chunked):
    (path := tmp_path / "new.mcap").write_bytes(
        chunked.replace(b"format\1\0\0\0" + b"1", b"format\1\0\0\0" + b"2")
    )
    with pytest.raises(InputError, match="has format 2"):
        read_run(path)


def test_library_keeps_notes_and_loses_nothing(run, home):
    path = add_run(run).path
    relabel(path, notes='naïve "quotes"\n<b>')
    assert [(e.name, e.notes) for e in list_runs()] == [("a run", 'naïve "quotes"\n<b>')]
    path.with_suffix(".toml").write_text("notes = 'precious")
    assert [e.name for e in list_runs()] == [path.stem]
    relabel(path, name="again")
    assert "precious" in path.with_suffix(".damaged").read_text()
    assert len(read_run(remove_run(path) / path.name).samples) == 300
    assert list_runs() == []


def test_replay_follows_its_speed_and_ends_at_the_end(run):
    replay = Replay(run, [])
    replay.speed = 4
    replay.advance(0.5)
    assert replay.latest(1).time_s[[0, -1]] == pytest.approx([1, 2])
    replay.advance(60)
    assert (replay.playing, replay.latest(0).time_s.tolist()) == (False, [pytest.approx(5.98)])


def test_files_of_format_1_open_whole(monkeypatch, tmp_path):
    """These are kept as they were written, for every later release to read."""
    monkeypatch.setenv("SLEWDECK_HOME", str(shutil.copytree(FORMAT_1, tmp_path / "kept")))
    platform, gains = read_platform(FORMAT_1 / "platform.toml"), read_gains(FORMAT_1 / "gains.toml")
    assert (platform.body.pendulum_nm, platform.guards.tilt_action) == (0.059, "level")
    assert (gains.of("roll")["kp"], gains.origin["method"]) == (12.54, "pso")
    (entry,) = list_runs()
    run = read_run(entry.path)
    assert (entry.name, entry.notes, run.platform, run.gains_at(0)) == (
        "First",
        "Kept.",
        platform,
        gains,
    )
    assert run.samples.angles_deg[100] == pytest.approx((-6.0924, -13.8842, -46.6746), abs=1e-3)
    assert (len(run.samples), list(run.channels), run.warnings) == (151, ["volts"], ())
    assert [(u.gains, u.previous.of("yaw")["kp"]) for u in read_history()[0]] == [(gains, 4.99)]
