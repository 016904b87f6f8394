"""The analytic correction of the bias, and idiosyncratic terms drawn by their spectrum."""

import numpy as np
import pytest
from scipy.signal import lfilter

import skfavar as sf
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.statistics.spectral import SpectralResampler
from skfavar._core.structural.bias import analytic_bias
from skfavar._core.structural.stacked_var import fit_stacked

from ..helpers import mixed_panel, policy_model


@pytest.mark.parametrize(("n_deterministic", "expected"), [(0, -1.6), (1, -3.4), (2, -5.2)])
def test_an_ar1_has_the_classical_bias(n_deterministic, expected):
    """Minus 2 rho, 1 + 3 rho and 2 + 4 rho, over the rows."""
    bias = analytic_bias(np.full((1, 1, 1), 0.8), np.full((1, 1), 7.0), 100, n_deterministic)
    assert bias.item() == pytest.approx(expected / 100)


def test_the_formula_is_the_bias_of_simulated_vars():
    ar = np.array([[[0.9, 20.0], [-0.003, 0.5]], [[-0.3, 0.0], [0.001, 0.2]]])
    covariance, T = np.array([[1e4, 50.0], [50.0, 1.0]]), 200
    U = (
        np.random.default_rng(0).standard_normal((20_000, T + 50, 2))
        @ np.linalg.cholesky(covariance).T
    )
    paths = VARMA(np.zeros(2), ar, ar[:0], covariance).simulate(np.zeros((2, 2)), U)[:, 50:]
    found, units = fit_stacked(paths, 2)[0].ar.mean(axis=0) - ar, np.array([[1, 100], [0.01, 1]])
    expected = analytic_bias(ar, covariance, T - 2)
    assert np.abs(expected / units).max() > 0.01
    np.testing.assert_allclose(found / units, expected / units, atol=0.002)


def test_draws_are_centred_on_the_corrected_estimate():
    y = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((100, 1)), axis=0)
    model = sf.FAVAR().fit(y)
    svar, rho = sf.identify(model, y, sf.Recursive()), model.coef_.item()
    draws = svar.bootstrap(1500, bias_correction="analytic", random_state=0).irf(0, 1, size=1)
    assert draws.draws().loc[:, 1, :].mean().item() == pytest.approx(
        rho + (1 + 3 * rho) / 99, abs=0.007
    )


def test_spectral_draws_give_a_persistent_regression_its_true_error():
    """Blocks of two years would give 0.7 of it, and residuals as they are 0.9."""
    rng, T = np.random.default_rng(0), 487
    slopes, errors = [], []
    for _ in range(150):
        x, e = lfilter([1], [1, -0.97], rng.standard_normal((2, T + 200)))[:, 200:]
        x = x - x.mean()
        slopes.append(x @ e / (x @ x))
        draw = SpectralResampler((e - e.mean() - slopes[-1] * x)[:, None], x[:, None])
        errors += [x @ draw(rng)[:, 0] / (x @ x) for _ in range(10)]
    assert np.std(errors) == pytest.approx(np.std(slopes), rel=0.15)


def test_spectral_draws_keep_correlations_variances_and_their_sampling_error():
    rng = np.random.default_rng(1)
    E = rng.standard_normal((400, 3)) @ np.array([[1.0, 0.8, 0], [0, 0.6, 0], [0, 0, 2]])
    E[np.arange(400) % 3 > 0, 2] = np.nan
    draw = SpectralResampler(E, rng.standard_normal((400, 1)))
    covariances = np.array([np.cov(draw(rng).T) for _ in range(600)])
    np.testing.assert_allclose(covariances.mean(axis=0)[:2, :2], np.cov(E[:, :2].T), rtol=0.02)
    assert covariances[:, 2, 2].mean() == pytest.approx(np.nanvar(E[:, 2]), rel=0.03)
    assert covariances[:, 0, 0].std() == pytest.approx(E[:, 0].var() * np.sqrt(2 / 400), rel=0.15)


@pytest.mark.parametrize(("how", "expected"), [("spectral", 1), ("block", 1), ("iid", 0)])
def test_the_serial_correlation_that_each_way_keeps(how, expected):
    panel = sf.make_macro_panel(300, persistence=0.8, random_state=0)
    svar = sf.identify(policy_model(panel).fit(panel.X), panel.X, sf.Recursive())
    draws = svar.bootstrap(5, idiosyncratic=how, random_state=0)._draws
    actual = np.median(svar._point.system.persistence)
    assert np.median(draws.system.persistence) / actual == pytest.approx(expected, abs=0.06)


def test_a_one_step_model_keeps_its_own_idiosyncratic_terms():
    X, _, quarterly = mixed_panel()
    model = sf.DynamicFactors(1, quarterly=quarterly, n_starts=1).fit(X)
    svar = sf.identify(model, X, sf.Timing(["x0"]))
    plain, moved = (
        svar.bootstrap(2, bias_correction=b, random_state=0) for b in (False, "analytic")
    )
    np.testing.assert_allclose(moved.irf("x0", 0).draws(), plain.irf("x0", 0).draws())
    assert (moved._draws.system.dynamics.ar > plain._draws.system.dynamics.ar).all()
    with pytest.raises(ValueError, match="is for two-step models"):
        svar.bootstrap(2, idiosyncratic="spectral")


@pytest.mark.parametrize(
    ("model", "options", "text"),
    [
        (sf.FAVARMA(), {"bias_correction": "analytic"}, "Use bias_correction=True"),
        (sf.FAVAR(shrinkage=1), {"bias_correction": "analytic"}, "without shrinkage"),
        (sf.FAVAR(), {"bias_correction": "pope"}, "must be one of"),
        (sf.FAVAR(), {"method": "wild", "idiosyncratic": "iid"}, "not for method='wild'"),
    ],
)
def test_refusals(small, model, options, text):
    with pytest.raises(ValueError, match=text):
        sf.identify(model.fit(small), small, sf.Recursive()).bootstrap(2, **options)
