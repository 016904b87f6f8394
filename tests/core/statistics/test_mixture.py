"""Mixtures against SciPy's normal distribution and numerical integrals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm

from skfavar._core.statistics.mixture import Mixture


@given(seed=st.integers(0, 999), n=st.integers(1, 4), q=st.floats(0.001, 0.999))
def test_quantiles_densities_and_the_crps(seed, n, q):
    rng = np.random.default_rng(seed)
    w, m, s, x = rng.dirichlet(np.ones(n)), rng.normal(size=n), rng.uniform(0.2, 2, n), rng.normal()
    mixture = Mixture.pooled(
        [Mixture.of(*pair) for pair in zip(m[:, None], s[:, None], strict=True)], w
    )

    def cdf(z):
        return w @ norm.cdf(z, m, s)

    assert cdf(mixture.quantile(q)) == pytest.approx(q, abs=1e-12)
    assert_allclose([mixture.mean, mixture.cdf(x)], [[w @ m], [cdf(x)]])
    assert_allclose(mixture.log_density(x), np.log(w @ norm.pdf(x, m, s)))
    if seed % 4 == 0:
        area = quad(lambda z: cdf(z) ** 2, -20, x)[0] + quad(lambda z: (1 - cdf(z)) ** 2, x, 20)[0]
        assert_allclose(mixture.crps(x), area, rtol=1e-7)


def test_fat_tails_keep_the_variance():
    fat = Mixture.of(np.zeros(1), np.full(1, 3.0), fat_tails=True)
    assert_allclose(fat.weights @ fat.spreads**2, 9)
    assert fat.quantile(0.84) < 3 * norm.ppf(0.84)
    assert fat.quantile(0.995) > 3 * norm.ppf(0.995)


def test_a_certain_value_has_its_absolute_error_and_no_density():
    certain = Mixture.of(np.array([2.0, np.nan]), np.zeros(2), fat_tails=True)
    assert_allclose(certain.crps(5.0), [3, np.nan])
    assert_allclose(certain.quantile(0.9), [2, np.nan])
    assert np.isnan(certain.log_density(5.0)).all()
