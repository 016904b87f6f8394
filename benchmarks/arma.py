"""VARMA and ARMA fits against statsmodels."""

from pathlib import Path

import numpy as np
from statsmodels.tsa.api import ARIMA, VARMAX

import skfavar as sf

from ._measure import bbe, compare, report, timed


def run(data: Path) -> None:
    X, _ = bbe(data)
    n = len(X) - 120
    F = sf.PrincipalFactors(4).fit(X[:n]).transform(X).to_numpy()
    ours, model = timed(lambda: sf.FAVARMA(1, ma=1).fit(F[:n]), 30)
    theirs, peer = timed(lambda: VARMAX(F[:n], order=(1, 1)).fit(disp=False))
    compare("VARMA(1,1) of 4 factors", ours, "VARMAX", theirs)
    errors = [np.mean((F - f)[n:] ** 2) for f in (model.predict(F), peer.apply(F).predict())]
    report("  one-step MSE in the next 120 months", "{:.4f}; VARMAX {:.4f}".format(*errors))

    series = [X[name].to_numpy() / X[name].std() for name in X.columns[::4]]
    ours, fits = timed(lambda: [sf.ARMA(1, ma=1).fit(y[:, None], y) for y in series], 3)
    theirs, peers = timed(lambda: [ARIMA(y, order=(1, 0, 1)).fit() for y in series], 2)
    compare("ARMA(1,1), mean of 30 series", ours / 30, "ARIMA", theirs / 30)
    gain = [fit.loglik_ - peer.llf for fit, peer in zip(fits, peers, strict=True)]
    report("  log-likelihood less ARIMA's", f"from {min(gain):.4f} to {max(gain):.4f}")
