"""Figures from an independent implementation, on real data."""

import pytest
from pytest import approx  # noqa: PT013
from sklearn.pipeline import make_pipeline

import skfavar as sf


def policy(bbe, extractor):
    X, series = bbe
    return sf.identify(
        make_pipeline(extractor, sf.FAVAR(13)).fit(X), X, sf.Recursive(), series["tcode"]
    )


@pytest.mark.parametrize(
    ("iterative", "expected"), [(False, [-0.571, -0.313, 0.443]), (True, [-0.451, -0.491, 0.446])]
)
def test_monetary_policy(bbe, iterative, expected):
    if iterative:
        svar = policy(bbe, sf.IterativeFactors(3, observed=["FYFF"]))
    else:
        svar = policy(bbe, sf.PrincipalFactors(3, observed=["FYFF"], slow=bbe[1]["slow"]))
        assert list(svar.r2[["IP", "PUNEW", "LHUR"]]) == approx([0.7465, 0.8629, 0.8193], abs=5e-5)
        assert svar.fevd(60).point.loc["FYFF", "FYFF"] == approx(0.152, abs=5e-4)
    responses = svar.irf("FYFF", 48, size=0.25).point
    assert [responses["IP"][12], responses["PUNEW"][48], svar.r2.mean()] == approx(
        expected, abs=5e-4
    )


def test_credit_shock(fred_md):
    X = sf.stationarize(fred_md.data, sf.favar_tcodes(fred_md.tcodes))
    for long, short in [("BAA", "GS10"), ("AAA", "GS10"), ("BAA", "GS1")]:
        X[f"{long}-{short}"] = X[long] - X[short]
    X = X.loc["1959-03":"2009-06"].dropna(axis=1)
    assert X.shape[1] == 119
    model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(3)).fit(X)
    svar = sf.identify(model, X, sf.Timing(["CPIAUCSL", "UNRATE", "FEDFUNDS", "BAA-GS10"]))
    assert svar.irf("BAA-GS10").point.loc[0, "BAA-GS10"] == approx(0.203, abs=5e-4)
    shares = svar.fevd(48).point.loc[["INDPRO", "UNRATE"], "BAA-GS10"]
    assert list(shares) == approx([0.617, 0.434], abs=5e-4)
