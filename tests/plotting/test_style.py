"""Titles, units, shaded periods and sizes."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.dates import num2date
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar.plotting._style import Style

MONTHS = pd.date_range("1980-01", periods=24, freq="MS")
TITLES = {"INDPRO": "Industrial production in all of its branches", "FEDFUNDS": "US$ rate, in $"}


@pytest.fixture(scope="module")
def svar(macro):
    X = macro.X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]]
    svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive(), [5, 5, 1])
    return svar.bootstrap(100, random_state=0)


def spans(shade, time=MONTHS):
    return [(str(start.date()), str(end.date())) for start, end in Style(shade=shade).spans(time)]


def shaded(panel):
    ends = ((p.get_x(), p.get_x() + p.get_width()) for p in panel.patches if p.get_zorder() == 0)
    return [tuple(str(num2date(x).date()) for x in pair) for pair in ends]


def test_every_form_of_a_period_counts_whole():
    flags = pd.Series(MONTHS.year == 1981, MONTHS)
    for shade in [
        [("1981-01", "1981-12")],
        ("1981", "1981"),
        [(1981, 1981)],
        [("1981Q3", "1981Q4"), (pd.Period("1981-01"), "1981-08")],
        pd.DataFrame({"peak": MONTHS[[12]], "trough": pd.to_datetime(["1981-12-31"])}),
        flags,
        flags.astype(float).to_frame(),
        flags[flags][::-1],
        flags.to_period(),
        flags.shift(freq=pd.offsets.MonthEnd()).tz_localize("Asia/Tokyo"),
        flags[2::3],
    ]:
        assert spans(shade) == [("1981-01-01", "1982-01-01")]
    weeks = pd.Series([0, 1, 1], pd.date_range("1981-01-04", periods=3, freq="W"))
    assert spans(weeks) == [("1981-01-11", "1981-01-25")]
    assert Style(shade=[(0, 11)]).spans(pd.RangeIndex(24)) == [(-0.5, 11.5)]


@given(st.lists(st.booleans(), min_size=24, max_size=24))
def test_the_flagged_months_are_shaded_and_no_others(flags):
    found = Style(shade=pd.Series(flags, MONTHS)).spans(MONTHS)
    assert [any(start <= month < end for start, end in found) for month in MONTHS] == flags
    assert len(found) == (np.diff([0, *flags]) == 1).sum()


@pytest.mark.parametrize(
    ("style", "message"),
    [
        ({"shade": [("1982", "1981")]}, "ends before it starts"),
        ({"shade": ["1981", "1982"]}, "pairs such as"),
        ({"shade": "1981"}, "pairs such as"),
        ({"shade": [("1981", "later")]}, "needs dates; got 'later'"),
        ({"shade": [("1981", None)]}, "needs dates"),
        ({"shade": [(3, 5)]}, "needs dates"),
        ({"shade": pd.Series(0.3, MONTHS)}, "it has 0.3 at 1980"),
        ({"shade": pd.Series(np.nan, MONTHS)}, "it has nan"),
        ({"titles": ["Output"]}, "titles must"),
        ({"units": 1}, "units must"),
        ({"figsize": 3.4}, "figsize must"),
    ],
)
def test_a_bad_style_is_refused_before_a_figure_is_made(svar, style, message):
    with pytest.raises(ValueError, match=message):
        svar.plot_shocks(**style)
    assert not plt.get_fignums()


def test_a_style_that_does_not_fit_the_plot_is_refused(svar):
    with pytest.raises(ValueError, match="has no dates"):
        svar.irf("INDPRO").plot(shade=("1981", "1982"))
    with pytest.raises(ValueError, match="plot over time"):
        svar.fevd(4).plot(shade=(1, 2))
    with pytest.raises(ValueError, match="for a new figure"):
        svar.plot_shocks("INDPRO", ax=plt.subplots()[1], figsize=(3, 3))
    with pytest.raises(TypeError, match="no option 'title'"):
        svar.plot_shocks(title="Shocks")


def test_dated_plots_take_a_style_and_keep_their_limits(svar, small):
    model, one = sf.FAVAR().fit(small), "FEDFUNDS"
    race = sf.backtest({"a": sf.FAVAR(2), "b": model}, small, small[one], 1, "1984-09")
    for plot in [
        lambda **style: svar.plot_shocks(one, **style),
        lambda **style: svar.plot_factors(one, **style),
        lambda **style: svar.plot_historical_decomposition(one, **style),
        lambda **style: svar.plot_counterfactual(one, "INDPRO", **style),
        lambda **style: sf.forecast_panel(model, small, 4, n_draws=2).plot(one, **style),
        lambda **style: race.plot_cumulative_errors("a", **style),
    ]:
        periods = [("1900", "1900"), ("1984-10", "1984-11")]
        panel = plot(shade=periods, titles={one: "Rate"}, units={one: "Points"})[0]
        assert shaded(panel)[-1] == ("1984-10-01", "1984-12-01")
        assert (panel.get_title(), panel.get_ylabel()) == ("Rate", "Points")
        assert panel.axis() == plot()[0].axis()


def test_levels_are_nested_and_the_legend_has_their_colours(svar):
    irf = svar.irf("FEDFUNDS", 6)
    panel = irf.plot("INDPRO", level=[0.5, 0.8, 0.68], joint=True)[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Months after the shock", "Percent")
    for level, area in zip((0.8, 0.68, 0.5), panel.collections, strict=True):
        assert area.get_label() == f"{level:.0%} joint band"
        lowest = irf.bands(level, joint=True).lower["INDPRO"].min()
        assert_allclose(area.get_paths()[0].vertices[:, 1].min(), lowest)
    clear = np.cumprod([1 - area.get_alpha() for area in panel.collections])
    assert_allclose([p.get_alpha() for p in panel.figure.legends[0].get_patches()], 1 - clear)
    both = sf.plot_responses({"a": irf, "b": -irf}, "INDPRO", level=[0.5, 0.8], units="Logs")[0]
    assert (len(both.collections), both.get_ylabel()) == (4, "Logs")


def test_shares_run_through_their_horizons_in_order(svar):
    panel = svar.fevd([12, 1]).plot("CPIAUCSL", shocks="FEDFUNDS", level=0.9)[0]
    shares = [svar.fevd(h).point.loc["CPIAUCSL", "FEDFUNDS"] for h in (1, 12)]
    assert_allclose(panel.lines[0].get_data(), [[1, 12], shares])
    top = svar.fevd(12).bands().upper.loc["CPIAUCSL", "FEDFUNDS"]
    assert_allclose(panel.collections[0].get_paths()[0].vertices[:, 1].max(), top)


def test_growth_rates_and_their_differences_have_units(macro):
    X, codes = macro.X[["INDPRO", "FEDFUNDS"]], sf.favar_tcodes(macro.tcodes)
    fan = sf.forecast_panel(sf.FAVAR().fit(X), X, 6, tcodes=codes, history=macro.data, n_draws=5)
    growth = fan.year_on_year().average("Q")
    assert [panel.get_ylabel() for panel in growth.plot()] == ["Percent", ""]
    assert (growth - growth).plot()[0].get_ylabel() == "Percentage points"


@pytest.mark.parametrize("kind", ["responses", "shares", "shocks"])
def test_all_text_stays_inside_a_journal_column(svar, kind):
    plot = {"responses": svar.irf("FEDFUNDS").plot, "shares": svar.fevd(8).plot}
    with warnings.catch_warnings(action="error", category=UserWarning):
        axes = plot.get(kind, svar.plot_shocks)(titles=TITLES, figsize=(3.4, 4))
        figure = axes[0].figure
        figure.canvas.draw()
    assert tuple(figure.get_size_inches()) == (3.4, 4)
    for text in [*figure.texts, *figure.legends, *(panel.title for panel in axes)]:
        assert 0 <= text.get_window_extent().x0 < text.get_window_extent().x1 <= figure.bbox.x1
    assert axes[0].get_title().replace("\n", " ") == TITLES["INDPRO"]
