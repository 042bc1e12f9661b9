"""A short campaign of random commands and mishaps. The long one is a benchmark."""

from types import SimpleNamespace

import pytest

from hardware.connection import upload
from hardware.session.arming import Arming
from hardware.session.parameters import Parameters, Read, Write
from hardware.session.session import Session
from model.base.errors import JobError
from tests.hardware.campaign import FIRST, World, campaign


def test_no_table_is_armed_after_a_confirmed_stop_and_no_verdict_is_false():
    seen, untrue = campaign(range(60))
    assert untrue == {}
    tried = "confirmed STOPs", "armings withdrawn", "verified trials", "second callers", "targets"
    assert min(seen[each] for each in tried) >= 1


def overtaken_arm(patch):
    patch.setattr(Arming, "_may_be_outdated", lambda *_: False)


def any_caller(patch):
    patch.setattr(Session, "may_be_armed", False)


def unchecked_upload(patch):
    patch.setattr(upload, "_check", lambda *_: None)
    patch.setattr(Parameters, "write", lambda self, name, value, **_: self._offer(name, value))


@pytest.mark.parametrize(
    ("put_back", "actions", "finding"),
    [
        (overtaken_arm, "arm stop delay", "armed after a confirmed STOP"),
        (any_caller, "arm cut second_caller", "armed after a confirmed STOP"),
        (unchecked_upload, "loss upload", "gains"),
    ],
)
def test_campaign_finds_a_fault_that_is_put_back(monkeypatch, put_back, actions, finding):
    put_back(monkeypatch)
    weights = dict.fromkeys(actions.split(), 1)
    findings = (what for seed in range(500) for what in campaign([seed], weights)[1].values())
    assert finding in next(findings)


def test_time_left_of_a_trial_is_true_on_a_line_that_makes_the_upload_slow():
    world = World(0, {"target": 1})
    world.plan, table = [], world.tables[FIRST]

    def slowed(request, enough, patience_s):
        for _ in range(20 if len(table.rig.flown) > 1 else 0):  # a second, once the set is switched
            world.tick()
        return world.ask(request, enough, patience_s)

    result = upload.write_gains_verified(SimpleNamespace(ask=slowed), world.sets[1], 60)
    assert result.verified
    assert result.trial_s == pytest.approx(table.parameters.read("CTL_TRIAL"), abs=0.2)


def test_upload_gives_a_result_if_the_line_dies_as_the_trial_is_last_asked_for():
    world, failed = World(0, {"target": 1}), []
    world.plan = []

    def ask(request, enough, patience_s):
        if isinstance(request, Write) and request.name == "CTL_TICKET":
            failed.append(request)
            raise JobError("the hold is refused")
        if failed and request == Read("CTL_TRIAL"):
            world.network.loss = 1.0
        lost = "CTL_TRIAL" if failed else None
        return world.ask(request, lambda each: each.name != lost and enough(each), patience_s)

    result = upload.write_gains_verified(SimpleNamespace(ask=ask), world.sets[1])
    assert (result.verified, result.held, world.network.loss) == (False, None, 1.0)
