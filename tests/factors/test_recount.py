import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar._core.counting.recount import recount
from skfavar._core.panel.aggregation import Aggregation

from ..helpers import standardized


def panel(seed, missing, T=90, N=30):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((T, 3)) @ rng.standard_normal((3, N)) + rng.standard_normal((T, N))
    X[: int(missing * T), : N // 2] = np.nan
    return X


def plain_counts(Z, steps):
    (T, N), Y, counts = Z.shape, np.nan_to_num(Z), []
    for _ in range(steps):
        U, s, Vt = np.linalg.svd(Y, full_matrices=False)
        fits = [U[:, :r] * s[:r] @ Vt[:r] for r in range(1, 9)]
        cost = (N + T) / (N * T) * np.log(min(N, T))
        best = np.argmin([np.log(((Y - C) ** 2).mean()) + r * cost for r, C in enumerate(fits)])
        Y = np.where(np.isnan(Z), fits[best], Z)
        counts.append(best + 1)
    return counts


def test_each_step_counts_as_a_plain_loop_does():
    X = panel(0, 0.0)
    X[np.random.default_rng(0).random(X.shape) < 0.5] = np.nan
    found = recount(standardized(X), Aggregation(), "icp2", 8, 60)
    assert found.counts == plain_counts(standardized(X), len(found.counts))
    assert len(set(found.counts)) > 1


def test_few_gaps_leave_the_true_number_and_its_fit():
    X = panel(1, 0.1)
    X[40] = np.nan
    assert_allclose(
        sf.PrincipalFactors(recount=True).fit_transform(X), sf.PrincipalFactors(3).fit_transform(X)
    )
    groups = {"a": list(range(20)), "b": list(range(20, 30))}
    model = sf.PrincipalFactors({"a": "icp2", "b": 1}, groups=groups, max_factors=4, recount=True)
    assert list(model.fit(X).loadings_) == ["a1", "a2", "a3", "b"]


def test_quarterly_series_add_no_factor():
    X = panel(2, 0.0, T=120, N=40)
    X[2:, :6] = (X[2:, :6] + X[1:-1, :6] + X[:-2, :6]) / 3
    X[np.arange(120) % 3 != 2, :6] = np.nan
    for monthly_only in (False, True):
        quarterly = dict.fromkeys(range(6), "mean")
        model = sf.PrincipalFactors(quarterly=quarterly, monthly_only=monthly_only, recount=True)
        assert model.fit(X).n_factors_ == 3


def test_what_recount_refuses_and_warns_of():
    X = panel(1, 0.1)
    with pytest.raises(ValueError, match="needs a criterion"):
        sf.PrincipalFactors(3, recount=True).fit(X)
    with pytest.warns(sf.SelectionWarning, match="cap"):
        sf.PrincipalFactors(max_factors=2, recount=True).fit(X)
    with pytest.warns(sf.ConvergenceWarning) as caught:
        sf.PrincipalFactors(max_iter=2, recount=True).fit(X)
    assert "steps of recount" in str(caught[0].message)
