import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar.term_structure._units import read_units

CURVE = sf.make_yield_curve(130, random_state=2)


def fit(y, **options):
    return sf.AffineTermStructure([1, 12, 36, 60], 2, n_starts=1, **options).fit(CURVE.X, y)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "c"), [("basis_points", 100), ("decimals", 0.01)])
def test_other_units_change_nothing_but_the_units(units, c):
    percent, given = fit(CURVE.y), fit(c * CURVE.y, units=units)
    with pytest.warns(sf.UnitsWarning, match=f"units='{units}'"):
        guessed = fit(c * CURVE.y)
    for model in (given, guessed):
        assert_allclose(model.term_premia([240]) / c, percent.term_premia([240]), atol=1e-3)
        assert_allclose(model.fitted_yields_ / c, percent.fitted_yields_, atol=1e-3)
        assert_allclose(model.error_sd_ / c, percent.error_sd_, rtol=1e-3)
        assert_allclose(model.summary()["z"], percent.summary()["z"], rtol=0.01)
        assert str(model) == str(percent)


def test_low_and_high_rates_are_told_from_other_units():
    y = CURVE.y.to_numpy()
    near_zero, inflationary = (y - y.mean()) / 15, 20 + 3 * y
    assert np.abs(near_zero).max() < 0.4
    for Y in (near_zero, inflationary):
        assert read_units(None, Y, 12) == "percent"
        for units, c in (("basis_points", 100), ("decimals", 0.01)):
            with pytest.warns(sf.UnitsWarning):
                assert read_units(None, c * Y, 12) == units
    assert read_units("percent", 30 * y, 12) == "percent"
    with pytest.raises(ValueError, match="units"):
        read_units("bp", y, 12)
