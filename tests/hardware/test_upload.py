"""Uploads in virtual time, to the virtual platform and to a bare third-party vehicle."""

import random
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.upload import write_gains_verified
from hardware.mavlink.framing import Encoder, Framer
from hardware.mavlink.protocol import wire_values
from hardware.session.commands import parameter_request, reading_of
from hardware.session.parameters import Parameters, read_platform_gains
from hardware.virtual.platform import VirtualPlatform
from model.laws import LAWS
from model.laws.gains import Gains
from model.laws.pid import PID


class Line:
    """An asker whose waiting is the platform's time passing."""

    def __init__(self, platform, loss=0.0, seed=0, cut_after=10**9):
        self.platform, self.loss, self.rng = platform, loss, random.Random(seed)
        self.requests_left, self.waited_s, self.flown = cut_after, 0.0, []

    def passes(self):
        return self.requests_left >= 0 and self.rng.random() >= self.loss

    def ask(self, request, enough, patience_s):
        self.requests_left -= 1
        if self.passes():
            answer = self.platform.receive(Encoder(255, 190)(parameter_request(request)))
            if isinstance(self.platform, VirtualPlatform):
                self.flown.append(self.platform.rig.gains)
            for frame in Framer().feed(answer):
                if self.passes() and enough(reading_of(frame.message())):
                    return True
        self.waited_s += patience_s
        self.platform.advance(patience_s, flying=False)
        return False


class BareVehicle:
    """Nine gains, and no echo of a write."""

    def __init__(self, gains, refuses=lambda name, value: False, lists=True):
        self.values = {k: v for k, v in wire_values(gains).items() if "PREFILT" not in k}
        self.refuses, self.lists, self.mav = refuses, lists, mavlink.MAVLink(None, 1, 1)

    def advance(self, seconds, flying):
        """It has no clock."""

    def receive(self, data):
        message, names = self.mav.decode(bytearray(data)), list(self.values)
        if message.get_type() == "PARAM_SET":
            if not self.refuses(message.param_id, message.param_value):
                self.values[message.param_id] = message.param_value
            return b""
        if message.get_type() == "PARAM_REQUEST_LIST":
            asked = names if self.lists else []
        elif message.param_index >= 0:
            asked = [names[message.param_index]] if self.lists else []
        else:
            asked = [name for name in names if name == message.param_id]
        return b"".join(
            self.mav.param_value_encode(
                name.encode(), self.values[name], 9, len(names), names.index(name)
            ).pack(self.mav)
            for name in asked
        )


@pytest.fixture
def old(airbearing):
    return airbearing.gain_sets["iae"]


@pytest.fixture
def new(airbearing):
    return airbearing.gain_sets["zn"]


def test_whole_set_switches_at_once_with_no_waiting(virtual, old, new):
    line = Line(virtual)
    result = write_gains_verified(line, new)
    assert (result.verified, result.previous, result.held) == (True, old, new)
    assert (set(line.flown), line.waited_s) == ({old, new}, 0)


def test_heavy_loss_delays_an_upload_but_never_mixes_the_sets(airbearing, old, new):
    successes = 0
    for seed in range(50):
        line = Line(VirtualPlatform(airbearing, old), loss=0.3, seed=seed)
        result = write_gains_verified(line, new)
        assert set(line.flown) <= {old, new}
        assert not result.verified or line.flown[-1] == new
        successes += result.verified
    assert successes >= 49


def test_cut_at_any_moment_leaves_a_whole_set_and_no_false_claim(airbearing, old, new):
    outcomes = set()
    for cut_after in range(0, 70, 3):
        platform = VirtualPlatform(airbearing, old)
        result = write_gains_verified(Line(platform, cut_after=cut_after), new)
        flown = read_platform_gains(Line(platform))
        assert flown == platform.rig.gains
        assert result.held in (None, flown)
        outcomes.add((result.verified, flown))
    assert outcomes == {(False, old), (False, new), (True, new)}


def test_hold_left_open_by_another_is_waited_out_and_never_flown(virtual, old, new):
    other = Parameters(Line(virtual))
    other.write("CTL_HOLD", 1)
    other.write("ROLL_KP", 999)
    line = Line(virtual)
    result = write_gains_verified(line, new)
    assert (result.verified, result.previous, set(line.flown)) == (True, old, {old, new})


