import numpy as np
import pytest

from model.analysis.sizing import sized_gains
from model.base.samples import Samples
from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.laws.definition import define_law
from model.laws.law import LinearLaw, Parameter
from model.simulator.live import LiveFlight
from model.simulator.simulation import simulate


@pytest.fixture
def flight(airbearing):
    flight = LiveFlight(airbearing, airbearing.gain_sets["ise"], noise_seed=None)
    flight.aim((0, 0, 0))
    return flight


@pytest.mark.parametrize("every", [1, 4])
def test_flying_in_pieces_equals_flying_at_once(airbearing, every):
    platform = airbearing.edited(loop={"delay_s": 0.05, "derivative": "error"})
    gains = platform.gain_sets["zn"].but(prefilter_s=0.5)
    flight = LiveFlight(platform, gains, noise_seed=3)
    flight.aim((0, 0, 0))
    pieces = [flight.advance(steps, every=every) for steps in (1, 0, 7, 192, 3, 1797)]
    whole = simulate(platform, gains, noise_seed=3).samples
    assert np.array_equal(Samples.joined(pieces).table, whole.table[:-1:every])


def test_disarmed_wheels_give_no_torque(flight):
    assert flight.advance(50).torques_nm.any()
    assert not flight.advance(50, armed=False).torques_nm.any()


def test_failed_wheel_stays_still_while_the_others_work(flight):
    flight.set_wheel_working(1, False)
    assert flight.advance(50).wheels_rpm.any(axis=0).tolist() == [True, False, True]


def test_push_accelerates_the_free_body_by_torque_over_inertia(flight):
    flight.place((0, 0, 0))
    flight.push((0, 0, 0.01))
    samples = flight.advance(200, armed=False)
    assert np.radians(samples.angles_deg[:, 2]) == pytest.approx(
        0.01 / 1.77 / 2 * samples.time_s**2, abs=1e-9
    )


def test_new_gains_act_from_the_next_step(flight):
    flight.advance(50)
    flight.set_gains(flight.gains.but(kp=0.0, ki=0.0, kd=0.0))
    assert not flight.advance(5).torques_nm.any()


class Proportional(Record):
    gain: Lanes

    def command(self, channel, _dt):
        return self.gain * channel.error


def test_law_without_memory_can_be_disarmed(airbearing):
    law = define_law(
        "proportional",
        "Proportional",
        Proportional,
        [Parameter("gain", "P_GAIN", "1/rad", "Output per radian of error.")],
        lambda values, _loop: [LinearLaw(values["gain"], 0.0, 0.0)],
        lambda _axis: {"gain": 1.0},
    )
    flight = LiveFlight(airbearing, sized_gains(airbearing, law))
    flight.aim((0, 0, 0))
    assert not flight.advance(5, armed=False).commands.any()
