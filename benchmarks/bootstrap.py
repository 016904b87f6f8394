"""A whole FAVAR draw against a draw of the bare VAR in statsmodels."""

from pathlib import Path

from sklearn.pipeline import make_pipeline
from statsmodels.tsa.api import VAR

import skfavar as sf

from ._measure import bbe, compare, in_turns, peak_megabytes, report


def run(data: Path) -> None:
    X, series = bbe(data)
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
