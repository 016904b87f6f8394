import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skfavar as sf
from skfavar._common.estimate import Estimate
from skfavar._core.statistics.ratio_sets import RatioSets

NAMES = ["INDPRO", "CPIAUCSL", "FEDFUNDS"]


@pytest.fixture(scope="module")
def svar(macro):
    X = macro.X[NAMES]
    svar = sf.identify(sf.FAVAR(2).fit(X), X, sf.Recursive(), [5, 5, 1])
    return svar.bootstrap(60, random_state=0)


def test_shares_at_a_list_of_horizons_are_those_at_each(svar):
    many = svar.fevd(np.array([12, 1, 4]), True, True)
    assert list(many.point.index.unique("horizon")) == [12, 1, 4]
    for h in (12, 1, 4):
        one = svar.fevd(h, True, True)
        assert_frame_equal(many.point.loc[h], one.point)
        assert_frame_equal(many.bands().upper.loc[h], one.bands().upper)
        assert_allclose(many.draws().xs(h, level="horizon"), one.draws())
        assert_allclose((many.apply(lambda frame, h=h: frame.loc[h]) - one).bands(), 0)
    long = many.to_frame().set_index(["horizon", "series", "shock"])
    assert long.loc[(4, "INDPRO", "FEDFUNDS"), "lower"] == one.bands().lower.iloc[0, 2]
    for steps in ([], [4, 4], [4, 0], [1.5], "12"):
        with pytest.raises(ValueError, match="steps must"):
            svar.fevd(steps)


def test_shares_of_yields_at_a_list_of_horizons():
    curve = sf.make_yield_curve(120, random_state=0)
    model = sf.AffineTermStructure([1, 12, 36, 60], 2, n_starts=1).fit(None, curve.y)
    many, one = (model.fevd(steps, of="excess_returns") for steps in ([1, 6], 6))
    assert_frame_equal(many.point.loc[6], one.point)


@settings(max_examples=8)
@given(st.permutations(NAMES), st.lists(st.integers(0, 6), min_size=1, unique=True), st.booleans())
def test_each_cell_is_that_of_the_bands(svar, names, steps, joint):
    irf, shares = svar.irf("FEDFUNDS", 6), svar.fevd([h + 1 for h in sorted(steps)])
    table = irf.table(names[:2], steps, level=0.6, joint=joint)
    by_shock = shares.table(names[:2], [h + 1 for h in steps], shocks=names[1:], level=0.6)
    for part, own, other in zip(
        ("point", "lower", "upper"),
        (irf.point, *irf.bands(0.6, joint=joint)),
        (shares.point, *shares.bands(0.6)),
        strict=True,
    ):
        assert_allclose(table.xs(part, level=1), own.loc[steps, names[:2]].T)
        for (shock, h), column in by_shock.xs(part, level=1).items():
            assert_allclose(column, other.loc[h].loc[names[:2], shock])
    assert list(table.columns) == steps
    assert by_shock.shape == (6, 2 * len(steps))


def test_text_goes_to_latex_and_numbers_to_a_spreadsheet(svar, tmp_path):
    irf, titles = svar.irf("FEDFUNDS", 12, size=0.25), {"FEDFUNDS": "Rate & more"}
    lower, upper = (bound.loc[12, "FEDFUNDS"] for bound in irf.bands())
    irf.table(steps=[0, 12], titles=titles).to_excel(tmp_path / "table.xlsx")
    read = pd.read_excel(tmp_path / "table.xlsx", index_col=[0, 1], engine="openpyxl")
    assert_allclose(read.loc["Rate & more", 12].iloc[1:], [lower, upper])
    pytest.importorskip("jinja2")
    latex = irf.table(steps=[0, 12], titles=titles, digits=2).to_latex(escape=True)
    assert f"Rate \\& more & 0.25 & {irf.point.loc[12, 'FEDFUNDS']:.2f} \\\\\n" in latex
    assert f"\n & [0.25, 0.25] & [{lower:.2f}, {upper:.2f}] \\\\\n" in latex


def test_the_text_of_sets_gaps_and_zeros():
    point = pd.DataFrame({"a": [5.0, -1e-9, np.nan]})
    sets = RatioSets(point.to_numpy(), np.ones((3, 1)), np.zeros((3, 1)), 1.0)
    table = Estimate(point, _sets=sets).table(digits=1, level=0.9545)  # -3 b^2 - 10 b + 21 <= 0
    assert table.to_numpy().tolist() == [
        ["5.0", "0.0", ""],
        ["(-inf, -4.8] or [1.5, inf)", "(-inf, inf)", ""],
    ]
    assert list(Estimate(point).table(digits=0).index) == ["a"]


@pytest.mark.parametrize("periods", [False, True])
def test_a_forecast_is_chosen_by_date_or_by_periods_ahead(small, periods):
    X = small.to_period() if periods else small
    fan = sf.forecast_panel(sf.FAVAR().fit(X), X, 14, n_draws=5)
    table = fan.table("FEDFUNDS", [1, "1985-06", pd.Period("1985-07"), fan.point.index[-1]])
    assert_allclose(table.iloc[0], fan.point["FEDFUNDS"].iloc[[0, 5, 6, 13]])
    assert table.columns[0] == ("1985-01" if periods else "1985-01-01")
    for step in (0, 15, "1985", "1990-01", "soon", [1]):
        with pytest.raises(ValueError, match="or 1 to 14 periods ahead"):
            fan.table(steps=[step])


def test_one_horizon_of_shares_and_what_is_refused(svar):
    shares, irf = svar.fevd(12), svar.irf("FEDFUNDS", 12)
    table = shares.table("CPIAUCSL", level=None, titles=pd.Series({"FEDFUNDS": "Policy"}))
    assert table["Policy"].tolist() == [shares.point.loc["CPIAUCSL", "FEDFUNDS"]]
    for estimate, options, message in [
        (shares, {"steps": [1]}, "one horizon"),
        (irf, {"shocks": "INDPRO"}, "variance shares"),
        (irf, {"steps": [13]}, "Choose from 0 to 12"),
        (irf, {"steps": []}, "steps is empty"),
        (irf, {"series": "INDPR"}, "Did you mean"),
        (irf, {"level": [0.68, 0.9]}, "level must"),
        (irf, {"digits": -1}, "digits must"),
        (irf, {"titles": ["a"]}, "titles must"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimate.table(**options)
