import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfavar as sf

BARE = sf.make_macro_panel(90, random_state=0).X.iloc[:, :12]
DUMMIES = {"never": 0.0, "crisis": (np.arange(len(BARE)) > 70) * 50.0}
X = BARE.assign(**DUMMIES)[["crisis", *BARE, "never"]]
X.iloc[3, 0] = np.nan
PASSED, OBSERVED = ["never", "crisis"], BARE.columns[2]


class Mean(sf.Extractor):
    def transform_arrays(self, Z):
        return np.nanmean(Z, axis=1)


@pytest.mark.parametrize(
    "extractor",
    [
        sf.PrincipalFactors(2),
        sf.IterativeFactors(2),
        sf.CrossSectionFactors(),
        Mean(),
        sf.DynamicFactors(n_starts=1, robust=True),
        sf.BayesianFactors(n_draws=5, burn_in=5, random_state=0),
    ],
    ids=lambda extractor: type(extractor).__name__,
)
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.ConvergenceWarning")
def test_columns_come_out_as_they_went_in_and_change_nothing_else(extractor):
    bare = clone(extractor).set_params(observed=OBSERVED).fit(BARE)
    model = clone(bare).set_params(passthrough=PASSED)
    out, expected = model.fit_transform(X), bare.transform(BARE).join(X[PASSED])
    for found in (out, model.transform(X)):
        pd.testing.assert_frame_equal(found, expected, check_column_type=False, atol=1e-9)
    assert list(model.get_feature_names_out()) == list(out)
    for found in (model.inverse_transform(out), model.impute(X)):
        pd.testing.assert_frame_equal(found[PASSED], X[PASSED], check_column_type=False)
    assert not model.loadings_.loc[PASSED].any(axis=None)
    assert str(model) == str(bare)


def test_a_bootstrap_refits_beside_them():
    data = X.drop(columns="never").fillna(0.0)
    model = make_pipeline(
        sf.PrincipalFactors(1, passthrough="crisis"), sf.FAVAR(exogenous="crisis")
    )
    svar = sf.identify(model.fit(data), data, sf.Recursive(), dict.fromkeys(BARE, 1))
    assert list(svar.bootstrap(3, random_state=0).irf("F1").bands().lower) == list(BARE)


def test_a_column_cannot_both_pass_through_and_be_a_factor():
    with pytest.raises(ValueError, match="passthrough names 'crisis', which is observed"):
        sf.PrincipalFactors(1, observed="crisis", passthrough=PASSED).fit(X)
