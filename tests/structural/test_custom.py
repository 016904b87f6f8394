"""A user's identification scheme, written on the public hook."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf

ORDER = ["INDPRO", "FEDFUNDS"]


class Triangular(sf.Scheme):
    def __init__(self, series):
        self.series = series

    def rotate(self, responses):
        Q, R = np.linalg.qr(responses(self.series, 0)[0].T)
        return dict(zip(self.series, (Q * np.sign(R.diagonal())).T, strict=True))


class Given(sf.Scheme):
    def __init__(self, function):
        self.function = function

    def rotate(self, responses):
        return self.function(responses)


@pytest.fixture
def panel(X):
    gdp = X["INDPRO"].rolling(3).sum().where(X.index.month % 3 == 0)
    return X.iloc[:, ::4].assign(FEDFUNDS=X["FEDFUNDS"], GDP=gdp)


def two_step():
    return make_pipeline(sf.PrincipalFactors(3, quarterly={"GDP": "sum"}), sf.FAVAR(2))


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["two steps", "one step", "posterior"])
def test_it_gives_the_draws_of_timing(panel, kind):
    panel = panel if kind == "two steps" else panel.drop(columns="GDP")
    model = {
        "two steps": two_step(),
        "one step": sf.DynamicFactors(1, observed="FEDFUNDS"),
        "posterior": sf.BayesianFactors(2, n_draws=8, burn_in=0, random_state=0),
    }[kind].fit(panel)
    scheme = Triangular(list(ORDER))
    found = [sf.identify(model, panel, one) for one in (scheme, sf.Timing(ORDER))]
    scheme.series.reverse()  # too late to matter
    if kind != "posterior":
        found = [svar.bootstrap(3, random_state=0) for svar in found]
    assert_allclose(*(svar.irf("FEDFUNDS", 4, size=1).draws() for svar in found), atol=1e-9)
    assert_allclose(*(svar.shocks for svar in found), atol=1e-9)


def test_responses_are_in_the_units_of_irf(panel, macro):
    seen, series = [], ["GDP", "FEDFUNDS", "INDPRO"]
    scheme = Given(lambda responses: seen.append(responses(series, 5)) or {"s": [0.6, 0, 0.8]})
    svar = sf.identify(two_step().fit(panel), panel, scheme, dict(macro.tcodes) | {"GDP": 6})
    assert_allclose(seen[0] @ [0.6, 0, 0.8], svar.irf("s", 5).point[series])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda r: np.eye(3), "must return a dict"),
        (lambda r: {"a": [1, 0]}, r"weights of shape \(3,\)"),
        (lambda r: {"a": [1, 1, 0]}, "length one"),
        (lambda r: {"a": [np.nan, 1, 0]}, "length one"),
        (lambda r: {"a": [1, 0, 0], "b": [0.6, 0.8, 0]}, "orthogonal"),
        (lambda r: r("INDPR", 1), "Given.rotate names 'INDPR'.*Did you mean"),
        (lambda r: {r("INDPRO", 0).sum(): [1, 0, 0]}, "same shocks every time"),
    ],
)
def test_a_wrong_result_is_refused_by_the_hooks_name(small, function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sf.identify(sf.FAVAR().fit(small), small, Given(function)).bootstrap(2)
