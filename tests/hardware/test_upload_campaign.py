"""The first seeds of the campaign that tests/benchmarks/uploads.py runs in full."""

import pytest

from tests.hardware.troubled_uploads import check_troubled_uploads, successes_with_loss

UPLOADS = 100


@pytest.mark.slow
def test_no_false_success_and_no_mixed_set(airbearing):
    check_troubled_uploads(airbearing, UPLOADS)


def test_nearly_all_succeed_with_loss_alone(airbearing):
    assert successes_with_loss(airbearing, UPLOADS) >= 0.99 * UPLOADS
