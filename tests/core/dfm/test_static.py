import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from skfavar._core.dfm import guesses
from skfavar._core.dfm.parameters import Specification
from skfavar._core.dfm.static import StaticModel

from ...helpers import standardized


def groups(sizes, noises, roots=0.0, T=200):
    """Each group of series is one factor and noise."""
    rng = np.random.default_rng(0)
    F = rng.normal(size=(T, len(sizes)))
    for t in range(1, T):
        F[t] = roots * F[t - 1] + np.sqrt(1 - np.square(roots)) * F[t]
    noise = rng.normal(size=(T, sum(sizes))) * np.repeat(noises, sizes)
    return standardized(F.repeat(sizes, axis=1) + noise)


def free(E, r):
    return StaticModel(E, np.ones((E.shape[1], r), bool), 1e-3)


def test_the_score_is_the_likelihood_and_the_gain_from_the_factors_past():
    E = groups([4, 4], [0.5, 0.5], np.array([0.0, 0.9]))
    fits = free(E, 1).fit(np.eye(8)[[0, 4], None], 30)
    for (W,), L, noise, score in zip(fits.W, fits.L, fits.noise, fits.score, strict=True):
        loglik = multivariate_normal(cov=L.T @ L + np.diag(noise)).logpdf(E).sum()
        f = E @ W
        gain = -100 * np.log(1 - (f[1:] @ f[:-1] / (f @ f)) ** 2)
        assert score == pytest.approx(loglik + E.size / 2 * np.log(2 * np.pi) + gain)
    assert gain > 50


def test_swaps_trade_two_wide_groups_for_two_pairs_of_near_copies():
    E = groups([6, 6, 2, 2], [1.0, 1.0, 0.05, 0.05])
    model = free(E, 2)
    start = model.fit(np.eye(16)[None, [0, 6]], 20)
    assert start.noise[0, 12:].min() > 0.9
    fits = model.search(start, 1)
    assert fits.noise[0, 12:].max() < 0.01
    assert (np.diff(fits.score) < 0).all()


def test_a_swap_that_falls_back_does_not_count_as_another_sighting():
    model = free(groups([8], [0.5]), 1)
    assert model.search(model.fit(np.eye(8)[:3, None], 20), 1).count.tolist() == [3]


def test_blocks_confine_their_factors_which_may_be_correlated():
    E = groups([1, 1], [0.0, 0.0], T=4000) @ [[1, 0.6], [0, 0.8]]
    E = E.repeat(4, axis=1) + 0.5 * np.random.default_rng(1).normal(size=(4000, 8))
    loads = np.eye(2, dtype=bool).repeat(4, axis=0)
    fits = StaticModel(E, loads, 1e-3).fit(np.eye(8)[None, [0, 4]], 50)
    common = fits.L[0].T @ fits.L[0]
    assert_allclose(common, np.kron([[1, 0.6], [0.6, 1]], np.ones((4, 4))), atol=0.06)
    assert np.linalg.matrix_rank(common[:4, :4], tol=1e-9) == 1


def test_a_gap_is_filled_from_a_near_copy():
    E = groups([5, 2], [1.0, 0.05])
    gaps = np.zeros(E.shape, bool)
    gaps[::7, 5] = gaps[3::7, 6] = True
    filled = guesses._refilled(np.where(gaps, 0.0, E), gaps)
    assert np.std((filled - E)[gaps]) < 0.15
    assert_allclose(filled[~gaps], E[~gaps])


def test_no_rival_starts_on_an_identity_that_the_random_fits_missed():
    Z = groups([6, 2], [0.7, 0.0])
    starts = guesses.Guesses(Z, Specification(1, 0, 1), np.random.default_rng(0)).searched(30)
    assert [abs(np.corrcoef(s.factors[:, 0], Z[:, 7])[0, 1]) < 0.5 for s in starts] == [True]
