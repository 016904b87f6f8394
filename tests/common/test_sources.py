"""Which estimates of forecasts, drifting VARs and yield curves belong together."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

APART = "do not belong together"


@pytest.mark.parametrize("model", [sf.FAVAR(2), sf.default_forecaster()], ids=["VAR", "default"])
def test_a_conditional_forecast_less_the_baseline_shares_its_shocks(small, model):
    model, options = model.fit(small), {"n_draws": 200, "random_state": 0}
    base = sf.forecast_panel(model, small, 3, **options)
    hold = pd.DataFrame({"FEDFUNDS": 9.0}, base.point.index[:1])
    held = sf.forecast_panel(model, small, 3, hold, **options)
    gap = (held - base).draws().xs(hold.index[0], level=1)
    assert_allclose(gap["FEDFUNDS"], 9 - base.draws().xs(hold.index[0], level=1)["FEDFUNDS"])
    assert gap["INDPRO"].std() < 0.5 * base.draws().xs(hold.index[0], level=1)["INDPRO"].std()
    assert (held.average("Q") - base.average("Q")).n_draws == 200
    with pytest.raises(ValueError, match=APART):
        held - sf.forecast_panel(sf.FAVAR(3).fit(small), small, 3, **options)


@pytest.mark.filterwarnings("ignore:The chains mix poorly")
def test_responses_at_two_dates_share_a_posterior(small):
    X = small.iloc[:90, [0, 2]]
    one, two = (sf.TVPVAR(1, n_draws=20, burn_in=5, random_state=s).fit(X) for s in (0, 1))
    late, early = (one.irf("FEDFUNDS", date, 4) for date in X.index[[-1, -20]])
    assert_allclose((late - early).draws(), late.draws() - early.draws())
    with pytest.raises(ValueError, match=APART):
        late - two.irf("FEDFUNDS", X.index[-20], 4)


def test_two_paths_of_regressors_share_the_drift():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 1))
    y = X[:, 0] * (1 + np.sin(np.arange(100) / 9)) + rng.normal(0, 0.3, 100)
    model = sf.FactorTVPRegression(1, n_starts=1).fit(X, y)
    zero, one, two = (model.forecast(np.full((2, 1), x), n_draws=20) for x in (0.0, 1.0, 2.0))
    assert_allclose((two - one).bands(), (one - zero).bands())
    with pytest.raises(ValueError, match=APART):
        one - model.forecast(np.ones((2, 1)), n_draws=20, random_state=1)


def test_yields_less_expected_rates_are_term_premia():
    curve = sf.make_yield_curve(120, random_state=0)
    model = sf.AffineTermStructure([1, 12, 36, 60], 1, n_starts=1).fit(None, curve.y)
    yields, expected, premia = (
        model.irf("latent1", 6, of=of) for of in ("yields", "expected_short_rates", "term_premia")
    )
    assert_allclose((yields - expected).bands(), premia.bands(), atol=1e-9)
