"""A nowcast through a run of vintages, and what moved it at each."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from ... import plotting
from ..._common.calendar import describe
from ...datasets._vintages.order import in_order
from .dynamic import DynamicFactors
from .news import News


@dataclass(frozen=True, repr=False, eq=False)
class NewsPath:
    """The result of :func:`news_path`.

    Attributes
    ----------
    nowcasts : Series
        By the date of each vintage.
    news : dict
        The :class:`News` of each vintage but the first.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(120, random_state=0).X.iloc[:, :10]
    >>> vintages = {date: X.loc[:date] for date in X.index[-3:]}
    >>> path = sf.news_path(sf.DynamicFactors().fit(X[:-2]), vintages, "INDPRO", "1970-01")
    >>> path.contributions({"IPMAT": "materials"}).columns.tolist()
    ['other', 'materials', 'revisions']
    """

    nowcasts: pd.Series
    news: dict[pd.Timestamp, News]

    def contributions(self, groups: Any = None) -> pd.DataFrame:
        """What each vintage added to the nowcast: releases by group, and all data revisions.

        Parameters
        ----------
        groups : dict or Series, optional
            As in :meth:`News.grouped`. By default, the model's blocks.

        Returns
        -------
        DataFrame
            A row for each vintage but the first, which sums to the change in ``nowcasts``.
        """
        tables = [news.grouped(groups) for news in self.news.values()]
        parts = pd.DataFrame([table["releases"] for table in tables], self.nowcasts.index[1:])
        if "revisions" in parts:
            raise ValueError("'revisions' has a column of its own. Give that group another name.")
        parts = parts.astype(float).fillna(0.0)
        parts = parts[parts.abs().sum().sort_values(ascending=False, kind="stable").index]
        return parts.assign(revisions=[table["revisions"].sum() for table in tables])

    def plot(self, groups: Any = None, *, ax: Any = None, **style: Any) -> Any:
        """The nowcast as a line, over the stacked ``contributions``.

        Parameters
        ----------
        groups : dict or Series, optional
            As in :meth:`News.grouped`. By default, the model's blocks.
        ax : Axes, optional
            Where to draw. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            The one Axes of the new figure; or ``ax``, if it was given.
        """
        return plotting.plot_path(
            self.contributions(groups), self.nowcasts, self._title, ax, style=style
        )

    @property
    def _title(self) -> str:
        news = next(iter(self.news.values()))
        return f"Nowcast of {news.target} for {describe(news.date)}"

    def __repr__(self) -> str:
        return (
            f"{self._title}\n{self.nowcasts.to_string(max_rows=12, float_format='{:.4g}'.format)}"
        )


def news_path(
    model: DynamicFactors,
    vintages: Mapping[Any, Any],
    target: Any,
    date: Any,
    *,
    start: Any = None,
    end: Any = None,
) -> NewsPath:
    """Follow the nowcast of one period through vintages, with the news of each.

    Parameters
    ----------
    model : fitted DynamicFactors
        Its parameters stay as they are, so for a real-time path fit it on the first vintage.
    vintages : mapping
        Stationary panels by the date when each was known, with the model's columns.
    target : name
        The series that is nowcast.
    date : date
        The period that is nowcast; "2009Q3" means its last month.
    start, end : date, optional
        Use only the vintages between these.

    Returns
    -------
    NewsPath

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(120, random_state=0).X.iloc[:, :10]
    >>> vintages = {date: X.loc[:date] for date in X.index[-3:]}
    >>> len(news_path(sf.DynamicFactors().fit(X[:-2]), vintages, "INDPRO", "1970-01").nowcasts)
    3
    """
    if not isinstance(model, DynamicFactors):
        raise TypeError(
            f"Only the nowcast of a DynamicFactors splits into news; got {type(model).__name__}."
        )
    if not isinstance(vintages, Mapping):
        raise TypeError(f"vintages must map dates to panels; got {type(vintages).__name__}.")
    ordered = in_order(vintages)
    chosen = pd.Series(ordered, pd.DatetimeIndex([one.date for one in ordered], name="vintage"))
    if len(chosen := chosen.loc[start:end]) < 2:
        raise ValueError(f"A path needs two vintages or more, and has {len(chosen)}.")
    panels = pairwise(one.read() for one in chosen)
    news = [model.news(old, new, target, date) for old, new in panels]
    nowcasts = pd.Series([news[0].old, *(one.new for one in news)], chosen.index, name="nowcast")
    return NewsPath(nowcasts, dict(zip(chosen.index[1:], news, strict=True)))
