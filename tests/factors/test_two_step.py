import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from statsmodels.multivariate.pca import PCA

import skfavar as sf

from ..helpers import assert_same_up_to_sign, components, ols, standardized

SLOW = sf.make_macro_panel(3).slow
EXTRACTORS = [
    sf.PrincipalFactors(3, observed="FEDFUNDS", slow=SLOW),
    sf.IterativeFactors(3, observed="FEDFUNDS"),
    sf.CrossSectionFactors(observed="FEDFUNDS", slow=SLOW),
]
each = pytest.mark.parametrize("extractor", EXTRACTORS, ids=lambda e: type(e).__name__)


@pytest.mark.parametrize("n_rows", [299, 25])
def test_components_equal_the_svd(X, n_rows):
    X = X.iloc[:n_rows]
    model = sf.PrincipalFactors(3).fit(X)
    F, Z = model.transform(X), standardized(X)
    assert_same_up_to_sign(F, components(Z, 3))
    assert_allclose(model.loadings_, Z.T @ F / n_rows, atol=1e-10)
    assert_allclose(model.r2_, (model.loadings_**2).sum(axis=1))
    assert (model.loadings_.max() > -model.loadings_.min()).all()
    assert_allclose(1 - (X - model.inverse_transform(F)).var() / X.var(), model.r2_)


@pytest.mark.parametrize("n_gappy", [5, 60])
def test_gaps_give_the_fixed_point_of_plain_em(X, n_gappy):
    gaps = np.random.default_rng(0).random(X.shape) < 0.1
    gaps[:150, 3], gaps[:, n_gappy:] = True, False
    Z = standardized(X.mask(gaps))
    filled = np.nan_to_num(Z)
    for _ in range(300):
        F = components(filled, 3)
        filled = np.where(gaps, F @ F.T @ filled / len(F), Z)
    assert_same_up_to_sign(sf.PrincipalFactors(3).fit_transform(X.mask(gaps)), F, atol=1e-5)


def test_slow_fast_rotation(X):
    Z = standardized(X)
    rate, slow = Z[:, X.columns == "FEDFUNDS"], Z[:, X.columns.isin(SLOW)]
    averages = Z.mean(axis=1, keepdims=True), slow.mean(axis=1, keepdims=True)
    for extractor, (C, S) in (
        (EXTRACTORS[0], (components(Z, 3), components(slow, 3))),
        (EXTRACTORS[2], averages),
    ):
        F = clone(extractor).fit_transform(X)
        assert_same_up_to_sign(F.iloc[:, :-1], C - rate * ols(np.hstack([S, rate]), C)[-1])
        assert F["FEDFUNDS"].equals(X["FEDFUNDS"])


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
@pytest.mark.parametrize(("n_rows", "n_iter"), [(299, 1), (299, 15), (40, 15)])
def test_iterations_equal_those_on_the_data(X, n_rows, n_iter):
    X = X.iloc[:n_rows]
    Z, observed = standardized(X), ["FEDFUNDS", "INDPRO"]
    Y, F = standardized(X[observed]), components(Z, 2)
    for _ in range(n_iter):
        F = components(Z - Y @ ols(np.hstack([F, Y]), Z)[-2:], 2)
    model = sf.IterativeFactors(2, observed=observed, max_iter=n_iter)
    assert_same_up_to_sign(model.fit_transform(X).iloc[:, :2], F)


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_iterations_on_a_wide_ragged_panel_start_from_plain_em():
    X = sf.make_favarma(50, 90, ar=[0.8, 0.5, 0.3], ma=[0.0] * 3, random_state=0).X
    X.iloc[-2:, 60:] = np.nan
    Z = standardized(X)
    gaps, Z = np.isnan(Z), np.nan_to_num(Z)
    for _ in range(100):
        U = np.linalg.eigh(Z @ Z.T)[1][:, -3:]
        Z = np.where(gaps, U @ U.T @ Z, Z)
    Z -= Z.mean(axis=0)
    Y, F = Z[:, :1], components(Z, 2)
    for _ in range(3):
        F = components(Z - Y @ ols(np.hstack([F, Y]), Z)[-1:], 2)
    model = sf.IterativeFactors(2, observed=X.columns[0], max_iter=3)
    assert_same_up_to_sign(model.fit_transform(X).iloc[:, :2], F, atol=1e-6)


