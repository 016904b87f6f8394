"""How often nominal 90% joint bands and weak-instrument sets hold the true responses."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.dynamics.varma import inverse_filter

from ._measure import report

T, STEPS = 400, 12
AR = np.array([[[0.6, 0.1, -0.2], [0.1, 0.5, -0.1], [0.2, 0.1, 0.7]]])
IMPACT = np.array([[1.0, 0.0, -0.5], [0.3, 1.0, 0.3], [0.8, 0.5, 0.6]])  # the last shock is sought
NAMES = ["a", "b", "rate"]


def responses(impact: np.ndarray) -> np.ndarray:
    return inverse_filter(-AR, np.vstack([impact, np.zeros((STEPS, 3))]))


def economy(rng: np.random.Generator, n_series: int = 0) -> tuple[pd.DataFrame, Any, np.ndarray]:
    """A VAR, or a panel with AR(1) terms beside its rate; the last shock; the loadings."""
    shocks = rng.standard_normal((T + 50, 3))
    F = inverse_filter(-AR, shocks @ IMPACT.T)[50:]
    if not n_series:
        return pd.DataFrame(F, columns=NAMES), shocks[50:, 2], np.eye(3)
    L = np.random.default_rng(0).standard_normal((n_series, 3)) * [1, 1, 0.5]
    own = inverse_filter(np.full((1, 1, 1), -0.5), rng.standard_normal((n_series, T, 1)))[..., 0]
    X = pd.DataFrame(F @ L.T + own.T).add_prefix("x").assign(rate=F[:, 2])
    return X, shocks[50:, 2], np.vstack([L, [0, 0, 1]])


def instrumented(
    seed: int, f: float, n_series: int = 0, known: int = T, n_draws: int = 0
) -> list[float]:
    """The first-stage F, whether sets are bounded, and the shares held at steps 0, 4, 12 and all.

    The instrument has an expected F of ``f`` over its last ``known`` periods. A panel's series are
    cumulated. With ``n_draws``, bootstrap bands take the place of the sets.
    """
    rng = np.random.default_rng(seed)
    X, shock, L = economy(rng, n_series)
    r2 = (f - 1) / known * (IMPACT[2] @ IMPACT[2]) / IMPACT[2, 2] ** 2
    z = np.sqrt(r2) * shock + np.sqrt(1 - r2) * rng.standard_normal(T)
    z[: T - known] = np.nan
    truth, model, codes = responses(IMPACT[:, 2] / IMPACT[2, 2]) @ L.T, sf.FAVAR(2), None
    if n_series:
        model = make_pipeline(sf.IterativeFactors(2, observed="rate"), sf.FAVAR(2))
        codes, truth[:, :-1] = [2] * n_series + [1], truth[:, :-1].cumsum(axis=0)
    with warnings.catch_warnings(action="ignore", category=sf.WeakInstrumentWarning):
        svar = sf.identify(model.fit(X), X, sf.Proxy(z, "rate"), codes)
    if n_draws:
        svar = svar.bootstrap(n_draws, random_state=seed)
    found = svar.irf("rate", STEPS, 1.0, weak_instrument=not n_draws)
    lower, upper = np.array(found.bands())
    held = (lower <= truth) & (truth <= upper)
    if not n_draws:
        below, above = np.array(found.excluded())
        held &= ~((below < truth) & (truth < above))
    held = held[:, :-1].mean(axis=1)  # the rate's own impact is fixed
    return [svar.first_stage_f, np.isfinite(upper).all(), *held[[0, 4, 12]], held.mean()]


def whole_paths(seed: int, n_draws: int = 500, **options: Any) -> list[float]:
    """The share of a VAR's responses that pointwise bands hold at every step, and joint ones."""
    X = economy(np.random.default_rng(seed))[0]
    truth = responses(np.linalg.cholesky(IMPACT @ IMPACT.T)[:, 2])[1:]
    svar = sf.identify(sf.FAVAR(2).fit(X), X, sf.Recursive())
    found = svar.bootstrap(n_draws, random_state=seed, **options).irf("rate", STEPS)
    bands = (np.array(found.bands(joint=joint))[:, 1:] for joint in (False, True))
    return [((lower <= truth) & (truth <= upper)).all(axis=0).mean() for lower, upper in bands]


DESIGNS: dict[str, tuple[dict[str, Any], int]] = {
    "VAR, weak": ({"f": 3}, 2000),
    "VAR, weak, half the sample": ({"f": 3, "known": T // 2}, 2000),
    "VAR, irrelevant": ({"f": 1}, 2000),
    "VAR, strong": ({"f": 40}, 2000),
    "FAVAR, weak, half the sample": ({"f": 3, "n_series": 100, "known": T // 2}, 500),
    "FAVAR, strong": ({"f": 40, "n_series": 100}, 500),
    "VAR, weak, bootstrap bands": ({"f": 3, "n_draws": 200}, 300),
}


def run(data: Path) -> None:
    for name, (design, n) in DESIGNS.items():
        f, bounded, *steps, held = np.mean([instrumented(s, **design) for s in range(n)], axis=0)
        by_step = ", ".join(f"{share:.1%}" for share in steps)
        report(name, f"{held:.1%} of {n} ({by_step}); mean F {f:.1f}, {bounded:.0%} bounded")
    for options in ({}, {"bias_correction": True}):
        pointwise, joint = np.mean([whole_paths(seed, **options) for seed in range(300)], axis=0)
        report(f"whole paths {options or ''}", f"{joint:.1%} of 300; pointwise {pointwise:.1%}")
