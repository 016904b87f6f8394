import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import kstest

import skfavar as sf

from ..helpers import simulate_varma

R = sf.Restrictions
NAMES = list("abcdefgh")
LOADINGS = np.array(
    [[1, 0], [0, 1], [0.8, 0], [0.8, 0], [0, -0.7], [0, 0.9], [0.5, 0.5], [-0.6, 0.4]]
)
ANCHORS = {"real": "a", "price": "b"}


def panel(seed=0, T=300):
    F = simulate_varma(
        [np.array([[0.7, 0.0], [0.2, 0.4]])], [], T, seed, np.array([[1, 0.3], [0.3, 1]])
    )
    noise = 0.6 * np.random.default_rng(seed + 10_000).standard_normal((T, 8))
    return pd.DataFrame(F @ LOADINGS.T + noise, columns=NAMES)


def fit(X, r=2, **restrictions):
    return sf.DynamicFactors(r, restrictions=R(**restrictions), n_starts=1, tol=1e-9).fit(X)


def test_anchors_only_rotate():
    X = panel()
    free, anchored, partly = fit(X), fit(X, anchors=ANCHORS), fit(X, anchors={"price": "b"})
    assert free.loglik_ == anchored.loglik_ == partly.loglik_
    assert free.n_params_ == anchored.n_params_ == partly.n_params_
    assert list(partly.loadings_.columns) == ["price", "F2"]
    assert_allclose(
        anchored.inverse_transform(anchored.smooth(X)),
        free.inverse_transform(free.smooth(X)),
        atol=1e-9,
    )
    scale = X.std(ddof=0).to_numpy()
    assert_allclose(anchored.loadings_ * scale[:, None] / scale[:2], LOADINGS, atol=0.1)


def test_a_restricted_fit_keeps_its_restrictions_and_is_a_maximum():
    X = panel()
    model = fit(
        X,
        anchors=ANCHORS,
        exclude={"price": ["c", "d"]},
        fixed={("g", "real"): 0.55},
        loadings=[
            ({("c", "real"): 1, ("d", "real"): -1}, 0),
            ({("d", "real"): 2, ("c", "real"): -2}, 0),
        ],
        var=[
            ({("real", "price", 1): 1}, 0),
            ({("real", "real", 1): 1, ("price", "price", 1): 1}, 1.1),
        ],
    )
    L, A = model.loadings_, model.coef_[0]
    assert L.loc[["c", "d"], "price"].tolist() == [0, 0]
    assert (L.loc["g", "real"], L.loc["c", "real"], A[0, 1], A.trace()) == pytest.approx(
        (0.55, L.loc["d", "real"], 0, 1.1), abs=1e-9
    )
    assert fit(X).n_params_ - model.n_params_ == 6
    assert (np.diff(model.loglik_path_) > 0).all()

    def loss(change):  # along directions that keep the restrictions
        p = model._params
        loadings = p.loadings.copy()
        loadings[[2, 3], 0] += change[0]
        loadings[4:, 1] += change[1:5]
        ar = p.ar + np.array([[change[5], 0], [change[6], -change[5]]])
        moved = type(p)(
            loadings,
            p.variances * np.exp(change[7]),
            p.persistence,
            ar,
            p.covariance * np.exp(change[8]),
        )
        posterior, data = model._units.posterior(X.to_numpy(), moved)
        return -posterior.smooth(data)[2]

    best = minimize(loss, np.zeros(9), method="L-BFGS-B", bounds=[(-0.05, 0.05)] * 9)
    assert -best.fun == pytest.approx(model.loglik_, abs=1e-4)


def test_blocks_under_a_global_factor():
    rng = np.random.default_rng(0)
    F = simulate_varma([np.diag([0.8, 0.5, 0.3])], [], 400, 1)
    L = rng.uniform(0.5, 1.5, (18, 3)) * np.array(
        [[1, 1, 0]] * 6 + [[1, 0, 1]] * 6 + [[1, 0, 0]] * 6
    )
    X = F @ L.T + 0.5 * rng.standard_normal((400, 18))
    model = fit(X, 3, blocks={"first": range(6), "second": range(6, 12)})
    assert list(model.loadings_.columns) == ["first", "second", "F3"]
    assert (np.corrcoef(model.smooth(X).T, F[:, [1, 2, 0]].T).diagonal(3) > 0.93).all()
    assert np.array_equal(model.loadings_ != 0, L[:, [1, 2, 0]] != 0)
    assert sf.likelihood_ratio(model, fit(X, 3)).distribution == "chi2(20)"


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        (
            {"anchors": ANCHORS, "exclude": {"real": ["a"]}},
            r"anchors\['real'\] sets the loading of 'a' on 'real' to 1, and exclude",
        ),
        ({"anchors": ["a", "a"]}, "contradict"),
        (
            {
                "anchors": ANCHORS,
                "loadings": [({("c", "real"): 1, ("d", "real"): 1}, n) for n in (1, 2)],
            },
            r"loadings\[1\] asks for 2, and the others make that sum 1",
        ),
        ({"fixed": {("a", "F1"): 1}}, "do not identify 'F1'"),
        (
            {"fixed": {("a", "F1"): 1, ("b", "F2"): 1, ("a", "F2"): 0}},
            "do not identify 'F2': it can be mixed with 'F1'",
        ),
        ({"names": ["one", "two"]}, "do not identify 'one'"),
        ({"exclude": {"F2": NAMES}}, "too few series to reveal 'F2'"),
        ({"anchors": {"x": "a", "y": "b", "z": "c"}}, "Set n_factors=3"),
        ({"anchors": {"a": "a"}}, "name of its own"),
        ({"anchors": ANCHORS, "exclude": {"prices": ["c"]}}, "Did you mean 'price'"),
        (
            {"anchors": ANCHORS, "var": [({("real", "price", 2): 1}, 0)]},
            "restricts lag 2, but lags=1",
        ),
        (
            {
                "anchors": ANCHORS,
                "var": [({("real", "real", 1): 1}, 2.5), ({("real", "price", 1): 1}, 0)],
            },
            "No stationary VAR",
        ),
    ],
)
def test_bad_restrictions_are_refused_with_the_reason(restrictions, message):
    with pytest.raises(ValueError, match=message):
        fit(panel(), **restrictions)


def test_collinear_anchors_are_refused():
    X = panel()
    with pytest.raises(sf.CollinearityError, match="'twin' only together with 'a'"):
        fit(X.assign(twin=X["a"]), anchors=["a", "twin"])


def test_likelihood_ratio_rejects_what_is_false_and_checks_its_models():
    X = panel()
    free, wrong = fit(X), fit(X, anchors=ANCHORS, exclude={"price": ["g"]})
    assert sf.likelihood_ratio(wrong, free).p_value < 1e-6
    with pytest.raises(ValueError, match="smaller model first"):
        sf.likelihood_ratio(free, wrong)
    with pytest.raises(ValueError, match="not of the same observations"):
        sf.likelihood_ratio(wrong, fit(X[1:]))


@pytest.mark.slow
def test_likelihood_ratio_is_chi_squared_under_the_null():
    true = {"anchors": ANCHORS, "exclude": {"price": ["c", "d"], "real": ["e", "f"]}}
    p_values = [sf.likelihood_ratio(fit(X, **true), fit(X)).p_value for X in map(panel, range(150))]
    assert kstest(p_values, "uniform").pvalue > 0.01
