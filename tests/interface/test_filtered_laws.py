"""A law whose PID is followed by a filter, and the check of a law against its linear form."""

import control
import numpy as np
import pytest

import slewdeck as api
from model.analysis.margins import MarginScreen, find_margins
from model.analysis.stability import LinearLoop
from model.laws.law import LinearLaw
from slewdeck.plugin_trials import trial
from tests.interface.conftest import EXAMPLES
from tuning.linear.analysis import closed_loop

LEAD = (EXAMPLES / "plugins" / "lead_pd.py").read_text("utf-8")
DT = 0.02
NOTCH = control.tf([1, 4, 400], [1, 28, 400])


def table(**loop):
    return api.load_platform(
        {
            "body": {"axes": ["yaw"], "inertia_kg_m2": 1.0},
            "wheels": {"max_torque_nm": 1e6},
            "loop": {"rate_hz": 1 / DT, **loop},
            "manoeuvre": {"target_deg": 0.01, "duration_s": 10.0},
        }
    )


def notched_pd():
    notch = NOTCH.sample(DT, "tustin")
    return LinearLaw(9.0, 0.0, 4.0, output_filter=(notch.num[0][0], notch.den[0][0])), notch


def has_poles(ours, theirs):
    return np.abs(ours[:, None] - theirs).min(axis=0).max() < 1e-6


@pytest.mark.parametrize("continuous", [False, True])
def test_a_notch_gives_the_poles_and_the_margin_that_python_control_finds(continuous):
    platform, (law, notch) = table(continuous=continuous), notched_pd()
    opened = control.ss([[0, 1], [0, 0]], [[0], [1]], [[9, 4]], 0)
    opened = opened * NOTCH if continuous else opened.sample(DT) * notch
    poles = LinearLoop(platform).poles([law])
    assert has_poles(poles if continuous else np.exp(poles * DT), opened.feedback().poles())
    ((margin, at),) = find_margins(platform, [law])[0].phase
    crossing = opened(1j * at if continuous else np.exp(1j * at * DT))
    assert crossing == pytest.approx(-np.exp(1j * np.radians(margin)), abs=1e-4)
    if continuous:
        assert has_poles(closed_loop(platform, 0, law).poles(), opened.feedback().poles())


def test_the_gain_margin_of_a_lead_is_where_its_flight_diverges(example_plugins):
    platform, values = table(delay_s=0.05), {"kp": 4.0, "kd": 2.0, "zero_s": 0.3, "pole_s": 0.05}
    margins = api.analyse(platform, api.make_gains("lead", yaw=values)).loops["yaw"].margins
    edge = 10 ** (min(each.margin for each in margins.gain if each.margin > 0) / 20)
    for share in (0.95, 1.05):
        scaled = {"kp": 4.0 * edge * share, "kd": 2.0 * edge * share}
        flight = api.simulate(platform, api.make_gains("lead", yaw=values | scaled))
        rates = np.abs(flight.samples.column("r_deg_s"))
        assert flight.stable == (rates[-100:].max() < rates[:100].max()) == (share < 1)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("tilt", [0, 20], ids=["apart", "coupled"])
def test_the_tuner_sees_each_candidate_s_own_filters(tilt, continuous):
    platform = api.load_platform(
        "airbearing", manoeuvre={"target_deg": [tilt, tilt, 0]}, loop={"continuous": continuous}
    )

    def lead(zero):
        sides = [zero + DT, -zero], [0.07, -0.05]
        return [LinearLaw(9.0, 0.0, 9.0, filter_s=zero / 3, output_filter=sides)] * 3

    zeros = np.array([0.0, 0.3])
    _, together = MarginScreen(platform).least(lead(zeros))
    for zero, found in zip(zeros, together, strict=True):
        alone = [each.phase[0].margin for each in find_margins(platform, lead(zero))]
        assert found == pytest.approx(np.abs(alone), abs=0.5)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("", ""), (", output_filter=lead", ""), ('0.0, values["kd"]', '0.0, 1.5 * values["kd"]')],
    ids=["sound", "no filter", "wrong kd"],
)
def test_the_check_passes_only_the_law_s_own_form(plugin_folder, slewdeck, right, wrong):
    (plugin_folder / "lead.py").write_text(LEAD.replace(right, wrong), "utf-8")
    result = slewdeck("plugins", "--check")
    assert result.code == bool(right)
    assert ("its margins would be wrong" if right else "it passed the check") in result.out


@pytest.mark.parametrize("law", ["pid", "rate"])
def test_our_own_linear_laws_pass_the_check(law):
    assert trial("law", law) == ""


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("return last.output", "pass", "must return the output"),
        ("last.given = given", "self.kp *= 2.0", "changes self.kp"),
        ("output_filter=lead", "output_filter=lead[0]", "must be (b, a)"),
        ("[pole + loop.dt,", "[0.0,", "does not begin with zero"),
        ("from typing", "import _shared\nfrom typing", "write `from . import _shared`"),
    ],
    ids=range(5),
)
def test_a_newcomer_s_slip_is_named(plugin_folder, slewdeck, right, wrong, cause):
    (plugin_folder / "_shared.py").write_text("")
    (plugin_folder / "lead.py").write_text(LEAD.replace(right, wrong), "utf-8")
    assert cause in slewdeck("plugins").out


def test_a_new_law_is_flown_before_it_has_a_gains_file(example_plugins, slewdeck):
    flown = slewdeck("simulate", "hobby", "--law", "lead", "--json").json
    expected = api.simulate("hobby", api.load_gains("hobby", law="lead"))
    assert flown["costs"]["itae"] == pytest.approx(expected.costs["itae"])
    assert "not both" in slewdeck("simulate", "hobby", "--law", "lead", "--gains", "gentle").err
    assert repr(expected.gains.law) == "<Law lead: kp, kd, zero_s, pole_s>"


def test_the_pole_of_conserved_momentum_is_shown_at_zero():
    gains = api.make_gains(yaw={"kp": 520, "ki": 1.2, "kd": 210})
    assert api.analyse(api.load_platform("hobby"), gains).rightmost_pole == "0 1/s"
