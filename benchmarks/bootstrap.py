"""The bootstrap of a plain VAR beside tsecon, and a FAVAR draw beside one in statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import tsecon
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.api import VAR

import skfavar as sf

from ._measure import bbe, compare, in_turns, peak_megabytes, report


def plain_var(X: pd.DataFrame) -> None:
    """The fit, 1,000 draws, and bands of all shocks to 48 steps."""

    def ours() -> np.ndarray:
        svar = sf.identify(sf.FAVAR(12).fit(X), X, sf.Recursive()).bootstrap(1000, random_state=0)
        return np.stack([svar.irf(shock, 48).bands(0.9) for shock in X], axis=-1)

    def theirs() -> np.ndarray:
        found = tsecon.var_irf_bands(X.to_numpy(), 12, 48, method="bootstrap", n_boot=1000)
        return np.array([found["lower"], found["upper"]])

    own, other = ours(), theirs()
    apart = np.median(np.abs(own - other)[:, 1:] / (own[1] - own[0])[1:])
    times = in_turns(ours, theirs)
    same = f"; bands {apart:.0%} of a width apart"
    compare("five series, 12 lags, 1,000 draws", times[0], "tsecon", times[1], same)


def run(data: Path) -> None:
    X, series = bbe(data)
    plain_var(X[["IP", "PUNEW", "LHUR", "FM2", "FYFF"]])
    factors = sf.PrincipalFactors(3, observed=["FYFF"], slow=series["slow"])
    model = make_pipeline(factors, sf.FAVAR(13)).fit(X)
    svar = sf.identify(model, X, sf.Recursive(), series["tcode"])

    def bands(n: int) -> sf.Bands:
        return svar.bootstrap(n, random_state=0).irf("FYFF", 48, size=0.25).bands()

    peer = VAR(factors.transform(X).to_numpy()).fit(13).irf(48)
    ours, theirs = in_turns(lambda: bands(1000), lambda: peer.errband_mc(orth=True, repl=100))
    ours, theirs = ours / 1000, theirs / 100
    compare("a draw, with responses of 120 series", ours, "errband_mc", theirs)
    report("5,000 draws and their bands", f"peak {peak_megabytes(lambda: bands(5000)):.0f} MB")
