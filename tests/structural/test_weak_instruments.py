"""Anderson-Rubin sets under ``Proxy``."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import chi2
from sklearn.pipeline import make_pipeline

import skfavar as sf
from benchmarks.sets import economy, instrumented, whole_paths
from skfavar._core.statistics.ratio_sets import RatioSets

pytestmark = pytest.mark.filterwarnings("ignore::skfavar.WeakInstrumentWarning")


def sample(strength, n_series=0, T=120):
    rng = np.random.default_rng(3)
    X, shock, _ = economy(rng, n_series)
    z = strength * shock[:T] + rng.standard_normal(T)
    z[:20] = np.nan
    return X[:T].copy(), z


def sets_of(X, z, model=None, tcodes=None, steps=3, size=1.0, **options):
    svar = sf.identify((model or sf.FAVAR(2)).fit(X), X, sf.Proxy(z, "rate"), tcodes)
    return svar.irf("rate", steps, size, **options, weak_instrument=True)


def holds(bounds, value):
    lower, upper, below, above = bounds
    return (lower <= value) & (value <= upper) & ~((below < value) & (value < above))


@given(st.integers(0, 10_000), st.sampled_from([0.5, 0.9, 0.99]))
def test_a_set_holds_what_the_wald_test_does_not_reject(seed, level):
    rng = np.random.default_rng(seed)
    (n, d), root = rng.normal(0, 2, 2), rng.normal(size=(2, 2))
    V, b = root @ root.T, np.tan(np.linspace(-1.57, 1.57, 500))
    sets = RatioSets(np.array([n / d]), V[0, :1] / d**2, V[0, 1:] / d**2, V[1, 1] / d**2)
    wald = (n - b * d) ** 2 / (V[0, 0] - 2 * b * V[0, 1] + b**2 * V[1, 1])
    assert (holds(sets.bounds(level), b) == (wald <= chi2.ppf(level, 1))).all()
    assert (holds(sets.scaled(-3.0).bounds(level), -3 * b) == holds(sets.bounds(level), b)).all()


def impulses(Y, z, weights):
    """Responses at steps 0 to 3 to the covariance with z, with a weight on each period."""
    X = np.column_stack([Y[1:-1], Y[:-2], np.ones(len(Y) - 2)])
    rows = ~np.isnan(X.sum(axis=1) + Y[2:].sum(axis=1))
    X, Y, z, w = X[rows], Y[2:][rows], z[2:][rows], weights[rows]
    B = np.linalg.solve(X.T * w @ X, X.T * w @ Y)
    seen = ~np.isnan(z)
    gamma = np.cov(z[seen], (Y - X @ B)[seen].T, aweights=w[seen], ddof=0)[0, 1:]
    companion = np.vstack([B[:6].T, np.eye(3, 6)])
    return np.array([np.linalg.matrix_power(companion, h)[:3, :3] @ gamma for h in range(4)])


@pytest.mark.parametrize(("strength", "bounded"), [(1.5, True), (-0.1, False)])
def test_the_ends_are_where_a_test_by_numerical_derivatives_starts_to_reject(strength, bounded):
    X, z = sample(strength)
    X.iloc[60, 0] = np.nan
    found = sets_of(X, z, tcodes=[5, 2, 1], size=-0.25)

    def moments(weights):
        paths = impulses(X.to_numpy(), z, weights)
        levels = np.column_stack([paths[:, :2].cumsum(axis=0) * [100, 1], paths[:, 2]])
        return np.array([-0.25 * levels, np.full((4, 3), paths[0, 2])])

    n, d = moments(np.ones(118))
    dn, dd = np.stack([(moments(1 + 1e-6 * e) - [n, d]) / 1e-6 for e in np.eye(118)], axis=1)
    assert_allclose(found.point, n / d)
    ends = np.array(found.bands(0.8) if bounded else found.excluded(0.8))
    assert_allclose(np.array(found.bands(0.8))[:, 0, 2], -0.25)
    ends[:, 0, 2] = np.nan
    assert np.isfinite(ends).sum() >= (22 if bounded else 2)
    assert np.isinf(found.bands(0.8).upper["a"]).all() != bounded
    for b in ends:
        wald = (n - b * d) ** 2 / ((dn - b * dd) ** 2).sum(axis=0)
        assert_allclose(wald[np.isfinite(b)], chi2.ppf(0.8, 1), rtol=1e-3)


@pytest.mark.parametrize("on", ["rate", "x1", "x2"])
def test_the_sets_of_a_panel_surround_its_responses_in_any_units(on):
    X, z = sample(3.0, 12, T=400)
    model = make_pipeline(sf.PrincipalFactors(2, observed="rate"), sf.FAVAR(2))
    options = {"model": model, "tcodes": [2, 5, 4] * 4 + [1], "on": on}
    found = sets_of(X, z, **options)
    assert_allclose(found.bands(1e-9), [found.point] * 2, atol=1e-5)
    assert_allclose(np.array(found.bands())[:, 0, X.columns.get_loc(on)], 1.0)
    other = sets_of(X.assign(x0=1e4 * X["x0"] + 7), 5 - 3 * z, **options)
    assert_allclose(other.bands() / np.r_[1e4, np.ones(12)], found.bands(), rtol=1e-6)
    assert_allclose(pickle.loads(pickle.dumps(-found)).bands().lower, -found.bands().upper)


def test_what_the_sets_do_not_cover_is_refused():
    X, z = sample(1.0)
    for model, found in [
        (sf.FAVAR(2, shrinkage=1.0), "shrinkage"),
        (sf.FAVARMA(), "moving-average"),
    ]:
        with pytest.raises(ValueError, match=f"does not work with .*{found}"):
            sets_of(X, z, model)
    with pytest.raises(ValueError, match="needs size"):
        sets_of(X, z, size=None)
    model = sf.FAVAR(2).fit(X[:100])
    with pytest.raises(ValueError, match="identify with Proxy"):
        sf.identify(model, X, sf.Recursive()).irf("rate", size=1, weak_instrument=True)
    with pytest.raises(ValueError, match="the X that the model was fitted on"):
        sf.identify(model, X, sf.Proxy(z, "rate")).irf("rate", size=1, weak_instrument=True)
    found = sets_of(X, z)
    for call in (lambda: found - found, lambda: found.apply(abs), lambda: found.bands(joint=True)):
        with pytest.raises(ValueError, match="weak-instrument sets have none"):
            call()


@pytest.mark.parametrize("terms", [{"trend": "n"}, {"trend": "ct"}, {"exogenous": "step"}])
def test_the_sets_are_those_of_the_model_s_own_var(terms):
    X, z = sample(2.0)
    X = X + 1 + 0.05 * np.arange(len(X))[:, None]
    if "exogenous" in terms:
        X["step"] = 1.0 * (np.arange(len(X)) > 60)
    found = sets_of(X, z, sf.FAVAR(2, **terms))
    assert_allclose(found.bands(1e-9).upper, found.point, atol=1e-7)


def test_an_unbounded_set_fills_the_panel_but_for_its_gap():
    found = sets_of(*sample(-0.1))
    gaps = found.to_frame(0.8).dropna()
    step, name, point, _, _, below, above = gaps.iloc[0]
    panel = found.plot(name, level=0.8)[0]
    paths = panel.collections[0].get_paths()

    def shaded(y):
        return any(path.contains_point((step + 0.1, y)) for path in paths)

    far = 10 * np.abs([*panel.get_ylim(), below, above]).max()
    assert [shaded(y) for y in (point, -far, far, (below + above) / 2)] == [True] * 3 + [False]
    assert panel.collections[0].get_label() == "80% set (unbounded)"


def test_gertler_and_karadi_have_a_strong_instrument(data_dir):
    data = sf.read_panel(data_dir / "gertler_karadi.csv").data
    X = data[["gs1", "logcpi", "logip", "ebp"]].rename(columns={"gs1": "rate"})
    found = sets_of(X, data["ff4_tc"]["1991":], sf.FAVAR(12), size=0.2)
    assert 0 < found.bands().lower.loc[0, "ebp"] < found.bands().upper.loc[0, "ebp"] < 0.3


@pytest.mark.slow
def test_sets_cover_with_a_first_stage_f_of_three():
    f, bounded, impact, *_, held = np.mean([instrumented(s, 3) for s in range(500)], axis=0)
    assert 2.5 < f < 3.5
    assert 0.3 < bounded < 0.5
    assert 0.87 < impact < 0.93
    assert 0.89 < held < 0.97


@pytest.mark.slow
def test_joint_bands_hold_whole_responses():
    pointwise, joint = np.mean([whole_paths(seed, 300) for seed in range(60)], axis=0)
    assert pointwise < 0.8 < joint < 0.97
