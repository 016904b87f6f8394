"""Every model with every scheme and output, behind other steps, with gaps and a quarterly series.

Reordering, renaming or rescaling series may change nothing but their order, names or units.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

pytestmark = pytest.mark.filterwarnings("ignore:The chains mix poorly", "ignore:Nothing settles")

NAMES = ["output", "jobs", "sales", "hours", "prices", "wages", "credit", "stocks", "gdp", "rate"]
SLOW, T = NAMES[:6], 200


def economy():
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((T, 3))
    F = lfilter([1], [1, -0.5], shocks @ [[1.3, 0, 0.3], [0, 1, 0.3], [0, 0, 1]], axis=0)
    L = np.array([[1, 0, 0]] * 4 + [[0, 1, 0]] * 2 + [[0.4, 1, -0.5], [0.5, 1, -1], [1, 0.2, 0]])
    Y = F @ L.T + rng.uniform(0.4, 0.7, 9) * rng.standard_normal((T, 9))
    X = pd.DataFrame(np.c_[Y, F[:, 2]], pd.date_range("1990-01", periods=T, freq="MS"), NAMES)
    X["gdp"] = X["gdp"].rolling(3).sum().where(X.index.month % 3 == 0)
    X.iloc[:30, 2] = X.iloc[90] = X.iloc[-1, 3:6] = X.iloc[[50, 140], 1] = np.nan
    X.iloc[70, 6] = 200.0
    return X, pd.Series(shocks[:, 2] + 0.4 * rng.standard_normal(T), X.index)


PANEL, INSTRUMENT = economy()
SAME, UNITS = dict(zip(NAMES, NAMES, strict=True)), pd.Series(np.logspace(-3, 3, 10), NAMES)
VERSIONS = {
    "plain": (NAMES, SAME, UNITS**0),
    "renamed and rescaled": (NAMES, dict(zip(NAMES, "zyxwvutsrq", strict=True)), UNITS),
    "reordered": (list(np.random.default_rng(0).permutation(NAMES).tolist()), SAME, UNITS**0),
}


def steps_of(n):
    both = {"observed": n["rate"], "quarterly": {n["gdp"]: "sum"}}
    slow = [n[name] for name in SLOW]
    groups = {"real": [*slow[:4], n["gdp"]], "nominal": slow[4:]}
    anchors = sf.Restrictions(anchors={"real": n["output"], "nominal": n["prices"]})
    tight = {"tol": 1e-10, "n_starts": 1, **both}
    return {
        "principal": [sf.PrincipalFactors(2, slow=slow, **both), sf.FAVAR(2)],
        "shrunk": [sf.PrincipalFactors(1, groups=groups, **both), sf.FAVAR(2, shrinkage=4)],
        "iterative": [sf.IterativeFactors(2, **both), sf.FAVAR()],
        "averages": [sf.CrossSectionFactors(groups=groups, observed=n["rate"]), sf.FAVAR()],
        "varma": [sf.PrincipalFactors(2, slow=slow, **both), sf.FAVARMA(form="final_ma")],
        "foreign": [SimpleImputer(), PCA(3), sf.FAVAR()],
        "likelihood": [sf.DynamicFactors(2, restrictions=anchors, idiosyncratic="ar1", **tight)],
        "filtered": [sf.DynamicFactors(2, restrictions=anchors, **tight), sf.FAVAR()],
        "gibbs": [
            sf.BayesianFactors(
                2, restrictions=anchors, n_draws=150, burn_in=50, random_state=0, observed=n["rate"]
            )
        ],
        "var": [sf.FAVAR()],
    }


def scheme_of(scheme, n):
    signs = {"s": {n["rate"]: "+", n["prices"]: "-", n["output"]: "0"}, "t": {n["gdp"]: "+"}}
    return {
        "recursive": sf.Recursive(),
        "timing": sf.Timing([n["gdp"], n["prices"], n["rate"]]),
        "long run": sf.LongRun([n["output"], n["prices"]]),
        "signs": sf.Signs(signs, events={"t": {"1995Q2": "+"}}, n_draws=40, random_state=0),
        "proxy": sf.Proxy(INSTRUMENT, n["rate"]),
    }[scheme]


@cache
def fitted(model, version):
    order, names, units = VERSIONS[version]
    X = (PANEL * units)[order].rename(columns=names)
    front = sf.OutlierMasker(), StandardScaler().set_output(transform="pandas")
    return make_pipeline(*front, *steps_of(names)[model]).fit(X), X


def outputs(model, scheme, version, with_draws):
    """In the order, the names and the units of the plain panel."""
    (pipeline, X), (_, n, units) = fitted(model, version), VERSIONS[version]
    codes = dict.fromkeys(X, 1) | {n["gdp"]: 3, n["jobs"]: 2}
    svar, order = sf.identify(pipeline, X, scheme_of(scheme, n), codes), list(n.values())
    shock, u = svar.shock_names[-1], units.to_numpy()
    found = {
        "irf": svar.irf(shock, 6).point[order] / u,
        "fevd": svar.fevd(6, idiosyncratic=True, levels=True).point.loc[order],
        "summary": svar.summary().loc[order].drop(columns="r2") / u[:, None],
        "shocks": svar.shocks,
        "factors": svar.factors,
        "correlations": svar.correlations.loc[order],
        "marginal_r2": svar.marginal_r2.loc[order],
        "history": svar.historical_decomposition(n["gdp"]) / units["gdp"],
        "counterfactual": svar.counterfactual(shock, "1997")[order] / u,
    }
    assert_allclose(found["history"].sum(axis=1, skipna=False), PANEL["gdp"], atol=1e-9)
    assert found["counterfactual"].isna().to_numpy().tolist() == PANEL.isna().to_numpy().tolist()
    assert np.abs(found["irf"][n["credit"]]).max() < 5  # the outlier stays masked
    if with_draws:
        svar = svar if model == "gibbs" else svar.bootstrap(2, random_state=0)
        found["draws"] = svar.irf(shock, 3).draws()[order] / u
        found["shares"] = svar.fevd(3, idiosyncratic=True).bands().upper.loc[order]
        found["simulated"] = svar.simulate(random_state=0)[order] / u
        assert np.isfinite(found["draws"].to_numpy()).all()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("version", list(VERSIONS)[1:])
@pytest.mark.parametrize("scheme", ["recursive", "timing", "long run", "signs", "proxy"])
@pytest.mark.parametrize("model", [model for model in steps_of(SAME) if model != "var"])
def test_results_follow_the_series(model, scheme, version):
    # Random numbers go to the series in their order, so other orders draw other numbers.
    reordered = version == "reordered"
    expected, found = (outputs(model, scheme, v, not reordered) for v in ("plain", version))
    for name, table in expected.items():
        if reordered and model == "gibbs":
            table, other = (np.nan_to_num(t) for t in (table, found[name]))
            assert np.linalg.norm(other - table) < 0.1 * np.linalg.norm(table), name
        else:
            assert_allclose(found[name], table, 1e-3, 1e-3, err_msg=name)


def test_a_plain_var_refuses_the_quarterly_series_by_name():
    with pytest.raises(sf.SampleTooShortError, match="'gdp' has a value only every 3 rows"):
        fitted("var", "plain")
