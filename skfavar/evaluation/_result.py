"""The result of a backtest."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._common.arguments import RandomState, seed_sequence
from .._common.calendar import describe
from .._common.inference import TestResult
from .._common.names import listing, locate_one
from ._accuracy import Loss, clark_west, diebold_mariano, loss_of, model_confidence_set


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult:
    """Forecasts of several models, and their comparison.

    Models are compared on the dates that all of them forecast and that have an actual value; one
    that failed at every origin takes no part. Tables have a row for each horizon, under targets
    if there are several.

    Attributes
    ----------
    forecasts : DataFrame
        With the columns model, target, origin, horizon, date, forecast and actual.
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

    def _overlap(self, target: Any, horizon: int) -> int:
        """The horizon in the target's own periods, from its last published value."""
        spacing, delay = (self._timing or {}).get(target, (1, 0))
        return -(-(horizon + delay) // spacing)

    def _cells(self) -> Iterator[tuple[Any, int, pd.DataFrame]]:
        """For each target and horizon, the errors (dates by models) on the common dates."""
        frame = self.forecasts.assign(error=self.forecasts["actual"] - self.forecasts["forecast"])
        running = self.models[self.models.isin(frame["model"].unique())]
        for target, part in frame.groupby("target", sort=False):
            for horizon, cell in part.groupby("horizon"):
                errors = cell.pivot(index="date", columns="model", values="error")
                yield target, horizon, errors.reindex(columns=running.rename("model")).dropna()

    def _stack(self, parts: dict[tuple[Any, int], Any]) -> Any:
        table = pd.concat(parts, names=["target", "horizon"])
        return table.droplevel("target") if self.forecasts["target"].nunique() == 1 else table

    def _mean_loss(self, loss: Loss) -> pd.DataFrame:
        means = {(t, h): loss_of(e, loss).mean().to_frame().T for t, h, e in self._cells()}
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
        return self._mean_loss("mse")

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
        return self._mean_loss("mae")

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

    def _against(self, benchmark: Any, test: Callable[..., TestResult]) -> pd.DataFrame:
        self._benchmark(benchmark)
        parts = {}
        for target, horizon, errors in self._cells():
            others = errors.columns.drop(benchmark)
            # Both tests depend on the errors alone, so measure from an actual value of zero.
            zero, base = np.zeros(len(errors)), -errors[benchmark]
            overlap = self._overlap(target, horizon)
            results = [test(zero, -errors[model], base, horizon=overlap) for model in others]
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
        loss : {"mse", "mae"}, default="mse"
        lags : int, optional
            Use a Bartlett variance with so many lags.

        Returns
        -------
        DataFrame
            ``statistic`` and two-sided ``p_value``, by horizon and model. A negative statistic
            favours the model over the benchmark.
        """
        return self._against(benchmark, partial(diebold_mariano, loss=loss, lags=lags))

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
        return self._against(benchmark, partial(clark_west, lags=lags))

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
        loss : {"mse", "mae"}, default="mse"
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
                loss_of(errors, loss),
                level,
                horizon=self._overlap(target, horizon),
                n_draws=n_draws,
                random_state=rng,
            )
            for target, horizon, errors in self._cells()
        }
        return self._stack(parts)

    def summary(self) -> pd.DataFrame:
        """The number of common dates, the RMSE and the MAE of each model at each horizon.

        Returns
        -------
        DataFrame
            ``n``, ``rmse`` and ``mae``, by horizon and model.
        """
        parts = {
            (t, h): pd.DataFrame({"n": len(e), "rmse": (e**2).mean() ** 0.5, "mae": e.abs().mean()})
            for t, h, e in self._cells()
        }
        return self._stack(parts)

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
        self, benchmark: Any, horizon: int | None = None, *, ax: Any = None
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

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        horizons = pd.Index(np.unique(self.forecasts["horizon"]))
        chosen = horizons[
            0 if horizon is None else locate_one(horizon, horizons, "horizon", "horizons")
        ]
        self._benchmark(benchmark)
        panels = {
            target: (e**2).rsub(e[benchmark] ** 2, axis=0).drop(columns=benchmark).cumsum()
            for target, h, e in self._cells()
            if h == chosen
        }
        title = f"Cumulative squared error of {benchmark} less each model's, horizon {chosen}"
        return plotting.plot_lines(panels, title, "", 0.0, ax)

    def __repr__(self) -> str:
        dates = self.forecasts["date"]
        failed = f", {len(self.failures)} failures" if len(self.failures) else ""
        return (
            f"Backtest of {listing(self.forecasts['target'].unique())} from "
            f"{describe(dates.min())} to {describe(dates.max())}{failed}. RMSE:\n"
            + self.rmse().to_string(max_rows=12, max_cols=8, float_format="{:.4g}".format)
        )
