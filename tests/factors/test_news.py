"""News by group, and through a run of vintages."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

from ..panel_forecasts.test_nowcast import GDP, economy

X = economy(243).iloc[:, -9:]
BLOCKS = {"all": list(X), "hard": ["x12", "x13", "x14", "GDP"], "soft": ["x14", "x15", "x16"]}


def vintage(n):
    """Each brings three more values, and revises one."""
    known = X.assign(GDP=X["GDP"][:-1]).copy()
    known.iloc[-2:, :8] = known.iloc[-2:, :8].where(np.arange(16).reshape(2, 8) < 3 * n)
    known.iloc[-3, 0] += n
    return known


VINTAGES = {pd.Timestamp("2010-03-05") + pd.Timedelta(weeks=n): vintage(n) for n in range(6)}


@pytest.fixture(scope="module")
def model():
    blocks = sf.Restrictions(blocks=BLOCKS)
    model = sf.DynamicFactors(3, restrictions=blocks, quarterly=GDP, n_starts=1, tol=1e-4)
    with warnings.catch_warnings(
        action="ignore", category=sf.exceptions.SkfavarWarning
    ):  # one factor would do
        return model.fit(vintage(0))


@pytest.fixture(scope="module")
def news(model):
    return model.news(vintage(0), vintage(5), "GDP")


def test_blocks_are_the_default_groups(news):
    impacts, found = news.impacts, news.grouped()
    members = {"hard": ["x12", "x13"], "hard, soft": ["x14"], "soft": ["x15", "x16"]}
    members["other"] = ["x17", "x18", "x19"]
    assert set(found.index) == set(members)
    for group, names in members.items():
        assert_allclose(found.loc[group], impacts.loc[names].sum())
    assert_allclose(found.to_numpy().sum(), news.revision)


@pytest.mark.parametrize(
    "groups",
    [
        {"x12": "a", "x13": "a", "x19": "b", "elsewhere": "c"},
        pd.Series({"x12": "a", "x13": "a", "x19": "b", "x14": np.nan}),
        {"a": ["x12", "x13"], "b": "x19"},
    ],
)
def test_groups_are_given_either_way(news, groups):
    found = news.grouped(groups)
    assert set(found.index) == {"a", "b", "other"}
    assert_allclose(found.loc["a"], news.impacts.loc[["x12", "x13"]].sum())
    assert_allclose(found.to_numpy().sum(), news.revision)
    (ax,) = news.plot(groups=groups)
    assert [label.get_text() for label in ax.get_yticklabels()] == found.index.tolist()
    plt.close("all")


def test_groups_that_fit_no_series_are_refused(news):
    for groups in ({"INDPRO": "a"}, {"a": ["x12", "INDPRO"]}, ["x12"]):
        with pytest.raises((ValueError, TypeError), match="groups"):
            news.grouped(groups)
    plain = sf.DynamicFactors(quarterly=GDP).fit(X).news(vintage(0), vintage(1), "GDP")
    with pytest.raises(ValueError, match="no blocks"):
        plain.grouped()


def test_the_path_is_the_nowcast_of_each_vintage_and_the_bars_sum_to_its_changes(model):
    path = sf.news_path(model, VINTAGES, "GDP", "2010Q1")
    expected = [sf.nowcast(model, one, "GDP").point.iloc[0, 0] for one in VINTAGES.values()]
    assert_allclose(path.nowcasts, expected)
    parts = path.contributions()
    assert_allclose(parts.sum(axis=1), np.diff(expected))
    assert (parts["revisions"] != 0).all()
    (ax,) = path.plot()
    assert_allclose(ax.lines[0].get_ydata(), expected)
    assert_allclose([[bar.get_height() for bar in bars] for bars in ax.containers], parts.T)
    plt.close("all")
    assert "GDP for 2010-03-01" in repr(path)
    march = sf.news_path(model, VINTAGES, "GDP", "2010Q1", start="2010-03-10", end="2010-03")
    assert_allclose(march.nowcasts, expected[1:4])


def test_a_vintage_without_news_adds_nothing(model):
    path = sf.news_path(model, {"2010-03": vintage(1), "2010-04": vintage(1)}, "GDP", "2010Q1")
    assert path.contributions().to_dict("list") == {"revisions": [0.0]}


def test_a_path_needs_a_dynamic_factor_model_and_two_vintages(model):
    with pytest.raises(TypeError, match="DynamicFactors"):
        sf.news_path(sf.default_forecaster(), VINTAGES, "GDP", "2010Q1")
    with pytest.raises(ValueError, match="two vintages"):
        sf.news_path(model, VINTAGES, "GDP", "2010Q1", start="2011")


def test_a_legend_of_long_names_stays_in_the_figure(model):
    groups = {name: f"Consumption, orders and inventories {name}" for name in X}
    figure = sf.news_path(model, VINTAGES, "GDP", "2010Q1").plot(groups)[0].figure
    figure.canvas.draw()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width
    plt.close("all")
