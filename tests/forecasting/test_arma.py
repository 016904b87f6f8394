import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import ARIMA, AutoReg

import skfavar as sf

from ..helpers import ols, simulate_varma

pytestmark = pytest.mark.filterwarnings(
    "ignore:::statsmodels", "ignore:Non-(stationary|invertible)"
)


def series(ar, ma, T=300, seed=0):
    blocks = ([np.array([[value]]) for value in part] for part in (ar, ma))
    return 5 + simulate_varma(*blocks, T, seed)[:, 0]


@pytest.mark.parametrize("gaps", [[], [0, 2, 40, 41, 42, 150, 298], range(1, 300, 3), [299]])
@pytest.mark.parametrize(
    ("ar", "ma"), [([0.7], [0.4]), ([0.5, -0.3, 0.2], []), ([], [-0.5, 0.3]), ([1.1, -0.5], [0.3])]
)
def test_equals_statsmodels(ar, ma, gaps):
    y = series(ar, ma)
    y[list(gaps)] = np.nan
    ours = sf.ARMA(len(ar), ma=len(ma)).fit(y[:, None], y)
    model = ARIMA(y, order=(len(ar), 0, len(ma)))
    parameters = [ours.mean_, *ours.ar_coef_, *ours.ma_coef_, ours.variance_]
    same, best = model.smooth(parameters), model.fit()
    if not best.mle_retvals["converged"]:  # a maximum on the unit circle
        best = model.fit(best.params, method_kwargs={"method": "nm", "maxiter": 5000})
    assert_allclose(ours.loglik_, same.llf, rtol=1e-9)
    assert ours.loglik_ > best.llf - 1e-6
    assert_allclose(parameters, best.params, atol=2e-3)
    assert_allclose(ours.predict(y[:, None]), same.predict(), rtol=1e-7)
    future = same.get_forecast(8)
    assert_allclose(ours.forecast(8), future.predicted_mean, rtol=1e-7)
    assert_allclose(ours.forecast_interval(8, 0.9), future.conf_int(alpha=0.1).T, rtol=1e-7)


def test_standard_errors_follow_the_closed_form():
    y = series([0.7], [0.4], T=4000)
    model = sf.ARMA().fit(y[:, None], y)
    phi, theta = model.ar_coef_[0], model.ma_coef_[0]
    expected = (1 + phi * theta) / (phi + theta) * np.sqrt((1 - np.array([phi, theta]) ** 2) / 4000)
    assert_allclose(model.summary()["std_error"][1:], expected, rtol=0.05)


@pytest.mark.parametrize("estimation", ["likelihood", "regression"])
@pytest.mark.parametrize(("ar", "ma"), [([0.7], [0.5]), ([0.5, -0.4], []), ([], [0.6])])
def test_bic_finds_the_orders(ar, ma, estimation):
    y = series(ar, ma, T=1500)
    model = sf.ARMA("bic", ma="bic", estimation=estimation, max_ar=3).fit(y[:, None], y)
    assert model.order_ == (len(ar), len(ma))
    assert_allclose([*model.ar_coef_, *model.ma_coef_], ar + ma, atol=0.07)


def test_regressions_come_close_to_the_likelihood():
    y = series([0.7], [0.5], T=2000)
    exact, fast = (sf.ARMA(estimation=e).fit(y[:, None], y) for e in ("likelihood", "regression"))
    assert_allclose(fast.forecast(5), exact.forecast(5), atol=0.02)


def test_autoregressions_by_least_squares():
    y = series([0.5, 0.2], [])
    iterated = sf.ARMA(2, ma=0, estimation="regression").fit(y[:, None], y)
    assert_allclose(iterated.forecast(6), AutoReg(y, 2).fit().forecast(6))
    b = ols(np.column_stack([y[1:-6], y[:-7]]), y[7:])
    direct = sf.ARMA(2, ma=0, method="direct").fit(y[:, None], y)
    assert_allclose(direct.forecast(6)[-1], b @ [1, y[-1], y[-2]])
    with pytest.raises(ValueError, match="set ma=0"):
        sf.ARMA(method="direct").fit(y[:, None], y)


@pytest.mark.parametrize("estimation", ["likelihood", "regression"])
def test_white_noise_forecasts_its_mean(estimation):
    y = series([0.0], [])
    model = sf.ARMA(0, ma=0, estimation=estimation).fit(np.zeros((300, 1)), y)
    assert_allclose(model.forecast(2), y.mean())


@pytest.mark.slow
def test_likelihood_is_as_high_as_statsmodels_on_real_series(bbe):
    X = (bbe[0] / bbe[0].std()).iloc[:, ::8]
    for name, y in X.items():
        assert (
            sf.ARMA().fit(X, y).loglik_ > ARIMA(y.to_numpy(), order=(1, 0, 1)).fit().llf - 1e-4
        ), name


@pytest.mark.slow
@pytest.mark.parametrize(("every", "phi"), [(2, 0.8), (3, 0.9), (3, -0.9), (12, 0.97)])
def test_a_series_that_is_seen_every_few_periods_has_the_root_of_their_coefficient(every, phi):
    values = simulate_varma([np.array([[phi]])], [], 100 * every, 0)[:, 0]
    y = np.where(np.arange(len(values)) % every == 0, values, np.nan)
    coarse = ARIMA(values[::every], order=(1, 0, 0)).fit()
    model = sf.ARMA(ma=0).fit(y[:, None], y)
    assert_allclose(model.ar_coef_**every, coarse.arparams, atol=1e-3)
    assert np.sign(model.ar_coef_) == np.sign(phi)
    for larger in (sf.ARMA(), sf.ARMA(2, ma=0), sf.ARMA("bic", ma=0, max_ar=3)):
        assert larger.fit(y[:, None], y).loglik_ > coarse.llf - 1e-3
