"""The search of DynamicFactors among the maxima of its likelihood."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skfavar as sf
from benchmarks.maxima import new_york


def panel(sizes, noises, T=120, seed=0):
    """Groups a, b, ... of series, each one factor and noise."""
    rng = np.random.default_rng(seed)
    F = rng.normal(size=(T, len(sizes)))
    noise = rng.normal(size=(T, sum(sizes))) * np.repeat(noises, sizes)
    names = [f"{group}{i}" for group, n in zip("abcdefgh", sizes, strict=False) for i in range(n)]
    return pd.DataFrame(F.repeat(sizes, axis=1) + noise, columns=names)


def test_the_search_finds_a_pair_that_components_miss_and_reports_both_maxima():
    X = panel([8, 2], [1.0, 0.04])
    X.iloc[::9, 8] = X.iloc[4::9, 9] = np.nan
    model, one = sf.DynamicFactors().fit(X), sf.DynamicFactors(n_starts=1).fit(X)
    assert model.loglik_ > one.loglik_ + 10
    assert_allclose(model.maxima_["loglik"], [model.loglik_, one.loglik_], atol=0.5)
    assert [{name[0] for name in names} for names in model.maxima_["closest"]] == [{"b"}, {"a"}]
    assert model.maxima_["converged"].tolist() == [True, False]  # the second was dropped
    assert one.maxima_["n_reached"].tolist() == [1]
    shuffled = clone(model).fit(X.iloc[:, ::-1])
    pd.testing.assert_frame_equal(shuffled.maxima_, model.maxima_)


def test_a_block_factor_finds_near_copies_that_drift_apart():
    X = panel([6, 6, 2], [0.8, 1.0, 0.02])
    X["c1"] += 0.08 * np.random.default_rng(1).normal(size=len(X)).cumsum()
    blocks = sf.Restrictions(blocks={"one": list(X)[:6], "two": list(X)[6:]})
    model = sf.DynamicFactors(2, restrictions=blocks, idiosyncratic="ar1")
    assert model.set_params(n_starts=1).fit(X).r2_["c0"] < 0.2
    assert model.set_params(n_starts=2).fit(X).r2_["c0"] > 0.9
    assert model.noise_ar_["c1"] > 0.8


def test_a_maximum_that_was_reached_once_is_doubted_until_more_starts_confirm_it():
    X = panel([30, 2], [2.0, 0.05])
    with pytest.warns(sf.LocalMaximumWarning, match=r"\d+ log points below.*n_starts from 2"):
        model = sf.DynamicFactors().fit(X)
    assert model.maxima_["n_reached"][0] == 1
    wider = sf.DynamicFactors(n_starts=10).fit(X)
    assert wider.maxima_["n_reached"][0] > 1
    assert wider.loglik_ == pytest.approx(model.loglik_, abs=0.1)


@pytest.mark.slow
def test_panels_with_as_many_factors_as_the_model_give_one_maximum_and_no_warning():
    for seed in range(20):
        X = sf.make_favarma(150, 30, random_state=seed).X
        assert len(sf.DynamicFactors(2).fit(X).maxima_) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.LocalMaximumWarning")
def test_the_default_reaches_the_top_with_the_new_york_feds_blocks(data_dir):
    X, model = new_york(data_dir)
    top = clone(model).set_params(n_starts=20).fit(X).loglik_
    assert top > -4843
    assert clone(model).set_params(n_starts=1).fit(X).loglik_ < top - 300
    for seed in range(5):
        assert model.set_params(random_state=seed).fit(X).loglik_ > top - 5
        assert set(model.maxima_["closest"][0][:2]) == {"INDPRO", "TCU"}


@pytest.mark.filterwarnings("ignore::skfavar.exceptions.VarianceFloorWarning")  # b0 is the factor
def test_near_copies_are_found_in_their_changes_when_the_drift_is_wide():
    X = panel([8, 2], [0.8, 0.01], T=200)
    X["b1"] += 2 * np.sin(np.arange(len(X)) / 60)
    model = sf.DynamicFactors(idiosyncratic="ar1")
    assert model.fit(X).r2_["b0"] > 0.9
    assert model.loglik_ > clone(model).set_params(n_starts=1).fit(X).loglik_ + 50
