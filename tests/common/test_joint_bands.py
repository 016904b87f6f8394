import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import skfavar as sf
from skfavar._common.estimate import Estimate, StoredDraws


def estimate_of(draws):
    return Estimate(pd.DataFrame(draws[0]), StoredDraws(draws))


def test_independent_rows_get_the_band_of_sidak():
    draws = np.random.default_rng(0).normal(size=(20_000, 6, 2)) * [1, 50]
    lower, upper = estimate_of(draws).bands(0.8, joint=True)
    critical = norm.ppf((1 + 0.8 ** (1 / 6)) / 2)
    assert_allclose([-lower / [1, 50], upper / [1, 50]], critical, atol=0.07)


def test_rows_that_move_as_one_need_no_wider_band():
    result = estimate_of(np.random.default_rng(0).normal(size=(4000, 1, 1)) * [[1], [-2], [3]])
    assert_allclose(result.bands(joint=True), result.bands(), rtol=0.02)


def test_new_paths_are_held_as_often_as_claimed_with_few_draws():
    """Counting each draw against a band that it helped to set would hold 88% here."""
    rng = np.random.default_rng(0)
    draws, new = np.exp(0.2 * rng.normal(size=(2, 300, 40, 60)).cumsum(axis=2))
    lower, upper = np.array(estimate_of(draws).bands(0.9, joint=True))
    assert 0.895 < ((lower <= new) & (new <= upper)).all(axis=1).mean() < 0.935


@given(st.integers(0, 1000), st.sampled_from([0.5, 0.68, 0.9]), st.integers(1, 5))
def test_fixed_and_missing_rows_have_no_say(seed, level, n_rows):
    rng = np.random.default_rng(seed)
    draws = rng.normal(size=(150, n_rows, 1))
    idle = np.concatenate([0.25 + 1e-16 * rng.normal(size=(150, 9, 1)), np.nan * draws], axis=1)
    found = np.array(estimate_of(np.hstack([draws, idle])).bands(level, joint=True))
    assert_allclose(found[:, :n_rows], estimate_of(draws).bands(level, joint=True))
    assert_allclose(found[:, n_rows:], [idle[0], idle[0]])
    assert ((found[0, :n_rows] <= draws) & (draws <= found[1, :n_rows])).all(axis=1).mean() >= level


def test_too_few_draws_are_refused():
    draws = np.random.default_rng(0).normal(size=(600, 30, 1))
    with pytest.raises(ValueError, match=r"50 draws are too few .* \(600 are always enough"):
        estimate_of(draws[:50]).bands(joint=True)
    assert estimate_of(draws).to_frame(joint=True)["upper"].min() > 2.3


def test_a_forecast_holds_whole_paths_and_its_exact_pointwise_band(small):
    model = sf.FAVAR(2).fit(small)
    fan, other = (sf.forecast_panel(model, small, 12, n_draws=3000, random_state=s) for s in (0, 1))
    lower, upper = np.array(fan.bands(joint=True))
    new = other.draws().to_numpy().reshape(-1, 12, 3)
    assert_allclose(((lower <= new) & (new <= upper)).all(axis=1).mean(axis=0), 0.9, atol=0.025)
    single = sf.forecast_panel(model, small, 1, n_draws=50, random_state=0)
    assert (single.bands(joint=True).upper >= single.bands().upper).all(axis=None)
