"""When a real table counts as resting at its manoeuvre's start, in flight and in a prediction."""

from collections.abc import Sequence

import numpy as np

from model.base.arrays import Array

NEAR_DEG = 2.0  # of the start; under the rate law, deg/s of zero
STILL_DEG_S = 0.3
REST_S = 1.5
# Friction or a dead band keeps some tables from ever meeting those two limits.
PATIENCE_S = 15.0  # after which both widen in proportion to the move
ROUGHLY_NEAR_DEG = 15.0  # at most
DERIVATIVE_S = 3.0  # a PD law rests off its target by kd/kp times the gyro's bias
LONGEST_APPROACH_S = 180.0
_SHARE_OF_MOVE = 0.1


def allowed_deg(moves_deg: Sequence[float], patient: bool) -> Array:
    """Return how far from its start each axis may rest, given the size of its move."""
    share = 0.0 if patient else _SHARE_OF_MOVE
    return np.clip(share * np.array(moves_deg), NEAR_DEG, ROUGHLY_NEAR_DEG)