def test_stopping_early_warns(X):
    with pytest.warns(sf.ConvergenceWarning, match="max_iter"):
        assert not sf.IterativeFactors(2, observed="FEDFUNDS", max_iter=2).fit(X).converged_


def test_groups_and_weights(X):
    groups = {"slow": SLOW, "fast": X.columns.difference(SLOW)}
    F = sf.PrincipalFactors({"slow": 2, "fast": 1}, groups=groups).fit_transform(X)
    assert list(F) == ["slow1", "slow2", "fast"]
    assert_same_up_to_sign(F.iloc[:, :2], components(standardized(X[SLOW]), 2))

    X.iloc[5, 0] = np.nan
    Z = pd.DataFrame(standardized(X), X.index, X.columns)
    labels = pd.Series({"INDPRO": "real", "UNRATE": "real"})
    F = sf.CrossSectionFactors(labels, weights={"INDPRO": 3, "UNRATE": -1}).fit_transform(X)
    assert_allclose(F["real"], ((3 * Z["INDPRO"] - Z["UNRATE"]) / 4).fillna(-Z["UNRATE"]))


@pytest.mark.parametrize("j", range(3))
def test_criteria_equal_statsmodels(X, j):
    expected = 1 + np.argmin(np.asarray(PCA(X, ncomp=12).ic)[1:, j])
    assert sf.PrincipalFactors(f"icp{j + 1}", max_factors=12).fit(X).n_factors_ == expected


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_criteria_find_the_truth(missing):
    X = sf.make_favarma(200, 80, ma=[0, 0, 0], cross_correlation=0, random_state=0)
    panel = X.X.mask(np.random.default_rng(0).random(X.X.shape) < missing)
    for criterion in ("icp2", "pcp2"):
        assert sf.PrincipalFactors(criterion).fit(panel).n_factors_ == 3
    assert (
        sf.IterativeFactors(observed="F1x").fit(panel.assign(F1x=X.factors["F1"])).n_factors_ == 2
    )


@each
@given(seed=st.integers(0, 1000))
def test_units_and_column_order_do_not_matter(extractor, macro, seed):
    rng = np.random.default_rng(seed)
    X = macro.X.iloc[:120].mask(rng.random((120, 60)) < 0.02)
    changed = (X * 10.0 ** rng.integers(-12, 13, 60)).iloc[:, rng.permutation(60)]
    expected, actual = (clone(extractor).fit_transform(data).iloc[:, :-1] for data in (X, changed))
    assert_allclose(actual, expected, atol=1e-5)


@each
def test_each_row_is_transformed_alone_and_ragged_rows_stay_tame(extractor, X):
    X.iloc[0, 2:] = X.iloc[-1, :45] = X.iloc[100] = np.nan
    model = clone(extractor).fit(X)
    F = model.transform(X)
    assert F.index.equals(X.index)
    assert F.iloc[100].isna().all()
    assert (F.iloc[:, :-1].drop(X.index[100]).abs() < 6).all().all()
    assert_allclose(model.transform(X.iloc[[-1, 7]]), F.iloc[[-1, 7]])


@each
def test_dead_series_get_no_weight_and_one_warning(extractor, X):
    with pytest.warns(sf.UnusableSeriesWarning, match="'empty', 'flat'") as caught:
        model = clone(extractor).fit(X.assign(empty=np.nan, flat=0.1))
    assert len(caught) == 1
    assert (model.loadings_.loc[["empty", "flat"]] == 0).all().all()
    revived = model.transform(X.assign(empty=1e9, flat=-5.0))
    assert_allclose(revived, clone(extractor).fit_transform(X), atol=1e-9)
    with pytest.raises(ValueError, match="observed factor 'FEDFUNDS' is constant"):
        clone(extractor).fit(X.assign(FEDFUNDS=1.0))


