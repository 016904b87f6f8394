"""Sign restrictions, and the FAVARMA bootstrap on every core."""

from functools import partial
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import bbe, compare, duration, in_turns, report, timed

N_ROTATIONS, BATCH = 10**6, 10**4


def by_qr(rng: np.random.Generator, k: int) -> np.ndarray:
    """The first columns of whole rotations (Rubio-Ramírez, Waggoner and Zha 2010)."""
    Q, R = np.linalg.qr(rng.standard_normal((BATCH, k, k)))
    return (Q[:, :, 0] * np.sign(R[:, :1, 0])).T


def by_direction(rng: np.random.Generator, k: int) -> np.ndarray:
    """One shock needs no more than a unit vector (Uhlig 2005)."""
    V = rng.standard_normal((k, BATCH))
    return V / np.linalg.norm(V, axis=0)


def share_that_passes(rows: np.ndarray, draw) -> float:
    rng = np.random.default_rng(0)
    batches = (draw(rng, rows.shape[1]) for _ in range(N_ROTATIONS // BATCH))
    return np.mean([(rows @ Q > 0).all(axis=0).mean() for Q in batches])


def run(data: Path) -> None:
    X, series = bbe(data)
    factors = sf.PrincipalFactors(5, observed="FYFF", slow=series["slow"])
    model = make_pipeline(factors, sf.FAVARMA(2, ma=1)).fit(X)
    policy = {"policy": {"FYFF": "+", "PUNEW": "-", "FM2": "-", "IP": "-"}}
    signs = sf.Signs(policy, n_draws=N_ROTATIONS, max_tries=N_ROTATIONS, random_state=0)
    impact = sf.identify(model, X, sf.Recursive()).summary().loc[list(policy["policy"])]
    rows = impact.drop(columns="r2").to_numpy() * [[1], [-1], [-1], [-1]]
    rate = sf.identify(model, X, signs).acceptance_rate
    for name, draw in (("batched QR", by_qr), ("one direction in NumPy", by_direction)):
        job = partial(share_that_passes, rows, draw)
        ours, theirs = in_turns(lambda: sf.identify(model, X, signs), job, rounds=3)
        same = f"; {rate:.2%} and {job():.2%} pass"
        compare("a million rotations, drawn and checked", ours, name, theirs, same)

    svar = sf.identify(model, X, sf.Recursive(), series["tcode"])
    seconds, draws = timed(lambda: svar.bootstrap(5000, random_state=0, n_jobs=-1))
    report(
        "5,000 draws of a six-factor FAVARMA(2, 1)",
        f"{duration(seconds)}; {len(draws.failures)} failed",
    )
