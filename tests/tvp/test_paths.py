import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import skfavar as sf

from ..helpers import standardized


@pytest.mark.parametrize("window", [None, 50])
def test_recursive_paths_equal_statsmodels(small, window):
    model = sf.RecursiveVAR(2, window=window, covariance=True).fit(small)
    assert model.paths_.index[0] == small.index[1 + (window or 40)]
    peer = VAR(small.iloc[48 if window else 0 : 100].to_numpy()).fit(2)
    date = small.index[99]
    assert_allclose(
        model.paths_.loc[date], [*peer.params.T.ravel(), *peer.sigma_u[np.tril_indices(3)]]
    )
    assert model.paths_.loc[date, "FEDFUNDS: L2.INDPRO"] == pytest.approx(peer.coefs[1, 2, 0])
    errors = (model.bands(0.6826894921).upper - model.paths_).loc[date]
    assert_allclose(errors[:21], peer.stderr.T.ravel(), rtol=1e-6)
    assert len(model.plot()) == 27


def test_a_whole_favar_is_aligned_from_window_to_window():
    X = sf.make_favarma(200, 124, ma=[0.2] * 4, random_state=0).X
    paths = sf.RecursiveFAVAR(4, lags=4, window=120).fit(X).paths_
    assert paths.shape == (81, 694)
    loadings = paths.filter(like="loading")
    assert loadings.diff().abs().max().max() < 0.12  # though the eigenvalues are close and cross
    L, Z = loadings.iloc[-1].to_numpy().reshape(124, 4), standardized(X[-120:])
    values, vectors = np.linalg.eigh(Z.T @ Z / 120)
    assert_allclose(L @ L.T, vectors[:, -4:] * values[-4:] @ vectors[:, -4:].T, atol=1e-8)


@pytest.mark.parametrize("method", ["components", "likelihood"])
def test_path_factors_find_a_common_drift(method):
    rng, drift = np.random.default_rng(0), np.sin(np.arange(200) / 20)
    paths = pd.DataFrame(
        np.outer(drift, rng.uniform(1, 2, 8)) + 0.2 * rng.standard_normal((200, 8))
    )
    model = sf.PathFactors(1, method=method).fit(paths)
    assert abs(np.corrcoef(model.factors_["F1"], drift)[0, 1]) > 0.99
    assert model.factorability_ == 1
    assert_allclose(model.marginal_r2_["F1"], paths.corrwith(model.factors_["F1"]) ** 2)
    assert model.scree_["cumulative_product"].iloc[-1] == pytest.approx(np.linalg.det(paths.corr()))
    assert model.select_n_factors(4).chosen["eigenvalue_ratio"] == 1
    plots = (
        model.plot_scree(),
        model.plot_factors(),
        model.plot_linearity(),
        model.plot_marginal_r2(),
    )
    assert list(map(len, plots)) == [3, 1, 8, 1]


def test_two_components_of_the_us_var(data_dir):
    X = sf.read_panel(data_dir / "primiceri.csv").data.loc[:"2006"]
    model = sf.PathFactors(2).fit(sf.RecursiveVAR(2).fit(X).paths_)
    assert model.explained_ == pytest.approx(0.755, abs=5e-4)
    assert model.factorability_ == pytest.approx(0.53, abs=5e-3)


def test_bad_windows_are_named(small):
    with pytest.raises(sf.SampleTooShortError, match="needs 400 usable rows"):
        sf.RecursiveVAR(window=400).fit(small)
    with pytest.raises(sf.CollinearityError, match="constant"):
        sf.RecursiveVAR().fit(small.assign(flat=1.0))
