import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from model.timeseries.decimation import envelope, unbroken, unwrapped


@given(st.integers(0, 2**32), st.integers(2, 5000), st.floats(0.002, 3))
def test_thinning_keeps_every_bins_extremes(seed, count, bin_s):
    random = np.random.default_rng(seed)
    time, signals = np.cumsum(random.uniform(0, 0.002, count)), random.normal(size=(2, count))
    times, lines = envelope(time, signals, bin_s)
    assert np.all(np.diff(times) >= 0)
    for which in np.unique(time // bin_s)[::50]:
        inside, drawn = signals[:, time // bin_s == which], lines[:, times // bin_s == which]
        assert np.array_equal(drawn.max(axis=1), inside.max(axis=1))
        assert np.array_equal(drawn.min(axis=1), inside.min(axis=1))


def test_a_pause_in_the_data_breaks_the_line():
    assert list(unbroken(np.array([0, 1, 2, 30, 31.0]))) == [True, True, False, True, True]


def test_unwrapping_carries_over_a_missing_sample():
    angles, _ = unwrapped(np.array([[170, np.nan, -170.0]]), np.zeros((1, 3)))
    assert angles[0, 2] == 190
