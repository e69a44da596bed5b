import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from codedaccess import Count, Estimate, simulate
from codedaccess.montecarlo import crossing, estimate, peak
from codedaccess.montecarlo._tally import run_batch
from tests.montecarlo.schemes import Bursts
from tests.montecarlo.test_simulate import Returns


@pytest.mark.parametrize("hits", [0, 1, 7, 100, 199, 200])
def test_a_frame_rate_gets_the_clopper_pearson_interval(hits):
    found = simulate(Returns({"rate": np.arange(200) < hits}), 200)["rate"]
    assert (found.low, found.high) == pytest.approx(stats.binomtest(hits, 200).proportion_ci())


def test_a_mean_gets_students_interval(rng):
    values = rng.normal(3, 2, 30)
    found = simulate(Returns({"mean": values}), 30)["mean"]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


@pytest.mark.parametrize(("bad", "share"), [(0.01, 0.9), (0.02, 0.3), (0.3, 0.5), (1, 0.2)])
def test_intervals_cover_when_users_fail_together(bad, share):
    runs = 600
    found = [run_batch(Bursts(bad, share), seed, 0, 400).estimate("loss") for seed in range(runs)]
    covered = np.mean([e.low <= bad * share <= e.high for e in found])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    width = np.median([e.high - e.low for e in found])
    assert width < 2 * 2 * 1.96 * np.std([e.value for e in found])


def test_no_errors_gives_an_upper_limit_by_frames_and_not_by_users():
    found = simulate(Bursts(bad=0), 1000)["loss"]
    assert (found.value, found.low) == (0, 0)
    assert found.high == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_no_trials_says_nothing():
    assert simulate(Returns({"m": Count([0], [0])}), 1)["m"] == Estimate(0, 0, 1)


def test_arithmetic_carries_the_interval():
    a, b = Estimate(4, 1, 7), Estimate(2, 1, 4)
    assert a + Estimate(0, -4, 4) == Estimate(4, -1, 9)
    assert 10 - b == Estimate(8, 6, 9)
    assert -2 * b == Estimate(-4, -8, -2)
    assert a / b == Estimate(2, 0.25, 7)
    assert a / Estimate(1, -1, 2) == Estimate(4, -math.inf, math.inf)


TABLE = pd.DataFrame(
    {"snr": [0.0, 0.1 + 0.2, 2.0], "p": [1e-1, 1e-2, 1e-4], "p_low": [1e-2, 1e-3, 0]}
).assign(p_high=[1, 1e-1, 1e-3])


def test_reading_a_table():
    assert estimate(TABLE, "p", snr=0.3) == Estimate(1e-2, 1e-3, 1e-1)
    assert peak(TABLE, "p") == Estimate(1e-1, 1e-2, 1)
    found = crossing(TABLE, "snr", "p", 1e-3)
    assert (found.value, found.low, found.high) == pytest.approx((1.15, 0.3, 2))
    with pytest.raises(ValueError, match="must select one row"):
        estimate(TABLE, "p")
    with pytest.raises(ValueError, match="no row"):
        peak(TABLE, "p", snr=5)


def test_a_level_that_the_grid_misses_is_not_extrapolated():
    found = crossing(TABLE, "snr", "p", 1e-6)
    assert math.isnan(found.value) and found.high == math.inf
