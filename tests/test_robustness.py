"""Every estimator and tool, on the panels that economists really have."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf

pytestmark = pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")
CHAIN = {"n_draws": 8, "burn_in": 0, "thin": 1, "random_state": 0}


def favar(X, a, last=None):
    return make_pipeline(
        sf.OutlierMasker(), sf.PrincipalFactors(2, observed=[a]), last or sf.FAVAR(2)
    ).fit(X, X[a])


def responses(model, X, scheme, shock, b, draws=0):
    svar = sf.identify(model, X, scheme)
    irf = (svar.bootstrap(draws, random_state=0) if draws else svar).irf(shock, 4)
    return (irf.bands().upper if draws else irf.point)[b]


def common(extractor, X, b):
    return extractor.inverse_transform(extractor.fit_transform(X))[b]


# Each takes a panel and two of its series, and gives a result in the units of the second.
TOOLS = {
    "principal": lambda X, a, b: common(sf.PrincipalFactors(), X, b),
    "iterative": lambda X, a, b: common(sf.IterativeFactors(1, observed=[a]), X, b),
    "averages": lambda X, a, b: common(sf.CrossSectionFactors(), X, b),
    "dynamic": lambda X, a, b: common(
        sf.DynamicFactors(1, observed=[a], idiosyncratic="ar1", tol=1e-9, max_iter=200), X, b
    ),
    "bayesian": lambda X, a, b: responses(
        sf.BayesianFactors(observed=[a], **CHAIN).fit(X), X, sf.Timing([a]), a, b
    ),
    "favar": lambda X, a, b: favar(X, b).predict(X),
    "favarma": lambda X, a, b: favar(X, b, sf.FAVARMA())[-1].forecast(3),
    "diffusion": lambda X, a, b: favar(X, b, sf.DiffusionIndex())[-1].forecast(3),
    "arma": lambda X, a, b: sf.ARMA().fit(X, X[b]).forecast(3),
    "backtest": lambda X, a, b: sf.backtest(
        {"ar": sf.ARMA(1, ma=0)}, X, X[b], [1], X.index[-2]
    ).forecasts["forecast"],
    "panel": lambda X, a, b: sf.forecast_panel(favar(X, a), X, 3, n_draws=1).bands().upper[b],
    "one-step panel": lambda X, a, b: (
        sf.forecast_panel(
            sf.DynamicFactors(observed=[a], tol=1e-9, max_iter=200).fit(X), X, 3, n_draws=1
        )
        .bands()
        .upper[b]
    ),
    "bootstrap": lambda X, a, b: responses(favar(X, a), X, sf.Timing([a]), a, b, draws=4),
    "long run": lambda X, a, b: responses(favar(X, a), X, sf.LongRun([a]), a, b),
    "signs": lambda X, a, b: responses(
        favar(X, a),
        X,
        sf.Signs({"s": {a: "+", b: "-"}}, n_draws=20, max_tries=2000, random_state=0),
        "s",
        b,
    ),
    "proxy": lambda X, a, b: responses(favar(X, a), X, sf.Proxy(X[b].astype(float), a), a, b),
    "history": lambda X, a, b: sf.identify(favar(X, a), X, sf.Timing([a])).historical_decomposition(
        b
    )[a],
    "recursive": lambda X, a, b: sf.RecursiveVAR().fit(X[[a, b]]).paths_[f"{b}: const"],
    "primiceri": lambda X, a, b: (
        sf.TVPVAR(training=20, **CHAIN).fit(X[[a, b]]).paths_[f"{b}: const"]
    ),
    "factor tvp": lambda X, a, b: (
        sf.FactorTVPRegression(n_starts=1, coefficient_noise=False)
        .fit(X[[a]], X[b])
        .paths_[f"{b}: const"]
    ),
    "selection": lambda X, a, b: (
        sf.select_n_factors(X, 3, n_draws=2).table["icp2"] * X[b].astype(float).std()
    ),
}
NAMES = [
    "INDPRO",
    "IPMAT",
    "PAYEMS",
    "UNRATE",
    "CUMFNS",
    "CPIAUCSL",
    "PCEPI",
    "FEDFUNDS",
    "GS10",
    "HOUST",
]


@pytest.fixture(scope="module")
def whole(macro):
    """Whole numbers, which every dtype holds exactly."""
    X = macro.X[NAMES].iloc[:100]
    return (1000 * X / X.std()).round()


@pytest.mark.parametrize("name", TOOLS)
def test_the_form_of_the_panel_is_immaterial(name, whole):
    tool, a, b = TOOLS[name], "FEDFUNDS", "INDPRO"
    expected = tool(whole, a, b).to_numpy()
    close = {"atol": 2e-3 * np.abs(expected).max(), "rtol": 0}
    for X in (
        whole.astype("float32"),
        whole.astype(int),
        whole.astype("Int64"),
        whole.to_period("M"),
        whole.to_period("M")
        .to_timestamp(how="end")
        .pipe(lambda f: f.set_axis(f.index.normalize())),
    ):
        assert_allclose(tool(X, a, b), expected, rtol=1e-12)
    assert_allclose(tool(whole.set_axis(range(20, 10, -1), axis=1), 13, 20), expected, rtol=1e-12)
    for scale in (1e-12, 1e12):
        units = pd.Series(np.where(np.arange(10) % 2, 1 / scale, scale), NAMES)
        assert_allclose(tool(whole * units, a, b) / scale, expected, **close)
    if name != "bayesian":  # its random numbers go to the series in their order
        assert_allclose(tool(whole.iloc[:, ::-1], a, b), expected, **close)


def finite_or_ours(tool, X, a, b):
    try:
        result = tool(X, a, b)
    except ValueError as error:
        origin = error.__traceback__
        while origin.tb_next:
            origin = origin.tb_next
        module = origin.tb_frame.f_globals["__name__"]
        assert module.startswith("skfavar.") and "._core" not in module, repr(error)  # noqa: PT017, PT018
        return None
    return result


@pytest.mark.parametrize("name", TOOLS)
def test_repeated_and_collinear_series_work(name, whole):
    X = whole.assign(twin=whole["PAYEMS"], spread=whole["GS10"] - whole["FEDFUNDS"])
    assert np.isfinite(TOOLS[name](X, "FEDFUNDS", "INDPRO")).all()
    result = finite_or_ours(
        TOOLS[name], whole.assign(INDPRO=whole["FEDFUNDS"]), "FEDFUNDS", "INDPRO"
    )
    assert result is None or np.isfinite(result).all()


@st.composite
def panels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    T, N = draw(st.sampled_from([3, 8, 20, 60])), draw(st.sampled_from([2, 3, 6, 30]))
    X = rng.standard_normal((T, N))
    for flaw in draw(st.lists(st.sampled_from(range(9)), max_size=3)):
        j, t = rng.integers(min(N, 4)), rng.integers(T)
        X[:, j] = [
            1.0,
            X[:, j - 1],
            np.arange(T),
            X[:, j].cumsum(),
            np.arange(T) == t,
            X[:, j] * 1e6 ** (np.arange(T) == t),
            np.where(np.arange(T) < t, np.nan, X[:, j]),
            X[:, j] > 0,
            1.3 ** np.arange(T),
        ][flaw]
    X[rng.random(X.shape) < draw(st.sampled_from([0, 0, 0.05, 0.5]))] = np.nan
    return pd.DataFrame(X, pd.period_range("2000-01", periods=T, freq="M")).add_prefix("x")


@pytest.mark.slow
@pytest.mark.parametrize("name", TOOLS)
@settings(max_examples=30)
@given(X=panels())
def test_any_panel_gives_a_finite_result_or_our_error(name, X):
    result = finite_or_ours(TOOLS[name], X, "x0", "x1")
    if result is not None and X[["x0", "x1"]].notna().all().all():
        assert np.isfinite(result).all()


def test_blank_rows_leave_a_period_out_of_estimation(small):
    wild, blank = small.copy(), small.copy()
    wild.loc["1970-03":"1970-12"] *= 1000
    blank.loc["1970-03":"1970-12"] = np.nan
    dummies = np.eye(len(small))[:, 121:133]  # for the ten months, and the two that lag them
    Z = wild.to_numpy()
    design = np.column_stack([Z[1:-1], Z[:-2], np.ones(len(Z) - 2), dummies[2:]])
    expected = np.linalg.lstsq(design, Z[2:], rcond=None)[0][:3].T
    assert_allclose(sf.FAVAR(2).fit(blank).coef_[0], expected, atol=1e-7)
    dropped = sf.DynamicFactors(observed="FEDFUNDS").fit(blank.dropna())
    assert dropped.loglik_ == pytest.approx(
        sf.DynamicFactors(observed="FEDFUNDS").fit(blank).loglik_
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", TOOLS)
def test_the_pandemic_and_a_blank_month(name, fred_md):
    data = fred_md.data.loc["2005":].copy()
    data.loc["2023-10", ["CPIAUCSL", "UNRATE", *data.columns[25:43]]] = np.nan
    X = sf.stationarize(data, sf.favar_tcodes(fred_md.tcodes))
    for panel in (X, X.drop(X.loc["2020-03":"2020-12"].index)):
        assert np.isfinite(
            TOOLS[name](panel, "UNRATE", "CPIAUCSL").drop(["2023-10-01"], errors="ignore")
        ).all()


def test_names_stay_text_in_plots_and_summaries(small):
    names = ["US$/C$", "S&P 500", "<b>x</b>"]
    X = small.set_axis(names, axis=1)
    model = make_pipeline(sf.PrincipalFactors(1, observed=names[1:]), sf.FAVAR()).fit(X)
    svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive())
    plots = [
        svar.irf(names[0]).plot(),
        svar.fevd(4).plot(),
        svar.plot_historical_decomposition(names),
        svar.plot_marginal_r2(),
        svar.plot_shocks(),
        svar.plot_counterfactual(names, names[0]),
        sf.plot_responses({names[0]: svar.irf(names[0])}, names),
        sf.RecursiveVAR().fit(X).plot(),
    ]
    for axes in plots:
        figure = axes[0].figure
        texts = [
            text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))
        ]
        assert any(r"US\$/C\$" in text for text in texts)
        assert not any("US$" in text for text in texts)
    for html in (model._repr_html_(), svar.summary()._repr_html_()):
        assert "<b>x</b>" not in html
        assert "&lt;b&gt;x" in html
