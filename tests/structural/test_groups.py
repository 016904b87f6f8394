import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import f as f_distribution
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.panel.aggregation import Aggregation
from skfavar._core.structural.groups import overidentification

from ..helpers import ols

GROUPS = [["x0", "x1", "x2"], ["x3", "x4"], "x5"]


def economy(seed, T=300, N=60, miss=0.0, rho=0.5, persistence=0.7):
    """The panel and the impacts on it. Its noise is correlated over time and between neighbours."""
    rng = np.random.default_rng(seed)
    L = rng.standard_normal((N, 3))
    L[:6] = [[1, 0, 0], [0.8, 0, miss], [-1.2, 0, 0], [0.5, 1, 0], [-0.3, 0.9, 0], [0.4, 0.4, 1]]
    F = lfilter([1], [1, -persistence], rng.standard_normal((T + 50, 3)), axis=0)
    E = lfilter([1], [1, -rho], rng.standard_normal((T + 50, N + 1)), axis=0)
    X = (F @ L.T + 0.7 * (E[:, 1:] + 0.4 * E[:, :-1]))[50:]
    return pd.DataFrame(X, columns=[f"x{i}" for i in range(N)]), L


def identified(X, series=GROUPS, last=None, **options):
    model = make_pipeline(sf.PrincipalFactors(3, **options), last or sf.FAVAR(1)).fit(X)
    return sf.identify(model, X, sf.Timing(series))


def test_true_groups_recover_the_impacts_in_any_units():
    X, L = economy(0, 2000)
    svar = identified(X)
    assert list(svar.shock_names) == ["x0", "x3", "x5"]
    assert_allclose(svar.summary().iloc[:6, :3], L[:6], atol=0.08)
    assert_allclose(svar.shocks.cov(), np.eye(3), atol=0.01)
    assert svar.statistics["overidentification_df"] == 5
    other = identified(X.assign(x1=-100 * X["x1"], x3=X["x3"] / 50))
    assert_allclose(other.shocks, svar.shocks, atol=1e-7)
    assert other.statistics == pytest.approx(svar.statistics)


def test_a_false_group_is_rejected():
    with pytest.warns(sf.IdentificationWarning, match="reject"):
        identified(economy(0, miss=0.6)[0])


def test_a_group_gives_the_reduced_rank_regression():
    X = economy(1)[0]
    svar, F = (
        identified(X, [["x0", "x1", "x2"]]),
        sf.PrincipalFactors(3).fit_transform(X).to_numpy(),
    )
    B = ols(F, X.iloc[:, :3])
    sizes = (X.iloc[:, :3] - B[0] - F @ B[1:]).std().to_numpy()
    A = ols(F[:-1], F[1:])
    innovations = (F[1:] - A[0] - F[:-1] @ A[1:]) @ B[1:] / sizes
    first = np.linalg.svd(innovations, full_matrices=False)[0][:, 0]
    assert abs(np.corrcoef(first, svar.shocks["x0"])[0, 1]) == pytest.approx(1, abs=1e-10)


def test_groups_work_with_gaps_quarters_priors_draws_and_scenarios():
    X, L = economy(2, 360, 30)
    X["x2"] = X["x2"].rolling(3).mean().where(X.index % 3 == 2)
    X.iloc[:60, 1] = np.nan
    options = {"quarterly": {"x2": "mean"}, "monthly_only": True}
    svar = identified(X, **options).bootstrap(5, random_state=0)
    assert svar.statistics["overidentification_p_value"] > 0.05
    assert_allclose(svar.summary().iloc[:6, :3], L[:6], atol=0.25)
    assert svar.scenario({"x3": [1.0]}, 2, "x3", n_draws=5).shocks.point["x3"].any()
    assert (
        identified(X, last=sf.FAVAR(1, shrinkage=sf.Minnesota(n_draws=7)), **options).n_draws == 7
    )


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (["x0", "x3", ["x5", "x6"]], {}, "restricts nothing"),
        ([["x0", "x1"], []], {}, "is empty"),
        ([["x0", "x1"], "x1"], {}, "x1"),
        ([["x0", "x1"]], {"observed": ["x0", "x1"]}, "cannot share a group"),
        ([[f"x{i}" for i in range(15)]], {}, "shortest series"),
        ([["x0", "x1", "copy"]], {}, "linear combinations"),
        (GROUPS, {"last": sf.FAVAR(block_exogenous=["x0"]), "observed": "x0"}, "no groups under"),
    ],
)
def test_what_groups_refuse(series, options, message):
    X = economy(0, 60, 15)[0]
    with pytest.raises(ValueError, match=message):
        identified(X.assign(copy=X["x1"]), series, **options)


def test_a_one_step_model_takes_no_groups():
    X = economy(0, 60, 10)[0]
    with pytest.raises(ValueError, match="one-step"):
        sf.identify(sf.DynamicFactors(2, n_starts=1, tol=1e-2).fit(X), X, sf.Timing([["x0", "x1"]]))


def rejections(n, **design):
    groups, found = [np.arange(3), np.arange(3, 5), np.array([5])], []
    for seed in range(n):
        X = economy(seed, **design)[0].to_numpy()
        Z = (X - X.mean(axis=0)) / X.std(axis=0)
        F = Z @ np.linalg.eigh(Z.T @ Z)[1][:, -3:]
        found.append(f_distribution.sf(*overidentification(X, F, Aggregation(), groups)))
    return np.mean(np.array(found) < 0.05)


@pytest.mark.slow
def test_the_test_has_about_its_size_with_persistent_noise():
    assert 0.025 < rejections(400, rho=0.9, persistence=0.95) < 0.085
