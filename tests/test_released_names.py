"""A program that was written against a release goes on working."""

import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

from resources.moved_modules import MOVED

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


def test_every_released_name_is_found_at_its_released_path():
    lines = (FIXTURES / "released-names.txt").read_text("utf-8").splitlines()
    missing = []
    for path, *names in (line.split() for line in lines if not line.startswith("#")):
        module = importlib.import_module(path.removesuffix(":"))
        for name in names:
            try:
                functools.reduce(getattr, name.split("."), module)
            except AttributeError:
                missing.append(f"{path} {name}")
    assert not missing


def test_an_old_path_gives_the_very_module_at_the_new_one():
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)
        assert sys.modules[new].__spec__.name == new


def test_a_script_of_the_release_runs_unchanged(tmp_path):
    done = subprocess.run(
        [sys.executable, FIXTURES / "released_script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "the released names work\n", done.stderr
