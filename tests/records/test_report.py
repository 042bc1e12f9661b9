"""What leaves the station keeps its values, and a user's text stays text."""

import base64
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

from model.laws.gains import write_gains
from model.simulator.simulation import simulate
from model.timeseries.events import Event
from model.timeseries.run import Run
from model.timeseries.steps import find_steps
from records.exporting.exports import export_run
from records.exporting.report import write_report

NASTY = '<script>alert(1)</script> $\\frac{ */ ??/\n#error "x" \\'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def gains(airbearing):
    return replace(airbearing.gain_sets["iae"], origin={"method": "pso", NASTY: NASTY})


@pytest.fixture
def run(airbearing, gains):
    events = Event(0.0, "gains", "PID gains", gains), Event(1.0, "warning", NASTY)
    samples = simulate(airbearing, gains).samples
    channels = {"=1+1": samples.time_s, "roll_deg": -samples.time_s}
    return Run(NASTY, samples, events, airbearing.but(name=NASTY), channels, source=NASTY)


def test_report_is_one_file_in_which_text_stays_text(tmp_path, run):
    write_report(path := tmp_path / "report.html", run, find_steps(run), notes=NASTY)
    page = Page(path.read_text("utf-8"))
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.text.count(NASTY) >= 7
    for figure in ("12.54", "pso", "15.9 %", "predicted 30.75"):
        assert figure in page.text
    pictures = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    svgs = [ElementTree.fromstring(base64.b64decode(p.partition("base64,")[2])) for p in pictures]
    assert [svg.tag.rpartition("}")[2] for svg in svgs] == ["svg", "svg"]


def test_report_gives_each_change_of_gains_once_however_late(tmp_path, run, gains, airbearing):
    read_again = [Event(2.0, "gains", "PID gains", gains)] * 120
    late = Event(30.0, "gains", "PID gains", airbearing.gain_sets["zn"])
    run = replace(run, events=(*run.events, *read_again, late))
    write_report(path := tmp_path / "report.html", run, [])
    text = Page(path.read_text("utf-8")).text
    assert re.findall(r"Gains from ([\d.]+) s", text) == ["0.00", "30.00"]
    assert "Further events that are not shown: 23." in text


def test_matlab_file_has_every_column_under_a_name_of_its_own(tmp_path, run):
    export_run(path := tmp_path / "run.mat", run)
    columns = loadmat(path)
    np.testing.assert_array_equal(columns["roll_deg"][:, 0], run.samples.angles_deg[:, 0])
    assert (columns["c_1_1"][-1, 0], columns["roll_deg_2"][-1, 0]) == (40, -40)


@pytest.mark.parametrize(("name", "opening"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml")])
def test_plain_channels_are_plotted_whatever_their_names(tmp_path, run, name, opening):
    run.samples.table[:, 1:] = np.nan
    export_run(tmp_path / name, replace(run, channels={"$\\frac{$ 温度": run.samples.time_s}))
    assert (tmp_path / name).read_bytes().startswith(opening)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_header_compiles_to_the_same_gains(tmp_path, slewdeck, gains):
    write_gains(tmp_path / "gains.toml", gains.but(ki=-1e-7))
    assert slewdeck("export", tmp_path / "gains.toml", "--out", tmp_path / "gains.h").code == 0
    check = "ROLL_KP == 12.54f && 0-YAW_KI == 1e-7f && CTL_LAW == 0"
    (tmp_path / "main.c").write_text(
        f'#include "gains.h"\nint main(void) {{ return !({check}); }}\n'
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"], check=False).returncode == 0


def test_analyze_measures_a_simulated_csv_and_spares_its_input(tmp_path, slewdeck):
    slewdeck("simulate", "airbearing", "--gains", "ise", "--csv", path := tmp_path / "run.csv")
    found = slewdeck("analyze", path, "--json").json
    assert (found["samples"], found["duration_s"]) == (2001, 40)
    assert [step["reach_s"] for step in found["steps"]] == pytest.approx([2.76, 2.46, 6.22])
    assert slewdeck("analyze", path, "--csv", path).code == 2
