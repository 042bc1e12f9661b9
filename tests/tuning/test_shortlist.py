import pytest

from model.base.errors import InputError
from model.laws.gains import write_gains
from model.simulator.simulation import simulate
from tuning.problem.job import TuningJob
from tuning.shortlist import MOST_CANDIDATES, mix, read_shortlist, write_shortlist
from tuning.tuner import tune


@pytest.fixture(scope="module")
def candidates(airbearing):
    limited, start = airbearing.edited(limits={"overshoot_pct": 30.0}), airbearing.gain_sets["iae"]
    found = [
        tune(TuningJob(airbearing, "gso", evaluations=3000)),
        tune(TuningJob(limited, "pso", None, "iae", 4, 128, 2.0, "worst", start)),
        tune(TuningJob(airbearing, "zn")),
    ]
    return [*found, mix(found[0].job, dict(zip(airbearing.axes, found, strict=True)))]


def test_mix_takes_each_axis_from_its_candidate_and_is_flown(airbearing, candidates):
    *sources, mixed = candidates
    assert mixed.gains.values == tuple(each.gains.values[i] for i, each in enumerate(sources))
    assert mixed.cost == pytest.approx(simulate(airbearing, mixed.gains).costs["itae"])


def test_saved_results_open_as_they_were(candidates, tmp_path):
    write_shortlist(tmp_path / "results.toml", candidates)
    for opened, saved in zip(read_shortlist(tmp_path / "results.toml"), candidates, strict=True):
        assert (opened.label, opened.design) == (saved.label, saved.design)
        assert (opened.summary(), opened.gains.origin) == (saved.summary(), saved.gains.origin)


def test_list_too_long_to_open_again_is_not_saved(candidates, tmp_path):
    with pytest.raises(InputError, match="at most 200"):
        write_shortlist(tmp_path / "results.toml", candidates[:1] * (MOST_CANDIDATES + 1))


def test_another_kind_of_file_is_refused(candidates, tmp_path):
    write_gains(tmp_path / "gains.toml", candidates[0].gains)
    with pytest.raises(InputError, match="no tuning results"):
        read_shortlist(tmp_path / "gains.toml")
