import pytest


def test_a_platform_with_actuator_intervals_gets_the_eight_margins(slewdeck):
    data = slewdeck("robust", "rigid-spacecraft", "--gains", "paper", "--runs", 0, "--json").json
    roll = data["axes"]["roll"]
    assert data["stable"]
    assert "outer PI" in data["loop_broken_at"]
    assert len(roll["gain_margins_db"]) == len(roll["phase_margins_deg"]) == 8
    assert roll["gain_margins_db"][0] == pytest.approx(33.47, abs=0.05)
    assert roll["phase_margins_deg"][7] == pytest.approx(64.07, abs=0.05)


def test_another_platform_says_that_its_loop_is_broken_at_the_actuator(slewdeck):
    assert "broken at the actuator" in slewdeck("robust", "airbearing", "--runs", 5).out
    data = slewdeck("robust", "airbearing", "--runs", 0, "--json").json
    assert data["margins_of"] == "actuator"
    assert len(data["axes"]["roll"]["phase_margins_deg"]) == 1


def test_an_unstable_loop_is_labelled_so(slewdeck):
    words = "robust", "airbearing", "--set", "wheels.lag_s=5", "--runs", 3
    assert "UNSTABLE" in slewdeck(*words).out
    data = slewdeck(*words, "--json").json
    assert not data["stable"]
    assert data["monte_carlo"]["pass_rate"] == 0
    assert data["monte_carlo"]["figures"]["settling_s"]["least"] is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--runs", "200001"], "200,000"),
        (["--runs", "0", "--worst", "worst.toml"], "--worst needs"),
        (["--set", "uncertainty.lag_s=[0.6,0.5]"], "reversed"),
        (["--gains", "papre"], "did you mean 'paper'"),
    ],
)
def test_bad_input_names_its_cause(slewdeck, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = slewdeck("robust", "rigid-spacecraft", *words)
    assert result.code == 2
    assert message in result.err
