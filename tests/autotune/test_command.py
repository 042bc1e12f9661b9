"""The autotune command from end to end, and its prompt for a table that takes no gains."""

import io
import signal
import sys

import pytest

from hardware.safety.rules import wait_for
from slewdeck.autotuning.recovery import RecoveryNote, read_note
from tests.autotune.scenes import files_for, flies, has_own_gains, served
from tests.rigs.catalogue import drawn
from tests.rigs.logs import as_gains

RIG = drawn("hobby", 0)


def test_a_table_is_left_disarmed_with_gains_that_flew_better(slewdeck, tmp_path):
    with served(RIG, "text") as server:
        done = slewdeck(*files_for(server, tmp_path), "--out", tmp_path / "found", "--json")
        found = done.json
        assert (done.code, found["kept"], found["flights"]) == (0, True, 1), done.err
        assert found["flown"]["itae"] < found["before"]["itae"]
        assert found["predicted"]["itae"] > 0
        assert found["table_s"] >= 2 * RIG.sheet["manoeuvre"]["duration_s"]
        assert found["twin"]
        assert flies(server, found["gains"])
        assert not has_own_gains(server)
        assert not server.table.armed
        assert read_note(server.url) is None
    assert (tmp_path / "found" / "gains.toml").is_file()


class Operator(io.StringIO):
    """Standard input, at which somebody does something before answering."""

    def __init__(self, answer):
        self.readline = answer


def with_unproven_gains_pasted(server, slewdeck, folder):
    RecoveryNote(server.url, as_gains(RIG), as_gains(RIG).but(ki=0.0)).write()
    return slewdeck(*files_for(server, folder))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(lambda: "", "nobody confirmed"), (lambda: signal.raise_signal(signal.SIGINT), "cancelled")],
)
def test_giving_up_at_the_prompt_shows_the_proven_gains(
    slewdeck, tmp_path, monkeypatch, answer, cause
):
    monkeypatch.setattr(sys, "stdin", Operator(answer))
    with served(RIG, "no gains", speed=5) as server:
        done = with_unproven_gains_pasted(server, slewdeck, tmp_path)
        assert (done.code, server.table.armed_s) == (1, 0)
        assert cause in done.err
        assert "may still be armed" not in done.err
        assert f"yaw_kp = {RIG.gains['yaw']['kp']:g}" in done.err.split("must have these")[1]
        assert read_note(server.url).unproven


def test_the_port_is_free_at_the_prompt_and_the_autotune_carries_on(
    slewdeck, tmp_path, monkeypatch
):
    free = []
    with served(RIG.miswired("motor", 0), "no gains") as server:

        def flash():
            free.append(wait_for(lambda: not server.is_connected, 20))
            server.platform.flash(RIG.gains)
            return "\n"

        monkeypatch.setattr(sys, "stdin", Operator(flash))
        done = with_unproven_gains_pasted(server, slewdeck, tmp_path)
        assert free == [True]
        assert "motor is reversed" in done.err  # which is the first thing that it goes on to find
        assert read_note(server.url) is None
