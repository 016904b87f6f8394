import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar._core.dfm.anchors import choose_anchors

from ..helpers import components, mixed_panel, simulate_varma, standardized

AUTO = sf.Restrictions(anchors="auto")


@pytest.fixture(scope="module")
def panel():
    """Two groups of series, in each of which the first has little noise, and a rate."""
    F = simulate_varma([np.diag([0.6, 0.4, 0.5])], [], 200, 0)
    noise = np.random.default_rng(1).standard_normal((200, 14))
    noise[:, [0, 9]] *= 0.2
    names = [*(f"a{i}" for i in range(9)), *(f"b{i}" for i in range(5))]
    return pd.DataFrame(F[:, [0] * 9 + [1] * 5] + noise, columns=names).assign(rate=F[:, 2])


def test_the_cleanest_measures_are_chosen_and_cost_no_fit(panel):
    X = panel.drop(columns="rate")
    X.iloc[:20, 0] = X.iloc[50] = np.nan
    auto, free = (sf.DynamicFactors(2, restrictions=r, n_starts=1).fit(X) for r in (AUTO, None))
    assert auto.anchors_ == {"F1": "a0", "F2": "b0"}
    assert free.anchors_ == {}
    assert auto.loglik_ == pytest.approx(free.loglik_)
    assert_allclose(auto.loadings_.loc[["a0", "b0"]], np.eye(2))
    X.iloc[:120, 0] = np.nan
    assert "a0" not in auto.fit(X).anchors_.values()


def test_both_steps_equal_plain_correlations():
    rng = np.random.default_rng(3)
    Z = rng.standard_normal((80, 2)) @ rng.standard_normal((2, 30))
    Z = standardized(Z + rng.standard_normal(Z.shape) * rng.uniform(0.3, 1.5, 30))
    F = components(Z, 2)
    L = Z.T @ F / 80

    def best(F):
        return (np.corrcoef(Z.T, F.T)[:30, 30:] ** 2).argmax(axis=0)

    first = best(F)
    second = best(F @ L[first].T)
    assert list(choose_anchors(Z, F, L, 2)) == list(second) != list(first)


def test_chosen_anchors_settle_nothing_until_they_are_given(panel):
    model = sf.DynamicFactors(2, observed="rate", restrictions=AUTO, n_starts=1).fit(panel)
    with pytest.warns(sf.IdentificationWarning, match="Nothing settles"):
        chosen = sf.identify(model, panel, sf.Recursive())
    model.set_params(restrictions=sf.Restrictions(anchors=model.anchors_)).fit(panel)
    assert_allclose(sf.identify(model, panel, sf.Recursive()).summary(), chosen.summary())


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_a_sampler_and_quarterly_series_take_them(panel):
    bayes = sf.BayesianFactors(2, observed="rate", restrictions=AUTO, n_draws=10, burn_in=2)
    assert list(bayes.fit(panel).anchors_.values()) == ["a0", "b0"]
    X, _, quarterly = mixed_panel(60)
    model = sf.DynamicFactors(2, quarterly=quarterly, restrictions=AUTO, n_starts=1, tol=1e-3)
    assert not set(model.fit(X).anchors_.values()) & set(quarterly)


def test_other_restrictions_are_refused_and_a_series_may_be_called_auto(panel):
    both = sf.Restrictions(anchors="auto", exclude={"F1": ["b1"]})
    with pytest.raises(ValueError, match="'exclude' cannot refer"):
        sf.DynamicFactors(2, restrictions=both).fit(panel)
    model = sf.DynamicFactors(restrictions=AUTO, n_starts=1)
    assert model.fit(panel.rename(columns={"a3": "auto"})).anchors_ == {"F1": "auto"}
