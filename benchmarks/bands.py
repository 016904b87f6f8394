"""How often each kind of 90% band holds the true responses of a small model."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import report

T, STEPS = 300, [0, 3, 8]
AR, IMPACT = np.array([[0.6, -0.2], [0.2, 0.7]]), np.array([[1.0, 0.0], [0.4, 1.0]])
SLOW, FAST = [f"s{i}" for i in range(14)], [f"f{i}" for i in range(6)]
LOADINGS = pd.DataFrame([[1, 0]] * 14 + [[0.7, -0.8]] * 6 + [[0, 1]], [*SLOW, *FAST, "rate"])


def sample(seed, volatile=False):
    """A latent factor and a rate behind twenty series, and an instrument of the rate's shock."""
    rng = np.random.default_rng(seed)
    shocks, F = rng.standard_normal((T + 50, 2)), np.zeros((T + 50, 2))
    if volatile:  # three times as much in the last fifth, and one on average
        shocks *= np.where(np.arange(T + 50) >= 50 + 0.8 * T, 3.0, 1.0)[:, None] / np.sqrt(2.6)
    for t in range(1, len(F)):
        F[t] = AR @ F[t - 1] + IMPACT @ shocks[t]
    own = 0.6 * rng.standard_normal((T, 21)) * (LOADINGS.index != "rate")
    X = pd.DataFrame(F[50:] @ LOADINGS.T.to_numpy() + own, columns=LOADINGS.index)
    return X, shocks[50:, 1] + 1.5 * rng.standard_normal(T)


def two_step(last=None):
    return make_pipeline(sf.PrincipalFactors(1, observed="rate", slow=SLOW), last or sf.FAVAR())


def timing(z):
    return sf.Timing(["s0", "rate"])


def proxy(z):
    return sf.Proxy(z, "rate")


def signs(z):
    return sf.Signs({"rate": {"rate": "+", "f0": "-"}}, n_draws=10, random_state=0)


ONE_STEP = sf.DynamicFactors(1, observed="rate", n_starts=1)
GIBBS = sf.BayesianFactors(1, observed="rate", n_draws=200, burn_in=50, random_state=0)
BANDS = {  # the model, the scheme, the options of the bootstrap, the samples
    "iid": (two_step(), timing, {}, 200),
    "block": (two_step(), timing, {"method": "block"}, 200),
    "wild": (two_step(), timing, {"method": "wild"}, 200),
    "iid, volatile": (two_step(), timing, {}, 200),
    "wild, volatile": (two_step(), timing, {"method": "wild"}, 200),
    "corrected": (two_step(), timing, {"bias_correction": True}, 200),
    "fixed factors": (two_step(), timing, {"refit_factors": False}, 200),
    "shrunk": (two_step(sf.FAVAR(2, shrinkage=3)), timing, {}, 200),
    "varma": (two_step(sf.FAVARMA()), timing, {}, 100),
    "signs": (two_step(), signs, {}, 100),
    "proxy": (two_step(), proxy, {}, 200),
    "one step": (ONE_STEP, timing, {}, 60),
    "one step, fixed factors": (ONE_STEP, timing, {"refit_factors": False}, 60),
    "one step, proxy": (ONE_STEP, proxy, {}, 60),
    "posterior": (GIBBS, timing, None, 100),
    "posterior, proxy": (GIBBS, proxy, None, 100),
}


def hits(name, n):
    """(samples, steps): the share covered of the rate and six series that it moves on impact."""
    (model, scheme, options, _), shown, shares = BANDS[name], [*FAST, "rate"], []
    impacts = [np.linalg.matrix_power(AR, h) @ IMPACT[:, 1] for h in STEPS]
    truth = np.array(impacts) @ LOADINGS.loc[shown].T.to_numpy()
    for seed in range(n):
        X, z = sample(seed, "volatile" in name)
        with warnings.catch_warnings(action="ignore", category=sf.SkfavarWarning):
            svar = sf.identify(model.fit(X), X, scheme(z))
            if options is not None:
                svar = svar.bootstrap(99, random_state=seed, **options)
        lower, upper = (bound.loc[STEPS, shown] for bound in svar.irf("rate", STEPS[-1]).bands())
        shares.append(((lower <= truth) & (truth <= upper)).mean(axis=1))
    return np.array(shares)


def run(data: Path) -> None:
    for name, (*_, n) in BANDS.items():
        shares = 100 * hits(name, n)
        error = shares.std(axis=0).max() / np.sqrt(n)
        report(name, f"{shares.mean(axis=0).round()} of {n}, standard error up to {error:.1f}")
