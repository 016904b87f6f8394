"""How often nominal 90% bootstrap bands hold the true responses to a policy shock."""

import warnings
from pathlib import Path

import joblib
import numpy as np
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import report

N_PANELS, N_PERIODS, N_DRAWS = 200, 500, 200
METHODS = {
    "default": {},
    "bias_correction=True": {"bias_correction": True},
    "refit_factors=False": {"refit_factors": False},
    "refit_factors=False, bias_correction=True": {"refit_factors": False, "bias_correction": True},
}


def covered(seed: int) -> np.ndarray:
    """For each method, the share of the series that the band covers at each step."""
    panel = sf.make_macro_panel(N_PERIODS, random_state=seed)
    factors = sf.PrincipalFactors(3, observed="FEDFUNDS", slow=panel.slow)
    truth, shares = panel.true_irf(24), []
    with warnings.catch_warnings(action="ignore"):
        model = make_pipeline(factors, sf.FAVAR(2)).fit(panel.X)
        svar = sf.identify(model, panel.X, sf.Recursive(), sf.favar_tcodes(panel.tcodes))
        for options in METHODS.values():
            draws = svar.bootstrap(N_DRAWS, random_state=seed, **options)
            lower, upper = draws.irf("FEDFUNDS", 24).bands(0.9)
            shares.append(((lower <= truth) & (truth <= upper)).mean(axis=1))
    return np.array(shares)


def run(data: Path) -> None:
    shares = np.array(joblib.Parallel(-1)(map(joblib.delayed(covered), range(N_PANELS))))
    for name, own in zip(METHODS, shares.transpose(1, 0, 2), strict=True):
        error = own.mean(axis=1).std() / np.sqrt(N_PANELS)
        steps = ", ".join(f"{own[:, h].mean():.0%} at {h}" for h in (0, 6, 12, 24))
        report(name, f"{own.mean():.1%} (standard error {error:.1%}); {steps}")
