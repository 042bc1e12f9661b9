"""A malformed file gets one clear line and exit code 2, or opens with what is sound in it."""

import pytest

from model.base.errors import InputError
from records.history import read_history
from records.kinds import kind_of
from records.library import list_runs
from records.settings import Settings
from tests.fuzz.malformed import CASES, TOML
from tuning.shortlist import read_shortlist

# The readers of TOML share their checks, so one of them is given every case, and the rest a few.
FEW = ("deep key", "long integer", "list of 300 levels")
NAMES = [n for n in CASES if not n.startswith(("platform", "profile")) or n.endswith(FEW)]


@pytest.mark.parametrize("name", NAMES)
def test_command_says_what_is_wrong(slewdeck, tmp_path, name):
    case = CASES[name]
    result = slewdeck(*case.command(tmp_path))
    assert result.code == case.code
    assert case.said in result.err + result.out
    if case.code:
        assert result.err.count("\n") == 1
        assert len(result.err) < 700


@pytest.mark.parametrize("name", FEW)
def test_files_that_only_the_window_reads_are_refused_alike(home, name):
    text, said = TOML[name]
    for file in ("settings.toml", "history/1.toml", "runs/1.toml", "runs/1.mcap", "list.toml"):
        (home / file).parent.mkdir(parents=True, exist_ok=True)
        (home / file).write_text(text)
    assert "set aside" in Settings().problem
    assert said in read_history()[1][0]
    assert [entry.name for entry in list_runs()] == ["1"]
    for read in (read_shortlist, kind_of):
        with pytest.raises(InputError, match=said):
            read(home / "list.toml")
