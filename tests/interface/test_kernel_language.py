"""Each operation that the manual lists, compiled for lanes, against Python's own result."""

import math

import numba
import numpy as np
import pytest

from model.kernel.lanes import WIDTH
from model.kernel.numba_records import token, view
from model.kernel.records import Rows
from slewdeck.extend import clip, dead_zone, equation, sign, where, wrap


@equation
def results(x, y):
    return (
        *(x**2, abs(x) ** y, math.pow(y, x), x % y, +x, math.fabs(x), math.ceil(x) + 0.0),
        *(math.exp(x), math.log(y), math.log10(y), math.sin(x), math.cos(x), math.tan(x)),
        *(math.tanh(x), math.asin(x / 4), math.acos(x / 4), math.atan(x), math.atan2(x, y)),
        *(math.hypot(x, y), sign(x), dead_zone(x, y), clip(x, -1.0, y), wrap(3 * x)),
        *(where(x != 0.0, x, y), where((x > 0.0) & (y > 1.0) | (x < -2.0), x, y)),
    )


@numba.njit
def compute(kind, block):
    rows = view(kind, block, 0)
    found = results(rows[0], rows[1])
    for index in range(len(found)):
        rows[2 + index] = found[index]
    rows[1] = where(~(rows[0] > 0.0), 1.0, rows[0])


def test_each_operation_gives_what_python_gives():
    x, y = np.append(np.linspace(-3, 3, WIDTH - 2), [0.0, 0.5]), np.linspace(0.2, 2.5, WIDTH)
    expected = np.transpose([results(*each) for each in zip(x.tolist(), y.tolist(), strict=True)])
    block = np.vstack([x, y, np.zeros(expected.shape)])
    compute(token(Rows), block.reshape(-1))
    assert block[2:] == pytest.approx(expected, rel=1e-12, abs=1e-12)
    assert block[1] == pytest.approx(np.where(x > 0, x, 1.0))
