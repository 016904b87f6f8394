"""The result of a backtest."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from .. import plotting
from .._common.arguments import RandomState, check_choice, check_integer, check_level, seed_sequence
from .._common.calendar import Calendar, describe
from .._common.inference import TestResult
from .._common.names import listing, locate_one
from .._common.warn import warn
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ._accuracy import clark_west, equal_losses, loss_of, model_confidence_set, too_few
from ._tables import by_target, over_targets

SCORES = ("crps", "log_score", "pit")
Loss = Literal["mse", "mae", "crps", "log_score"]
Cells = Iterator[tuple[Any, int, pd.DataFrame]]


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult:
    """Forecasts of several models, and their comparison.

    Models are compared on the dates that all of them forecast and that have an actual value; one
    that failed at every origin takes no part. Tables have a row for each horizon, under targets
    if there are several.

    Attributes
    ----------
    forecasts : DataFrame
        With the columns model, target, origin, horizon, date, forecast and actual. With
        ``density=True`` also each forecast's crps, log_score and pit, which is the probability
        that it gave to values up to the actual one.
    failures, warnings : DataFrame
        The model, the origin and the message of each.
    models : Index

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(240, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> models = {"AR": sf.ARMA(ar=1, ma=0), "VAR": sf.FAVAR(lags=2)}
    >>> race = sf.backtest(models, X, X["INDPRO"], horizons=[1], start="1978-01")
    >>> list(race.diebold_mariano("AR").columns)
    ['statistic', 'p_value']
    """

    forecasts: pd.DataFrame
    failures: pd.DataFrame
    warnings: pd.DataFrame
    models: pd.Index
    _timing: Mapping[Any, tuple[int, int]] | None = None  # each target's spacing and delay
    _calendar: Calendar | None = None
    _origin_every: int = 1
    _whole_panel: bool = False  # nobody chose the targets

    def _overlap(self, target: Any, horizon: int) -> int:
        """The horizon from the target's last published value, in scored dates."""
        spacing, delay = (self._timing or {}).get(target, (1, 0))
        return -(-(horizon + delay) // math.lcm(spacing, self._origin_every))

    def _cells(self, column: str = "error") -> Cells:
        """For each target and horizon, a column's values (dates by models) on the common dates."""
        frame = self.forecasts.assign(error=self.forecasts["actual"] - self.forecasts["forecast"])
        if column not in frame:
            raise ValueError("Scores of densities need backtest(..., density=True).")
        running = self.models[self.models.isin(frame["model"].unique())]
        for target, part in frame.groupby("target", sort=False):
            for horizon, cell in part.groupby("horizon"):
                values = cell.pivot(index=["date", "origin"], columns="model", values=column)
                values = values.droplevel("origin")
                yield target, horizon, values.reindex(columns=running.rename("model")).dropna()

    def _losses(self, loss: str) -> Cells:
        dense = check_choice("loss", loss, get_args(Loss)) in SCORES
        for target, horizon, values in self._cells(loss if dense else "error"):
            sign = -1 if loss == "log_score" else 1
            yield target, horizon, sign * values if dense else loss_of(values, loss)

    def _testable(self, cells: Cells) -> Cells:
        """In a race over a whole panel, a series with too few dates does not stop the others."""
        kept, short = [], []
        for target, horizon, values in cells:
            if len(values) > (least := too_few(self._overlap(target, horizon))):
                kept.append((target, horizon, values))
            else:
                short.append((target, horizon, least, len(values)))
        if short and not (kept and self._whole_panel):
            target, horizon, least, n = short[0]
            raise SampleTooShortError(
                f"A test at horizon {horizon} needs more than {least} forecasts; there are {n} "
                f"for {listing([target])}."
            )
        if short:
            warn(
                f"{listing(dict.fromkeys(target for target, *_ in short), 20)}: too few scored "
                "dates for a test at some horizons, so those rows are left out; see summary().",
                UnusableSeriesWarning,
            )
        return iter(kept)

    def _stack(self, parts: dict[tuple[Any, int], Any]) -> Any:
        table = pd.concat(parts, names=["target", "horizon"])
        return table.droplevel("target") if self.forecasts["target"].nunique() == 1 else table

    def _means(self, cells: Cells) -> pd.DataFrame:
        means = {(t, h): values.mean().to_frame().T for t, h, values in cells}
        return self._stack(means).droplevel(-1).reindex(columns=self.models.rename("model"))

    def _benchmark(self, benchmark: Any) -> Any:
        locate_one(benchmark, self.models, "benchmark", "models")
        if not (self.forecasts["model"] == benchmark).any():
            raise ValueError(f"The benchmark {benchmark!r} failed at every origin; see .failures.")
        return benchmark

    def mse(self) -> pd.DataFrame:
        """Mean squared errors, a column for each model.

        Returns
        -------
        DataFrame
            A row for each horizon, in the squared units of the target.
        """
        return self._means(self._losses("mse"))

    def rmse(self) -> pd.DataFrame:
        """Root mean squared errors, a column for each model.

        Returns
        -------
        DataFrame
            A row for each horizon, in the units of the target.
        """
        return self.mse() ** 0.5

    def mae(self) -> pd.DataFrame:
        """Mean absolute errors, a column for each model.

        Returns
        -------
        DataFrame
            A row for each horizon, in the units of the target.
        """
        return self._means(self._losses("mae"))

    def relative_mse(self, benchmark: Any) -> pd.DataFrame:
        """Mean squared errors over those of the benchmark: below one is better.

        Parameters
        ----------
        benchmark : name
            One of ``models``.

        Returns
        -------
        DataFrame
            Labelled like ``mse()``.
        """
        mse = self.mse()
        return mse.div(mse[self._benchmark(benchmark)], axis=0)

    def crps(self) -> pd.DataFrame:
        """The mean continuous ranked probability score, a column for each model: lower is better.

        Returns
        -------
        DataFrame
            A row for each horizon, in the units of the target.
        """
        return self._means(self._cells("crps"))

    def log_score(self) -> pd.DataFrame:
        """The mean log of the predictive density at the actual value: higher is better.

        Returns
        -------
        DataFrame
            A row for each horizon, and a column for each model.
        """
        return self._means(self._cells("log_score"))

    def coverage(self, level: float = 0.9) -> pd.DataFrame:
        """The share of actual values that lay inside the band with equal tails.

        Parameters
        ----------
        level : float, default=0.9
            Of the band.

        Returns
        -------
        DataFrame
            A row for each horizon, and a column for each model.
        """
        reach = check_level(level) / 2
        return self._means((t, h, (pit - 0.5).abs() <= reach) for t, h, pit in self._cells("pit"))

    def between(self, start: Any = None, end: Any = None, *, origins: bool = False) -> Self:
        """The same result on fewer dates.

        Parameters
        ----------
        start, end : date or row label, optional
            The first and the last that are kept; "2019" as an end is that year's.
        origins : bool, default=False
            Choose by the origins, and not by the dates that are forecast.

        Returns
        -------
        BacktestResult
            With the failures and warnings of the origins that could forecast those dates.
        """
        frame, horizons = self.forecasts, self.forecasts["horizon"]
        labels = pd.Index(frame["origin"]).append(pd.Index(frame["date"])).unique()
        calendar = self._calendar or Calendar.of(labels, len(labels))[0]
        first = -np.inf if start is None else calendar.position(start, "start")
        last = np.inf if end is None else calendar.position(end, "end", last=True)

        def within(table: pd.DataFrame, least: Any, most: Any) -> pd.DataFrame:
            codes, own = pd.factorize(table["origin"])
            at = calendar.locate(pd.Index(own))[codes] if len(table) else codes
            kept = (at + most * (not origins) >= first) & (at + least * (not origins) <= last)
            return table[kept].reset_index(drop=True)

        if (frame := within(frame, horizons, horizons)).empty:
            raise ValueError(f"No forecast lies between start={start!r} and end={end!r}.")
        span = horizons.min(), horizons.max()
        failures, warnings = within(self.failures, *span), within(self.warnings, *span)
        return replace(self, forecasts=frame, failures=failures, warnings=warnings)

    def _against(
        self, benchmark: Any, test: Callable[[pd.Series, pd.Series, int], TestResult], cells: Cells
    ) -> pd.DataFrame:
        self._benchmark(benchmark)
        parts = {}
        for target, horizon, values in self._testable(cells):
            others, overlap = values.columns.drop(benchmark), self._overlap(target, horizon)
            results = [test(values[model], values[benchmark], overlap) for model in others]
            rows = [(result.statistic, result.p_value) for result in results]
            parts[target, horizon] = pd.DataFrame(rows, others, ["statistic", "p_value"])
        return self._stack(parts)

    def diebold_mariano(
        self, benchmark: Any, *, loss: Loss = "mse", lags: int | None = None
    ) -> pd.DataFrame:
        """:func:`diebold_mariano` for each model against the benchmark.

        Parameters
        ----------
        benchmark : name
            One of ``models``.
        loss : {"mse", "mae", "crps", "log_score"}, default="mse"
            The last two need ``density=True``. The loss is minus the log score (Amisano and
            Giacomini 2007).
        lags : int, optional
            Use a Bartlett variance with so many lags.

        Returns
        -------
        DataFrame
            ``statistic`` and two-sided ``p_value``, by horizon and model. A negative statistic
            favours the model over the benchmark.
        """

        def test(own: pd.Series, base: pd.Series, overlap: int) -> TestResult:
            return equal_losses((own - base).to_numpy(), overlap, lags)

        return self._against(benchmark, test, self._losses(loss))

    def clark_west(self, benchmark: Any, *, lags: int | None = None) -> pd.DataFrame:
        """:func:`clark_west` for each model against a benchmark that it nests.

        Parameters
        ----------
        benchmark : name
            One of ``models``.
        lags : int, optional
            Use a Bartlett variance with so many lags.

        Returns
        -------
        DataFrame
            ``statistic`` and one-sided ``p_value``, by horizon and model. A positive statistic
            favours the model over the benchmark.
        """

        def test(own: pd.Series, base: pd.Series, overlap: int) -> TestResult:
            """It depends on the errors alone, so measure from an actual value of zero."""
            return clark_west(np.zeros(len(own)), -own, -base, horizon=overlap, lags=lags)

        return self._against(benchmark, test, self._cells())

    def model_confidence_set(
        self,
        level: float = 0.9,
        *,
        loss: Loss = "mse",
        n_draws: int = 2000,
        random_state: RandomState = None,
    ) -> pd.DataFrame:
        """:func:`model_confidence_set` at each horizon.

        Parameters
        ----------
        level : float, default=0.9
            Each set holds the best model with this probability.
        loss : {"mse", "mae", "crps", "log_score"}, default="mse"
        n_draws : int, default=2000
            From the null distribution.
        random_state : int or Generator, optional

        Returns
        -------
        DataFrame
            The mean ``loss``, ``p_value`` and ``included``, by horizon and model.
        """
        rng = np.random.default_rng(seed_sequence(random_state))
        parts = {
            (target, horizon): model_confidence_set(
                losses,
                level,
                horizon=self._overlap(target, horizon),
                n_draws=n_draws,
                random_state=rng,
            )
            for target, horizon, losses in self._testable(self._losses(loss))
        }
        return self._stack(parts)

    def summary(self) -> pd.DataFrame:
        """The number of scored dates and the scores of each model at each horizon.

        Returns
        -------
        DataFrame
            ``n``, ``rmse`` and ``mae``, by horizon and model. With ``density=True`` also ``crps``,
            ``log_score``, ``coverage_68`` and ``coverage_90``.
        """
        table = by_target(self.forecasts, self.models)
        return table.droplevel("target") if self.forecasts["target"].nunique() == 1 else table

    def over_series(self, benchmark: Any) -> pd.DataFrame:
        """One row for all targets, at each horizon and for each model, against a benchmark.

        Parameters
        ----------
        benchmark : name
            One of ``models``. A target that it forecasts without error, or never, takes no part.

        Returns
        -------
        DataFrame
            ``n_series``; ``n``, their median number of scored dates; ``rmse``, the geometric mean
            of their ratios to the benchmark's, with the ``worst`` ratio and the share that are
            ``better``. With ``density=True`` also that mean for the ``crps``, the mean difference
            in ``log_score``, and the mean ``coverage_68`` and ``coverage_90``.
        """
        return over_targets(by_target(self.forecasts, self.models), self._benchmark(benchmark))

    def _horizon(self, horizon: int | None) -> int:
        horizons = pd.Index(np.unique(self.forecasts["horizon"]))
        at = 0 if horizon is None else locate_one(horizon, horizons, "horizon", "horizons")
        return int(horizons[at])

    def plot_pit(self, horizon: int | None = None, *, bins: int = 10, ax: Any = None) -> Any:
        """Histograms of the probability integral transforms of all targets, one for each model.

        A right distribution gives a flat one. A hump means that bands are too wide, and high ends
        that they are too narrow.

        Parameters
        ----------
        horizon : int, optional
            By default, the shortest.
        bins : int, default=10
        ax : Axes or array of Axes, optional
            One for each model. By default, a new figure.

        Returns
        -------
        array of Axes
            Or ``ax``, if it was given.
        """
        chosen = self._horizon(horizon)
        pits = pd.concat([values for _, h, values in self._cells("pit") if h == chosen])
        title = f"Probability integral transforms of {len(pits):,} forecasts, horizon {chosen}"
        return plotting.plot_histograms(pits, check_integer("bins", bins), title, ax)

    def plot_relative_mse(self, benchmark: Any, *, ax: Any = None) -> Any:
        """Relative MSE against the horizon, a panel for each target.

        Parameters
        ----------
        benchmark : name
            One of ``models``.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        table = self.relative_mse(benchmark).drop(columns=benchmark)
        targets = self.forecasts["target"].unique()
        panels = {t: table.loc[t] if len(targets) > 1 else table for t in targets}
        title = f"Mean squared error relative to {benchmark}"
        return plotting.plot_lines(panels, title, "Horizon", 1.0, ax, markers=True)

    def plot_cumulative_errors(
        self, benchmark: Any, horizon: int | None = None, *, ax: Any = None, **style: Any
    ) -> Any:
        """The running sum of the benchmark's squared errors less each model's.

        A line rises while its model is better. There is a panel for each target.

        Parameters
        ----------
        benchmark : name
            One of ``models``.
        horizon : int, optional
            By default, the shortest.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        chosen = self._horizon(horizon)
        self._benchmark(benchmark)
        panels = {
            target: (e**2).rsub(e[benchmark] ** 2, axis=0).drop(columns=benchmark).cumsum()
            for target, h, e in self._cells()
            if h == chosen
        }
        title = f"Cumulative squared error of {benchmark} less each model's, horizon {chosen}"
        return plotting.plot_lines(panels, title, "", 0.0, ax, style=style)

    def __repr__(self) -> str:
        dates = self.forecasts["date"]
        failed = f", {len(self.failures)} failures" if len(self.failures) else ""
        n = self.summary()["n"].agg(["min", "max"]).unique()
        return (
            f"Backtest of {listing(self.forecasts['target'].unique())} from "
            f"{describe(dates.min())} to {describe(dates.max())}{failed}. RMSE on "
            f"{' to '.join(map(str, n))} dates:\n"
            + self.rmse().to_string(max_rows=12, max_cols=8, float_format="{:.4g}".format)
        )