def test_set_that_was_listed_across_a_restart_is_never_restored(old, new, airbearing):
    vehicle = BareVehicle(old, refuses=lambda name, value: name == "YAW_KD")
    line, booted = Line(vehicle), BareVehicle(airbearing.gain_sets["ise"]).values
    answer = vehicle.receive

    def restart_while_listing(data):
        vehicle.receive = answer
        first_half = answer(data)
        vehicle.values.update(booted)
        return first_half[: len(first_half) // 2]

    vehicle.receive = restart_while_listing
    assert not write_gains_verified(line, new).verified
    assert vehicle.values == booted


def test_vehicle_that_holds_nonsense_takes_a_sound_set(old, new):
    vehicle = BareVehicle(old)
    vehicle.values["ROLL_KP"] = float("nan")
    result = write_gains_verified(Line(vehicle), new)
    assert (result.verified, result.previous, result.held) == (True, None, new)


def test_bare_vehicle_takes_the_gains_with_little_waiting(old, new):
    line = Line(vehicle := BareVehicle(old))
    result = write_gains_verified(line, new)
    assert (result.verified, result.held) == (True, new)
    assert vehicle.values == pytest.approx(BareVehicle(new).values)
    assert line.waited_s < 0.5


def test_vehicle_that_cannot_list_is_asked_by_name(old, new):
    assert write_gains_verified(Line(BareVehicle(old, lists=False)), new).held == new


def test_refused_gain_restores_the_previous_set(old, new):
    vehicle = BareVehicle(old, refuses=lambda name, _: name == "YAW_KI")
    result = write_gains_verified(Line(vehicle), new)
    assert (result.verified, result.held) == (False, old)
    assert "refused YAW_KI" in result.message
    assert vehicle.values == pytest.approx(BareVehicle(old).values)


def test_gain_that_will_not_go_back_is_named_and_the_others_are_restored(old, new):
    def refuses(name, value):
        return name == "YAW_KI" or (name == "PITCH_KP" and value < 1)

    result = write_gains_verified(Line(BareVehicle(old, refuses)), new)
    assert result.message.endswith("it now holds PITCH_KP = 4.98")
    assert wire_values(result.held) == wire_values(old) | {"PITCH_KP": 4.98}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda gains: gains.but(prefilter_s=0.5), "no ROLL_PREFILT"),
        (lambda gains: gains.but(kd=float("nan")), "finite"),
        (lambda gains: gains.on(["roll"]), "no [pitch] section"),
        (lambda gains: replace(gains, law=replace(PID, code=7)), "no CTL_LAW"),
    ],
)
def test_gains_that_the_vehicle_cannot_fly_are_not_written_at_all(old, new, spoil, cause):
    vehicle = BareVehicle(old)
    result = write_gains_verified(Line(vehicle), spoil(new))
    assert (result.verified, vehicle.values) == (False, BareVehicle(old).values)
    assert cause in result.message


def test_one_axis_vehicle_gets_only_its_own_axis(old, new):
    result = write_gains_verified(Line(BareVehicle(old.on(["yaw"]))), new)
    assert (result.verified, result.held) == (True, new.on(["yaw"]))


def test_another_law_that_shares_wire_names_switches_in_with_its_gains(
    monkeypatch, airbearing, old, new
):
    renamed = (*PID.parameters[:3], replace(PID.parameters[3], wire="SOFTEN"))
    other = replace(PID, name="other", code=77, parameters=renamed)
    monkeypatch.setitem(LAWS, "other", other)
    wanted = Gains(other, new.axes, new.but(prefilter_s=0.25).values)
    line = Line(VirtualPlatform(airbearing, old))
    assert write_gains_verified(line, wanted).held == wanted
    assert set(line.flown) == {old, wanted}


class ShyVehicle(BareVehicle):
    """It has the whole-set switch, but shows the gains in force and not those that are staged."""

    def __init__(self, gains):
        super().__init__(gains, self._stages)
        self.values["CTL_HOLD"], self._staged = 0.0, {}

    def _stages(self, name, value):
        if name == "CTL_HOLD" and not value:
            self.values |= self._staged
        elif name != "CTL_HOLD" and self.values["CTL_HOLD"]:
            self._staged[name] = value
            return True
        return False


def test_restoring_does_not_release_a_staged_gain_that_the_vehicle_hides(old, new):
    result = write_gains_verified(Line(vehicle := ShyVehicle(old)), new)
    assert (result.verified, result.held) == (False, old)
    assert vehicle.values == pytest.approx(ShyVehicle(old).values)
