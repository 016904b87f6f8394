"""How often nominal 90% bootstrap bands hold the true responses to a policy shock."""

import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import report

N_DRAWS, STEPS = 400, 24


def policy_model(slow: list[str], lags: int):
    return make_pipeline(sf.PrincipalFactors(3, observed="FEDFUNDS", slow=slow), sf.FAVAR(lags))


def simulated(seed: int):
    """A model to fit, a panel, its codes and the true responses."""
    panel = sf.make_macro_panel(500, random_state=seed)
    codes = sf.favar_tcodes(panel.tcodes)
    return policy_model(panel.slow, 2), panel.X, codes, panel.true_irf(STEPS)


class FittedTruth:
    """A 13-lag model of FRED-MD from 1960 to 2007."""

    def __init__(self, data: Path) -> None:
        panel = sf.read_panel(data / "fred_md_2024-03.csv")
        self.codes = sf.favar_tcodes(panel.tcodes)
        self.X = sf.stationarize(panel.data, self.codes).loc["1960":"2007"].dropna(axis=1)
        self.model = policy_model(sf.fred_md_slow(self.X.columns), 13).fit(self.X)
        self.svar = sf.identify(self.model, self.X, sf.Recursive(), self.codes)
        self.responses = self.svar.irf("FEDFUNDS", STEPS).point

    def in_blocks(self, seed: int):
        """Its residuals in blocks of two years, and the noise that estimated factors absorb."""
        return clone(self.model), self.svar.simulate(random_state=seed), self.codes, self.responses

    def whole(self, seed: int):
        """Its residuals with all their memory: unbroken, from a random month on and round again."""
        rng, (factors, var) = np.random.default_rng(seed), self.model
        F = factors.transform(self.X)
        own = (self.X - factors.inverse_transform(F)).to_numpy()
        innovations, F = (F - var.predict(F)).to_numpy()[13:], F.to_numpy(copy=True)
        for t, u in enumerate(rng.choice(innovations, len(F) - 13), start=13):
            F[t] = var.intercept_ + np.einsum("lij,lj->i", var.coef_, F[t - 13 : t][::-1]) + u
        X = factors.inverse_transform(F) + np.roll(own, rng.integers(len(own)), axis=0)
        return clone(self.model), pd.DataFrame(X, *self.X.axes), self.codes, self.responses


def covered(world, correction, seed: int, n_draws: int = N_DRAWS) -> np.ndarray:
    """The share of the series that the band covers at each step."""
    model, X, codes, truth = world(seed)
    with warnings.catch_warnings(action="ignore"):
        svar = sf.identify(model.fit(X), X, sf.Recursive(), codes)
        svar = svar.bootstrap(n_draws, bias_correction=correction, random_state=10_000 + seed)
    lower, upper = svar.irf("FEDFUNDS", STEPS).bands(0.9)
    return ((lower <= truth) & (truth <= upper)).mean(axis=1).to_numpy()


def run(data: Path) -> None:
    fitted = FittedTruth(data)
    studies = [
        ("simulator", simulated, 200, False),
        ("simulator", simulated, 200, "analytic"),
        ("FRED-MD, blocks", fitted.in_blocks, 200, "analytic"),
        ("FRED-MD, whole", fitted.whole, 100, "analytic"),
    ]
    for name, world, n, correction in studies:
        job = joblib.delayed(partial(covered, world, correction))
        shares = np.array(joblib.Parallel(-1)(map(job, range(1000, 1000 + n))))
        error = shares.mean(axis=1).std() / np.sqrt(n)
        steps = ", ".join(f"{shares[:, h].mean():.1%} at {h}" for h in (0, 12, 24))
        text = f"{shares.mean():.1%} (standard error {error:.1%}); {steps}"
        report(f"{name}, bias_correction={correction!r}", text)
