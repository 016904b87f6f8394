"""Each test rejects a true null as often as it says, in the simulations of the benchmarks."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.sizes import STUDIES, p_values

pytestmark = pytest.mark.slow
SAMPLES = {
    "Onatski": 50,
    "one-step": 100,
    "likelihood ratio, lags": 150,
    "likelihood ratio, factors": 15,
    "likelihood ratio, drifting": 25,
    "prices of risk": 20,
}


@pytest.mark.parametrize("name", STUDIES)
def test_size(name):
    n = next((n for start, n in SAMPLES.items() if name.startswith(start)), 300)
    found = p_values(name, n).reshape(n, -1)
    # A size between 3 and 9%, and a mean within 0.07 of a half, up to the error of the simulation.
    rejections = (found <= 0.05).sum(axis=0)
    assert (binom.ppf(0.005, n, 0.03) <= rejections).all()
    assert (rejections <= binom.ppf(0.995, n, 0.09)).all()
    assert np.abs(found.mean(axis=0) - 0.5).max() < 0.07 + 2.6 / np.sqrt(12 * n)
