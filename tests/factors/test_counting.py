"""Counting factors and shocks in panels with gaps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import skfavar as sf
from skfavar._core.counting.partial_fit import effective_size
from skfavar._core.counting.stand_in import StandIn

from ..helpers import standardized

T, N = 180, 48
STATIC = ["eigenvalue_ratio", "edge", "map", "map4", "parallel", "icp1", "icp2", "icp3"]


def factors(rng, r, rho=0.5):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal((T + 50, r)), axis=0)[50:]


def panel(rng, F, noise=1.0, n_series=N):
    """Each series has the same share of noise."""
    L = rng.standard_normal((F.shape[1], n_series))
    L *= np.sqrt(len(L)) / np.linalg.norm(L, axis=0)
    return F @ L + noise * rng.standard_normal((len(F), n_series))


def with_gaps(X, kind, rng):
    X, (t, i) = X.copy(), np.indices(X.shape)
    if kind == "sums":
        X[:, 1::3] = lfilter([1, 1, 1], [1], X[:, 1::3], axis=0)
    gaps = {
        "random": rng.random(X.shape) < 0.55,
        "late": (t < 0.6 * T) & (i % 2 == 1),
        "staggered": t < 3 * i,
        "few long": (t < 0.5 * T) & (i > 3),
        "ragged": t >= T - i % 12,
        "quarter ends": (t % 3 < 2) & (i % 2 == 1),
        "sums": (t % 3 < 2) & (i % 3 == 1),
    }
    return np.where(gaps[kind], np.nan, X)


KINDS = ["random", "late", "staggered", "ragged", "quarter ends", "sums"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_rule_counts_the_true_factors(kind):
    rng = np.random.default_rng(0)
    X = with_gaps(panel(rng, factors(rng, 3)), kind, rng)
    assert sf.select_n_factors(X, n_draws=10).chosen[STATIC].to_dict() == dict.fromkeys(STATIC, 3)
    assert sf.PrincipalFactors("icp1").fit(X).n_factors_ == 3


def test_a_few_long_series_leave_the_choice_to_the_wide_part():
    rng = np.random.default_rng(0)
    X = with_gaps(panel(rng, factors(rng, 3)), "few long", rng)
    assert_allclose(*(sf.select_n_factors(Y, n_draws=2).table for Y in (X, X[T // 2 :])), atol=1e-9)


@pytest.mark.parametrize("kind", ["random", "late", "staggered"])
def test_an_observed_factor_with_gaps_leaves_no_latent_one_behind(kind):
    rng = np.random.default_rng(1)
    F = factors(rng, 3, rho=0.8)
    X = with_gaps(np.column_stack([panel(rng, F, n_series=N - 1), F[:, 0]]), kind, rng)
    assert sf.IterativeFactors(observed=[N - 1]).fit(X).n_factors_ == 2


def test_means_over_different_periods_are_no_factor():
    rng = np.random.default_rng(2)
    F = factors(rng, 2) + np.linspace(-2, 2, T)[:, None] * [1, 0]
    X = with_gaps(panel(rng, F, noise=0.4), "late", rng)
    assert sf.select_n_factors(X, n_draws=10).chosen[["icp2", "map"]].tolist() == [2, 2]


def test_a_noisy_series_is_no_factor():
    rng = np.random.default_rng(3)
    X = panel(rng, factors(rng, 2), noise=0.4)
    X[:, :2] = rng.standard_normal((T, 2))
    assert StandIn.of(standardized(with_gaps(X, "random", rng)), 8).fit.F.shape[1] == 2


@pytest.mark.parametrize("kind", ["random", "late", "few long", "empty row"])
def test_errors_in_the_factors_are_no_shocks(kind):
    rng = np.random.default_rng(4)
    f = factors(rng, 2)
    X = panel(rng, np.hstack([f, np.roll(f, 1, axis=0)]), n_series=80)
    if kind == "empty row":
        X[:21:3] = np.nan
    else:
        X = with_gaps(X, kind, rng)
    chosen = sf.select_n_factors(X, spectral=True, n_draws=2).chosen
    assert chosen[["icp2", "shocks_d1", "shocks_icp2", "shocks_spectrum"]].tolist() == [4, 2, 2, 2]


def test_spectral_counts_need_a_run_of_periods():
    rng = np.random.default_rng(5)
    X = panel(rng, factors(rng, 2))
    X[::20] = np.nan
    with pytest.warns(sf.SelectionWarning, match="only 19 well-covered periods"):
        assert "shocks_test" not in sf.select_n_factors(X, spectral=True, n_draws=2).chosen


@pytest.mark.parametrize("n_series", [N, 2 * T])
def test_the_eigenvalues_are_those_of_the_complete_panel(n_series):
    rng = np.random.default_rng(6)
    X = panel(rng, factors(rng, 2), n_series=n_series)
    true = np.linalg.eigvalsh(np.corrcoef(X.T))[:-3:-1]
    found = sf.select_n_factors(with_gaps(X, "random", rng), n_draws=2).table["eigenvalue"]
    assert_allclose(found[:2], true, rtol=0.08)


def test_the_count_ignores_the_order_and_units_of_the_series():
    rng = np.random.default_rng(7)
    X = with_gaps(panel(rng, factors(rng, 2)), "random", rng)
    one, other = (
        sf.select_n_factors(Y, n_draws=2).table[["eigenvalue", "icp2"]]
        for Y in (X, X[:, ::-1] * rng.normal(0, 100, N))
    )
    assert_allclose(one, other, rtol=1e-8)


def test_exact_factors_and_series_of_two_values():
    rng = np.random.default_rng(8)
    X = panel(rng, factors(rng, 2), noise=0.0)
    X[rng.random(X.shape) < 0.2] = np.nan
    assert sf.PrincipalFactors().fit(X).n_factors_ == 2
    X += rng.standard_normal(X.shape)
    X[:, 0], X[:2, 0] = np.nan, [1, 2]
    assert sf.select_n_factors(X, n_draws=2).chosen["icp2"] == 2


def test_the_effective_size_of_a_checkerboard():
    assert effective_size(np.indices((40, 10)).sum(axis=0) % 2 == 0) == (20, 5)


def test_a_grid_of_models_charges_for_each_seen_cell():
    rng = np.random.default_rng(9)
    X = with_gaps(panel(rng, factors(rng, 1), n_series=12), "late", rng)
    row = sf.select_dynamic_factors(sf.DynamicFactors(n_starts=1), X, [1], [1]).table.iloc[0]
    penalty = (T + 12) / np.isfinite(X).sum() * np.log(12)
    assert row["icp2"] == pytest.approx(np.log(row["residual_variance"]) + penalty)


def test_gaps_add_no_factors_to_fred_md(fred_md):
    X = sf.OutlierMasker().fit_transform(sf.stationarize(fred_md.data, fred_md.tcodes))
    X = X.loc["1960":"2019"]
    thinned = X.mask(np.random.default_rng(0).random(X.shape) < 0.3)
    whole, part = (sf.select_n_factors(Y, 12, n_draws=2).chosen["icp2"] for Y in (X, thinned))
    assert 5 <= part <= whole <= 8
