"""A dynamic factor model whose sample has wild periods."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

from ..panel_forecasts.test_nowcast import GDP, economy

CALM = economy(240)
WILD = CALM.copy()
WILD.loc["2005-04", :"x11"] -= 60
WILD.loc["2005-06", "GDP"] -= 60


def fit(X, **options):
    return sf.DynamicFactors(quarterly=GDP, n_starts=1, **options).fit(X)


def test_the_estimates_are_those_with_the_wild_periods_blanked():
    model, blanked = fit(WILD, robust=True), WILD.copy()
    # May is a surprise too, since April does not last.
    assert model.wild_periods_.strftime("%Y-%m").tolist() == ["2005-04", "2005-05"]
    blanked.loc["2005-04":"2005-05"] = blanked.loc["2005-06", "GDP"] = np.nan
    other = fit(blanked)
    assert_allclose(model.summary(), other.summary())
    assert_allclose(model.criteria(), other.criteria())
    assert model.portmanteau().statistic == pytest.approx(other.portmanteau().statistic)
    calm = fit(CALM).coef_
    assert abs(model.coef_ - calm) < 0.02 < 0.2 < abs(fit(WILD).coef_ - calm)


def test_a_nowcast_still_reads_the_wild_values():
    X = WILD.loc[:"2005-04"]
    model = fit(X, robust=True)
    assert sf.nowcast(model, X, "GDP").point.iloc[-1, 0] < -20
    assert model.transform(X).iloc[-1].abs().item() > 10


@pytest.mark.parametrize("n_series", [2, 5, 21])
def test_a_calm_sample_or_one_wild_series_changes_nothing(n_series):
    X = CALM.iloc[:, -n_series:].copy()
    X.iloc[100, 0] = 80
    model = fit(X, robust=True)
    assert model.wild_periods_.empty
    assert_allclose(model.summary(), fit(X).summary())


def test_what_cannot_do_without_the_wild_periods_is_refused():
    with pytest.raises(ValueError, match="robust=True left periods out"):
        sf.identify(fit(WILD, robust=True), WILD, sf.Recursive())
    with pytest.raises(ValueError, match="'dummy' varies only"):
        fit(WILD.assign(dummy=1.0 * (WILD.index == "2005-04-01")), robust=True)
    with pytest.raises(ValueError, match="robust"):
        fit(CALM, robust="yes")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")
def test_it_finds_the_spring_of_2020(data_dir):
    panel = sf.read_panel(data_dir / "fred_md_2024-03.csv")
    X = sf.stationarize(panel.data, panel.tcodes).loc["1985":]
    model = sf.DynamicFactors(n_starts=1, robust=True).fit(X)
    assert model.wild_periods_.tolist() == list(pd.date_range("2020-03", "2020-06", freq="MS"))
    before = sf.DynamicFactors(n_starts=1).fit(X.loc[:"2019"]).coef_
    plain = sf.DynamicFactors(n_starts=1).fit(X).coef_
    assert abs(model.coef_ - before) < abs(plain - before) / 4
