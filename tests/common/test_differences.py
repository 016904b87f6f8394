import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

APART = "do not belong together"


@pytest.fixture
def svar(small):
    return sf.identify(sf.FAVAR(2).fit(small), small, sf.Recursive())


def test_two_shocks_of_one_bootstrap_are_subtracted_draw_by_draw(svar):
    svar = svar.bootstrap(40, random_state=0)
    a, b = svar.irf("INDPRO", 6), pickle.loads(pickle.dumps(svar)).irf("FEDFUNDS", 6)
    gap = a - b.apply(lambda frame: frame.iloc[::-1, ::-1])
    assert_allclose(gap.point, a.point - b.point)
    draws = (a.draws() - b.draws()).to_numpy().reshape(40, 7, 3)
    assert_allclose(gap.bands(0.8), np.quantile(draws, [0.1, 0.9], axis=0))
    assert_allclose((gap - (-b) - a).bands(), 0, atol=1e-12)
    shares = svar.fevd(12) - svar.fevd(1)
    assert_allclose(shares.draws().sum(axis=1), 0, atol=1e-12)


def test_two_schemes_share_the_draws_of_one_seed(svar, small):
    other = sf.identify(sf.FAVAR(2).fit(small), small, sf.Timing(["INDPRO", "FEDFUNDS"]))
    a, b = (one.bootstrap(20, random_state=0).irf("INDPRO", 6) for one in (svar, other))
    assert_allclose((a - b).bands(), 0, atol=1e-10)  # both put that shock first


def test_draws_of_other_seeds_models_and_rotations_are_refused(svar, small):
    a = svar.bootstrap(20, random_state=0).irf("INDPRO", 6)
    other = sf.identify(sf.FAVAR(1).fit(small), small, sf.Recursive())
    for b in (svar.bootstrap(20, random_state=1), other.bootstrap(20, random_state=0)):
        with pytest.raises(ValueError, match=APART):
            a - b.irf("INDPRO", 6)
    model = sf.FAVAR().fit(small)
    up, also = (
        sf.identify(model, small, sf.Signs({"s": {name: "+"}}, n_draws=20, random_state=0))
        for name in ("INDPRO", "FEDFUNDS")
    )
    with pytest.raises(ValueError, match=APART):
        up.irf("s", 2) - also.irf("s", 2)
    assert_allclose((up.irf("s", 2) - up.irf("s", 2)).bands(), 0)


def test_what_has_no_draws(svar):
    plain, drawn = svar.irf("INDPRO", 6), svar.bootstrap(20, random_state=0).irf("INDPRO", 6)
    assert (plain - plain).n_draws == 0
    for a, b in [(plain, drawn), (drawn, plain)]:
        with pytest.raises(ValueError, match="Only one of the two"):
            a - b
    assert_allclose((drawn - plain.point).bands(), np.array(drawn.bands()) - plain.point.to_numpy())
    assert_allclose((drawn - 2).bands(), np.array(drawn.bands()) - 2)
    with pytest.raises(ValueError, match="only one has '7'"):
        plain - svar.irf("INDPRO", 7)
    with pytest.raises(ValueError, match="an Estimate or a DataFrame"):
        plain - pd.Series([1.0])


def test_an_estimate_of_no_declared_source_goes_only_with_its_own_functions(svar):
    """Such as a nowcast, or one from an old pickle."""
    a, b = (
        replace(svar.bootstrap(20, random_state=seed).irf("INDPRO", 6), _source=None)
        for seed in (0, 1)
    )
    assert_allclose((a.apply(lambda frame: 2 * frame) - a).bands(), a.bands())
    with pytest.raises(ValueError, match=APART):
        a - b


def test_forecasts(small):
    model = sf.FAVAR().fit(small)
    a, b = (sf.forecast_panel(model, small, 12, n_draws=20, random_state=s) for s in (0, 1))
    with pytest.raises(ValueError, match=APART):
        a - b
    assert_allclose((a.average("Q") - a.average("Q")).bands(), 0)
    with pytest.raises(ValueError, match="as a difference does"):
        (a - a).average("Q")
