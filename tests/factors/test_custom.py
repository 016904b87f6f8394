"""A user's extractor, written on the public hooks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf


class Components(sf.Extractor):
    def fit_arrays(self, Z, y):
        self.seen_ = Z.copy(), y
        self.axes_ = np.linalg.svd(np.nan_to_num(Z), full_matrices=False)[2][:2].T

    def transform_arrays(self, Z):
        seen = ~np.isnan(Z)
        return [
            np.linalg.lstsq(self.axes_[s], z[s], rcond=None)[0]
            for z, s in zip(Z, seen, strict=True)
        ]


def both(**options):
    extractors = Components(**options), sf.PrincipalFactors(2, **options)
    return [make_pipeline(step, sf.FAVAR(2)) for step in extractors]


def test_it_gives_the_fit_responses_and_bands_of_ours(X):
    X = X.iloc[:, ::3].assign(FEDFUNDS=X["FEDFUNDS"])
    theirs, ours = (model.fit(X) for model in both(observed="FEDFUNDS"))
    pd.testing.assert_series_equal(theirs[0].r2_, ours[0].r2_)
    assert list(theirs[0].transform(X)) == ["F1", "F2", "FEDFUNDS"]
    found = [sf.identify(m, X, sf.Timing(["INDPRO", "FEDFUNDS"])) for m in (theirs, ours)]
    found = [svar.bootstrap(5, random_state=0).irf("FEDFUNDS", 6) for svar in found]
    assert_allclose(found[0].draws(), found[1].draws(), atol=1e-7)
    with pytest.warns(sf.IdentificationWarning, match="Nothing settles"):
        sf.identify(theirs, X, sf.Recursive())


def test_it_gives_the_forecasts_of_ours_and_passes_over_a_sparse_last_row(X):
    race = sf.backtest(dict(enumerate(both())), X, X["INDPRO"], [1, 3], "1984-09")
    assert_allclose(race.relative_mse(0), 1)
    ragged = X.copy()
    ragged.iloc[-1, :-1] = np.nan
    found = [sf.forecast_panel(both()[0].fit(data), data, 2).point for data in (ragged, X[:-1])]
    assert_allclose(found[0]["INDPRO"].iloc[0], found[1]["INDPRO"].iloc[1], rtol=0.05)


def test_the_hook_gets_standardised_monthly_series_and_y_on_one_grid(X):
    monthly = X.iloc[:60, :5].drop(X.index[7])
    gdp = X["INDPRO"].rolling(3).sum().where(X.index.month % 3 == 0)
    panel, y = monthly.assign(flat=1.0, GDP=gdp), X["FEDFUNDS"][monthly.index]
    panel = panel.reindex(X.index[:60])
    with pytest.warns(sf.UnusableSeriesWarning, match="flat"):
        model = Components(quarterly={"GDP": "sum"}).fit(panel)
    assert model.seen_[0].shape == (60, 5)
    assert model.seen_[1] is None
    assert model.r2_["GDP"] > 0.5
    assert model.transform(panel).iloc[7].isna().all()
    Z, targets = Components().fit(monthly[::-1], y.sample(frac=1, random_state=0)).seen_
    assert_allclose(Z, ((monthly - monthly.mean()) / monthly.std(ddof=0)).reindex(X.index[:60]))
    assert_allclose(targets[:, 0], y.reindex(X.index[:60]))


def test_a_wrong_result_is_refused_by_the_hooks_name(X):
    class Mean(sf.Extractor):
        def transform_arrays(self, Z):
            return Z.mean(axis=self.axis)

    Mean.axis = 0
    with pytest.raises(ValueError, match=r"Mean.transform_arrays .* \(299, n_factors\)"):
        Mean().fit(X)
    Mean.axis, X.iloc[3, 4] = 1, np.nan
    with pytest.raises(ValueError, match="not finite. Its input has gaps"):
        Mean().fit(X)
