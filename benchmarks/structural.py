"""Sign restrictions, and the FAVARMA bootstrap on every core."""

from pathlib import Path

import numpy as np
from scipy.stats import ortho_group
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ._measure import bbe, compare, duration, report, timed


def run(data: Path) -> None:
    X, series = bbe(data)
    factors = sf.PrincipalFactors(5, observed="FYFF", slow=series["slow"])
    model = make_pipeline(factors, sf.FAVARMA(2, ma=1)).fit(X)
    policy = {"policy": {"FYFF": "+", "PUNEW": "-", "FM2": "-", "IP": "-"}}
    signs = sf.Signs(policy, n_draws=10**6, max_tries=10**6, random_state=0)
    ours = timed(lambda: sf.identify(model, X, signs), 3)[0]
    rng = np.random.default_rng(0)
    theirs = 100 * timed(lambda: [ortho_group.rvs(6, random_state=rng) for _ in range(10**4)])[0]
    compare("a million rotations, drawn and checked", ours, "ortho_group in a loop", theirs)

    svar = sf.identify(model, X, sf.Recursive(), series["tcode"])
    seconds, draws = timed(lambda: svar.bootstrap(5000, random_state=0, n_jobs=-1))
    report(
        "5,000 draws of a six-factor FAVARMA(2, 1)",
        f"{duration(seconds)}; {len(draws.failures)} failed",
    )
