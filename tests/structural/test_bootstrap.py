import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from statsmodels.tsa.api import VAR

import skfavar as sf
from skfavar._common.parallel import seeds
from skfavar._core.dynamics.var import fit_var
from skfavar._core.structural.stacked_var import fit_stacked
from skfavar.structural._resampling import Resampler, Simulator

from ..helpers import policy_model

SLOW = sf.make_macro_panel(3).slow
RATE = {"observed": "FEDFUNDS"}


def draws(svar, shock="FEDFUNDS"):
    return svar.irf(shock, 8)._draws.block(slice(None), np.arange(len(svar.r2)))


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "steps",
    [
        [sf.PrincipalFactors(3, slow=SLOW, **RATE), sf.FAVAR(2)],
        [sf.OutlierMasker(2), sf.IterativeFactors(2, **RATE), sf.FAVAR(2)],
        [sf.CrossSectionFactors(slow=SLOW, **RATE), sf.FAVARMA()],
        [
            StandardScaler().set_output(transform="pandas"),
            sf.IterativeFactors(2, **RATE),
            sf.FAVAR(),
        ],
    ],
    ids=["principal", "iterative", "averages", "foreign"],
)
def test_a_draw_equals_cloning_and_refitting(X, steps, gaps):
    if gaps:
        X.iloc[:80, 2] = X.iloc[150] = X.iloc[-1, 30:] = np.nan
    model = clone(make_pipeline(*steps)).fit(X)
    svar = sf.identify(model, X, sf.Recursive())
    engine = Simulator(svar._reduction, Resampler("iid", 21), [])
    for seed, draw in zip(seeds(0, 2), draws(svar.bootstrap(2, random_state=0)), strict=True):
        rng = np.random.default_rng(seed)
        panel = engine.panel(engine.factors(svar._point.system.dynamics, [rng])[0][0], rng)
        panel = pd.DataFrame(panel, X.index, X.columns)
        assert panel.isna().equals(X.isna())
        refitted = sf.identify(clone(model).fit(panel), panel, sf.Recursive())
        assert_allclose(
            draw / X.std().to_numpy(), refitted.irf("FEDFUNDS", 8).point / X.std(), atol=1e-6
        )


def test_draws_differ_and_repeat_for_any_n_jobs(macro):
    svar = sf.identify(policy_model(macro).fit(macro.X), macro.X, sf.Recursive())
    expected = draws(svar.bootstrap(120, random_state=1))
    assert svar.n_draws == 0
    assert len(np.unique(expected[:, 3, 0])) == 120
    assert np.array_equal(draws(svar.bootstrap(120, random_state=1, n_jobs=2)), expected)
    with joblib.parallel_config(backend="threading"):
        assert np.array_equal(draws(svar.bootstrap(120, random_state=1, n_jobs=3)), expected)
    assert not np.array_equal(draws(svar.bootstrap(120, random_state=2)), expected)
    twice = [draws(svar.bootstrap(2, random_state=np.random.default_rng(5))) for _ in range(2)]
    assert np.array_equal(*twice)


def test_spread_matches_the_delta_method_in_a_plain_var():
    X = sf.make_macro_panel(1500, random_state=0).X[["INDPRO", "FEDFUNDS"]] * [100, 1]
    svar = sf.identify(sf.FAVAR(2).fit(X), X, sf.Recursive()).bootstrap(1000, random_state=0)
    expected = VAR(X.to_numpy()).fit(2).irf(8).stderr(orth=True)[:, :2, 0]
    assert_allclose(draws(svar, "INDPRO").std(axis=0), expected, rtol=0.15)
    lower, upper = svar.fevd(12).bands()
    assert ((lower < svar.fevd(12).point) & (svar.fevd(12).point < upper)).all().all()


def test_latent_shocks_keep_their_sign_across_draws(X):
    flip = FunctionTransformer(lambda F: F * np.sign(F[-1]))
    model = make_pipeline(StandardScaler(), PCA(2), flip, sf.FAVAR()).fit(X)
    svar = sf.identify(model, X, sf.Recursive()).bootstrap(30, random_state=0)
    strongest = np.argmax(svar.irf("F1", 0).point.abs() / X.std())
    assert abs(np.sign(draws(svar, "F1")[:, 0, strongest]).sum()) == 30


def test_failed_draws_are_counted(small):
    def picky(X):
        if X["INDPRO"].mean() > small["INDPRO"].mean() + 0.01:
            raise ValueError("too high")
        return X

    model = make_pipeline(FunctionTransformer(picky), sf.FAVAR()).fit(small)
    with pytest.warns(sf.FailedFitWarning, match="of 40 bootstrap draws failed.*too high"):
        svar = sf.identify(model, small, sf.Recursive()).bootstrap(40, random_state=0)
    assert 0 < svar.n_draws == 40 - len(svar.failures) < 40


def test_progress_bar_only_on_request(small, capsys):
    svar = sf.identify(sf.FAVAR().fit(small), small, sf.Recursive())
    svar.bootstrap(2)
    assert capsys.readouterr() == ("", "")
    svar.bootstrap(2, progress=True)
    assert "bootstrap" in capsys.readouterr().err


@pytest.mark.parametrize(("k", "p"), [(1, 1), (3, 2), (2, 13)])
def test_a_stack_of_vars_is_fitted_as_each_alone(k, p):
    paths = 50 + np.random.default_rng(0).standard_normal((4, 120, k)).cumsum(axis=1)
    paths[1, 7, 0], paths[2, :, 0] = np.nan, 3.0
    found, sound = fit_stacked(paths, p)
    assert sound.tolist() == [True, False, False, True]
    for i in (0, 3):
        expected = fit_var(paths[i], p)
        for name in ("intercept", "ar", "covariance"):
            np.testing.assert_allclose(getattr(found, name)[i], getattr(expected, name), atol=1e-9)


def test_many_paths_are_simulated_as_each_alone():
    rng = np.random.default_rng(0)
    process = fit_var(rng.standard_normal((200, 3)).cumsum(axis=0), 5)
    start, U = rng.standard_normal((5, 3)), rng.standard_normal((20, 101, 3))
    np.testing.assert_allclose(process.simulate(start, U), [process.simulate(start, u) for u in U])


def test_a_bare_var_has_the_draws_that_rebuilding_its_panel_gives(small):
    """Timing on every series is the same scheme, and goes draw by draw."""
    model, order = sf.FAVAR(3).fit(small), list(small.columns[::-1])
    fast, slow = (
        sf.identify(model, small, scheme).bootstrap(20, random_state=0).irf(order[1], 8).draws()
        for scheme in (sf.Recursive(order), sf.Timing(order))
    )
    np.testing.assert_allclose(fast, slow, atol=1e-10)
