import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

from ..helpers import ols


def test_levels_and_codes_give_the_stationary_panel(macro):
    X = sf.stationarize(macro.data, sf.favar_tcodes(macro.tcodes))
    pd.testing.assert_frame_equal(X, macro.X, atol=1e-10, check_freq=False)
    pd.testing.assert_frame_equal(sf.make_macro_panel(300, random_state=0).data, macro.data)
    assert (macro.loadings.loc[macro.slow, "FEDFUNDS"] == 0).all()


def test_true_responses_equal_projections_on_the_true_shock():
    panel = sf.make_macro_panel(2900, start="1700-01", random_state=1)
    names, truth = ["INDPRO", "FEDFUNDS", "GS10"], panel.true_irf(3, levels=False)
    X, F = panel.X[names].to_numpy(), panel.factors.to_numpy()
    controls = np.hstack([panel.shocks.to_numpy()[2:, ::-1], F[1:-1], F[:-2]])
    for h in range(4):
        estimate = ols(controls[: len(controls) - h], X[2 + h :])[1]
        assert (np.abs(estimate - truth.loc[h, names]) < 0.05 * X.std(axis=0)).all()


def test_favarma_design_has_its_moments():
    panel = sf.make_favarma(20_000, 30, cross_correlation=0.5, persistence=0.9, random_state=0)
    F, U = panel.factors, panel.X - panel.factors @ panel.loadings.T
    assert_allclose(F.iloc[1:], (panel.shocks - [0.5, 0.3] * panel.shocks.shift()).iloc[1:])
    assert abs(U["x20"].autocorr() - 0.9) < 0.02
    assert abs(U["x20"].corr(U["x19"]) - 0.5) < 0.05


def test_the_common_share_sets_the_noise():
    panel = sf.make_favarma(5000, 3, common_share=[0.75, 0.5, 0.5], random_state=0)
    shares = (panel.factors @ panel.loadings.T).var() / panel.X.var()
    assert abs(shares - [0.75, 0.5, 0.5]).max() < 0.03


def test_a_yield_curve_needs_a_maturity():
    with pytest.raises(ValueError, match="maturities is empty"):
        sf.make_yield_curve(10, [])
