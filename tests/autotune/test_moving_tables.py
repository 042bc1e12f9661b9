"""Tables that coast, swing or are tilted when an autotune begins, or that it must turn back."""

import numpy as np
import pytest

from hardware.safety.signs.procedure import SignCheck
from model.base.samples import Samples
from tests.rigs.catalogue import drawn
from tests.rigs.logs import as_platform
from tests.rigs.served import FlyingRig
from tuning.autotune.gliding import Gliding
from tuning.autotune.steering import Hold


class Controls(FlyingRig):
    tracks_rate = False

    def arm(self):
        self.set_armed(True)

    def stop(self):
        self.set_armed(False)


def checked(rig, angles_deg=(0, 0, 0), rates_deg_s=(0, 0, 0)):
    table = Controls(rig, 0)
    table.let_go(angles_deg, rates_deg_s * rig.parts.free)
    check = SignCheck(table, as_platform(rig.sheet), catches=True)
    while not check.report:
        check.take(table.advance(round(rig.electronics.rate_hz / 5), 1), armed=table.armed)
    return check.report, table


@pytest.mark.parametrize(("kind", "seed"), [("lab", 0), ("pyramid", 3), ("hobby", 1)])
def test_a_coasting_table_is_caught_and_passes(kind, seed):
    report, _ = checked(drawn(kind, seed), rates_deg_s=(1.5, -1, 6))
    assert report.faults == ()


@pytest.mark.parametrize("part", ["motor", "gyro"])
def test_a_coasting_table_that_is_miswired_is_refused_far_from_its_stop(part):
    report, table = checked(drawn("lab", 0).miswired(part, 0), rates_deg_s=(1.5, -1, 6))
    assert report.faults[0].startswith("roll")
    assert f"{part} is reversed" in report.faults[0]
    assert table.largest_tilt_deg < 15


def test_a_tilted_table_is_left_level():
    report, table = checked(drawn("pyramid", 0), angles_deg=(20, -15, 0))
    assert report.passed
    assert table.target_deg[:2] == (0, 0)


def test_a_table_that_can_tilt_is_turned_back_level_at_six_degrees_a_second(airbearing):
    gliding = Gliding(Hold(np.array([10.0, 5.0, -170.0])), airbearing, of_rates=False)
    here = Samples.blank(1).with_columns({"yaw_deg": np.array([130.0])})
    targets = [gliding.target(time_s, here).tolist() for time_s in (0.0, 5.0, 10.0)]
    assert targets == [[0, 0, 130], [0, 0, 160], [10, 5, -170]]
