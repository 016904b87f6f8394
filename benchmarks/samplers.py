"""The two Gibbs samplers, and the factor draw against a Kalman simulation smoother."""

from pathlib import Path

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel

import skfavar as sf
from skfavar._core.dfm.posterior import Posterior

from ._measure import bbe, compare, duration, in_turns, report, timed


def kalman_form(model: sf.BayesianFactors, Z: np.ndarray) -> MLEModel:
    """The panel is collapsed to one series for each factor (Jungbacker and Koopman 2015)."""
    params, (p, k, _) = model.__skfavar_state_space__().params, model.coef_.shape
    scale = np.sqrt(params.variances)
    Q, R = np.linalg.qr(params.loadings / scale[:, None])
    collapsed = np.hstack([Z[:, :-1] / scale @ Q, Z[:, -1:]])
    peer = MLEModel(collapsed, k_states=k * p, k_posdef=k, initialization="stationary")
    peer["design", :, :k] = np.vstack([R, np.eye(k)[-1:]])
    peer["obs_cov"] = np.diag([*np.ones(k), 0.0])
    peer["transition"] = np.vstack([np.hstack(list(params.ar)), np.eye(k * (p - 1), k * p)])
    peer["selection"], peer["state_cov"] = np.eye(k * p, k), params.covariance
    return peer


def sample(label: str, model: object, X: object) -> None:
    seconds = timed(lambda: model.fit(X))[0]
    speed = model.summary()["ess"] / seconds
    rates = f"effective draws a second: median {speed.median():.0f}, least {speed.min():.1f}"
    report(label, f"{duration(seconds)}; {rates}; converged_ {model.converged_}")


def run(data: Path) -> None:
    X, model = bbe(data)[0], sf.BayesianFactors(3, lags=13, observed="FYFF", random_state=0)
    sample("BayesianFactors, 10,000 sweeps", model, X)
    fitted, rng = model.__skfavar_state_space__(), np.random.default_rng(0)
    observations = fitted.units.posterior(X.to_numpy(), fitted.params)[1]
    peer = kalman_form(model, fitted.units.standardize(X.to_numpy()))
    mean = Posterior(fitted.params, observations.layout).smooth(observations)[0]
    smoothed = peer.ssm.smooth().smoothed_state[: mean.shape[1]].T
    np.testing.assert_allclose(mean[-len(X) :], smoothed, atol=1e-6)
    smoother = peer.simulation_smoother(simulation_output=1)
    ours, theirs = in_turns(
        lambda: Posterior(fitted.params, observations.layout).draw(observations, rng),
        smoother.simulate,
        rounds=9,
    )
    compare("one draw of the factors", ours, "simulation smoother", theirs)
    us = sf.read_panel(data / "primiceri.csv").data.loc[:"2006"]
    sample("TVPVAR, 10,000 sweeps", sf.TVPVAR(2, random_state=0), us)
