"""From a FRED-MD file to tuned forecasts and impulse responses."""

import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline

import skfavar as sf


@pytest.mark.slow
def test_main_job(fred_md):
    tcodes = sf.favar_tcodes(fred_md.tcodes)
    X = sf.stationarize(fred_md.data, tcodes).loc[:"2019"]
    factors = sf.PrincipalFactors(observed=["INDPRO"])
    pipe = Pipeline([("outliers", sf.OutlierMasker()), ("factors", factors), ("model", sf.FAVAR())])
    grid = {"factors__n_factors": [2, 4, 6], "model__lags": [1, 2, 4]}
    search = GridSearchCV(pipe, grid, cv=TimeSeriesSplit(5), scoring=sf.forecast_scorer())
    with pytest.warns(sf.SkfavarWarning) as caught:
        search.fit(X.loc[:"1998"], X.loc[:"1998", "INDPRO"])
    assert any("ACOGNO" in str(warning.message) for warning in caught)

    models = {"AR": sf.ARMA(ar="bic", ma=0), "FAVAR": search.best_estimator_}
    race = sf.backtest(models, X, X["INDPRO"], horizons=[1, 6, 12], start="2000-01", n_jobs=-1)
    assert len(race.forecasts) == 2 * 3 * 240
    assert race.relative_mse("AR")["FAVAR"].between(0.7, 1.2).all()

    X = X.loc[:"2007"]
    factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=sf.fred_md_slow(X.columns))
    model = make_pipeline(factors, sf.FAVAR(lags=13)).fit(X)
    svar = sf.identify(model, X, sf.Recursive(), tcodes=tcodes)
    responses = svar.bootstrap(1000, random_state=0, n_jobs=-1).irf("FEDFUNDS", 48, size=0.25)
    assert -0.6 < responses.point.loc[12, "INDPRO"] < -0.4
    assert responses.bands().upper.loc[12, "INDPRO"] < 0
    assert responses.point.loc[48, "CPIAUCSL"] < 0
    assert len(responses.plot(["INDPRO", "CPIAUCSL", "UNRATE"])) == 3