@pytest.mark.parametrize("kind", [sf.PrincipalFactors, sf.IterativeFactors, sf.CrossSectionFactors])
def test_one_series_is_its_own_factor(kind, X):
    assert_allclose(kind().fit_transform(X[["UNRATE"]]), standardized(X[["UNRATE"]]), atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": "FEDFUND"}, "Did you mean 'FEDFUNDS'"),
        ({"observed": "FEDFUNDS", "slow": ["indpro"]}, "slow names 'indpro'.*'INDPRO'"),
        ({"slow": SLOW}, "observed is empty"),
        ({"n_factors": 61}, "has 60 usable"),
        ({"n_factors": True}, "n_factors must be an integer"),
        ({"groups": ["INDPRO"]}, "groups must map"),
    ],
)
def test_bad_arguments(X, options, message):
    with pytest.raises(ValueError, match=message):
        sf.PrincipalFactors(**options).fit(X)


def test_repeated_series_cannot_span_more_factors(small):
    with pytest.raises(sf.CollinearityError, match="Lower n_factors"):
        sf.PrincipalFactors(4).fit(small.assign(twin=2 * small["INDPRO"]))


def test_bork_finds_sixteen_components(bbe):
    assert sf.PrincipalFactors("icp2", max_factors=20).fit(bbe[0]).n_factors_ == 16


@pytest.mark.parametrize("n_factors", [2, 4, 8])
def test_em_converges_when_a_quarter_of_the_panel_is_missing(data_dir, n_factors):
    logs = pd.read_csv(data_dir / "euro_area_series.csv", index_col=0)["log_trans"]
    X = sf.stationarize(sf.read_panel(data_dir / "euro_area_monthly.csv").data, 2 + 3 * logs)
    assert sf.PrincipalFactors(n_factors).fit(X).converged_


def factors_and_noise(n_factors, n_series):
    rng = np.random.default_rng(0)
    common = rng.normal(size=(200, n_factors)) @ rng.normal(size=(n_factors, n_series))
    return standardized(common) + 0.4 * rng.normal(size=common.shape)


COUNTS = {
    "principal": lambda X, most: sf.PrincipalFactors(max_factors=most).fit(X).n_factors_,
    "group": lambda X, most: (
        sf.PrincipalFactors(max_factors=most, groups={"all": range(X.shape[1])}).fit(X).n_factors_
    ),
    "iterative": lambda X, most: sf.IterativeFactors(max_factors=most).fit(X).n_factors_,
    "table": lambda X, most: sf.select_n_factors(X, most, n_draws=2).chosen["icp2"],
}


@pytest.mark.parametrize("count", COUNTS.values(), ids=COUNTS)
def test_a_cap_warns_only_if_it_makes_the_choice(count):
    X = factors_and_noise(4, 40)
    assert count(X, 4) == 4
    with pytest.warns(sf.SelectionWarning, match="at 3 factors.*Raise max_factors"):
        assert count(X, 3) == 3


@pytest.mark.parametrize("count", COUNTS.values(), ids=COUNTS)
def test_a_narrow_panel_does_not_count_its_noise(count):
    assert [count(factors_and_noise(1, n), 8) for n in (7, 8, 9)] == [1] * 3
    assert count(factors_and_noise(2, 9), 8) == 2
    with pytest.warns(sf.SelectionWarning, match="Add series"):
        count(factors_and_noise(1, 3), 8)


@pytest.mark.parametrize(
    ("T", "N", "rank", "expected"),
    [(300, 40, 40, 8), (60, 40, 40, 5), (300, 5, 5, 2), (300, 1, 1, 1), (300, 40, 3, 3)],
)
def test_the_most_factors_that_a_panel_has_room_for(T, N, rank, expected):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(T, rank)) @ rng.normal(size=(rank, N))
    assert sf.PrincipalFactors("most").fit(X).n_factors_ == expected
