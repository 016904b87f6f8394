"""The diffusion-index regressions of one target, one for each step ahead."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._common.names import listing
from .._core.arrays import Floats, Ints, Mask, complete_rows
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.diffusion import Specification, select_specification
from .._core.dynamics.predictors import Iterated
from .._core.dynamics.var import fit_var
from .._core.errors import RankError, TooFewRowsError
from .._core.linalg.regression import least_squares
from .._core.panel.aggregation import WEIGHTS, due
from .._core.statistics.overlap import estimation_covariance
from ..exceptions import CollinearityError, SampleTooShortError
from ._autoregression import lag_names

_WINDOWS = 400


@dataclass(frozen=True)
class Equations:
    sample: Floats  # (T, r + 1): the factors, then the target
    names: pd.Index
    candidates: tuple[Sequence[int], ...]
    criterion: str
    estimator: Any
    _fitted: dict[int, tuple[Specification, Any]] = field(default_factory=dict)
    step: int = 1  # rows between the target's values
    kind: str = "last"  # how it aggregates its months
    design: Design = PLAIN
    known: tuple[Any, ...] = ()  # the names of its terms
    uncertain: bool = False  # whether variances include the estimation error of least squares
    _used: dict[int, Mask] = field(default_factory=dict)  # of the regressors, if there are terms

    def layout(self, h: int) -> tuple[int, Sequence[float]]:
        """The target's spacing, and its weights on the months up to the origin."""
        return self.step, WEIGHTS[self.kind][h:]

    def terms(self, specification: Specification, h: int) -> list[str]:
        """The regressors' names; lag 0 is the origin."""
        r, m, p = specification
        earlier = [f"earlier.{name}" for name in self.names[:r] if 0 < m < len(self.layout(h)[1])]
        lags = lag_names(self.names[:r], m, 0) + lag_names(self.names[-1:], p, 0)
        return [*lags, *earlier, *self.known]

    def rows(self, specification: Specification, h: int) -> tuple[Floats, Floats]:
        """The regressors and the target in training. A term that stands still there is zero."""
        X, y = specification.design(self.sample, h, *self.layout(h))
        if self.design.terms is None:
            return X, y
        X = np.hstack([X, self.design.terms[h:]])
        self._used[h] = self.design.used(X, y)
        return X * self._used[h], y

    def weighted(self, h: int) -> Floats | None:
        """Whether each term has a weight: (1, n_terms)."""
        return self._used[h][None, -len(self.known) :] * 1.0 if self.known else None

    def _regress(self, X: Floats, y: Floats) -> Any:
        rows = complete_rows(X, y)
        if self.estimator is None or X.shape[1] == 0:
            if not self.design:
                return least_squares(X, y)
            used = self.design.used(X, y)
            try:
                fit = least_squares(X[np.ix_(rows, used)], y[rows], constant=self.design.constant)
            except RankError as error:
                raise RankError(int(np.flatnonzero(used)[error.column])) from None
            return fit.widened(used)
        if rows.sum() < 3:
            raise TooFewRowsError(int(rows.sum()), 3)
        return clone(self.estimator).fit(X[rows], y[rows, 0])

    def at(self, h: int) -> tuple[Specification, Any]:
        """The regression for h steps ahead, fitted when it is first needed."""
        if h not in self._fitted:
            try:
                chosen = select_specification(
                    self.sample, h, self.candidates, self.criterion, self.step, self.design
                )
                self._fitted[h] = chosen, self._regress(*self.rows(chosen, h))
            except TooFewRowsError as error:
                r, m, p = map(max, self.candidates)
                raise SampleTooShortError(
                    f"The sample is too short for {r} factors with {m} lags and {p} lags of "
                    f"{listing(self.names[-1:])}, {h} steps ahead: it has {error}. Lower "
                    "n_factors or the lags, or use a penalised estimator."
                ) from None
            except RankError as error:
                raise CollinearityError(
                    f"The regressor {self.terms(chosen, h)[error.column]} is an exact linear "
                    "combination of the others. Remove the repeated series, or use a penalised "
                    "estimator."
                ) from None
        return self._fitted[h]

    def _filled(self, W: Floats, last: int, mean: Floats, D: Floats | None) -> Floats:
        """Gaps take one-step forecasts: an AR(1) for a factor, this model for the target."""
        W, expected = W.copy(), due(~np.isnan(W[:, -1]), self.step)
        expected[last + 1 :] = False
        for j in np.flatnonzero(np.isnan(W[:, :-1]).any(axis=0)):
            own = self.sample[:, [j]]
            try:
                W[:, [j]] = Iterated.of(fit_var(own, 1), own).fill(W[:, [j]])
            except (TooFewRowsError, RankError):  # too few values to show any dynamics
                W[np.isnan(W[:, j]), j] = mean[j]
        if max(self.candidates[2]):
            gaps = np.flatnonzero(np.isnan(W[:, -1]) & expected)
            while len(gaps):  # all at once whose own lags are known by now
                ready = np.append(True, np.diff(gaps) > self.step * max(self.candidates[2]))
                W[gaps[ready], -1] = self._predict(W, gaps[ready] - 1, 1, mean, D)
                gaps = gaps[~ready]
        return W

    def _regressors(
        self, W: Floats, origins: Ints, h: int, mean: Floats, D: Floats | None
    ) -> Floats:
        X = self.at(h)[0].regressors(W, origins, mean, *self.layout(h))
        return X if D is None else np.hstack([X, D[(origins + h).clip(0)]]) * self._used[h]

    def _predict(self, W: Floats, origins: Ints, h: int, mean: Floats, D: Floats | None) -> Floats:
        forecasts = np.ravel(self.at(h)[1].predict(self._regressors(W, origins, h, mean, D)))
        return np.where(origins < 0, mean[-1], forecasts)

    def forecast(self, W: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        """Forecasts (n_origins, n_steps)."""
        mean = np.nanmean(self.sample, axis=0)
        widest = Specification(*map(max, self.candidates))
        if np.isnan(widest.regressors(W, origins, mean, *self.layout(int(steps.min())))).any():
            W = self._filled(W, int(origins.max()), mean, D)
        return np.column_stack([self._predict(W, origins, int(h), mean, D) for h in steps])

    def variances(self, W: Floats, steps: int, D: Floats | None) -> Floats:
        """Of the errors from the last row of W, gaps there included."""
        own = np.array([self._variance(h + 1) for h in range(steps)])
        if self.uncertain and self.estimator is None:
            mean = np.nanmean(self.sample, axis=0)
            filled = self._filled(W, len(W), mean, D)
            for h in range(1, steps + 1):
                specification, fit = self.at(h)
                x = self._regressors(filled, np.array([len(W) - 1]), h, mean, D)[0]
                own[h - 1] += estimation_covariance(fit, *self.rows(specification, h), x, h).item()
        return own + self._cost_of_gaps(W, steps, D)

    def _cost_of_gaps(self, W: Floats, steps: int, D: Floats | None) -> Floats:
        """The mean square by which the gaps of the last rows would have moved earlier forecasts."""
        gaps, mean = np.isnan(W), np.nanmean(self.sample, axis=0)
        gaps[:, -1] &= due(~gaps[:, -1], self.step) & bool(max(self.candidates[2]))
        m, p = map(max, self.candidates[1:])
        span, gappy = max(m, self.step * p, len(WEIGHTS[self.kind])), gaps.sum(axis=1) > 0
        if not gappy[-span:].any():
            return np.zeros(steps)
        length = span  # of a window that starts with whole rows, and so forgets those before it
        while length < len(W) // 2 and gappy[-length:][:span].any():
            length += 1
        length += -length % self.step
        ends = np.arange(len(W) - 1, length - 2, -self.step)
        windows = ends[:, None] + np.arange(1 - length, 1)
        n_gaps = gappy[windows].sum(axis=1)
        windows = windows[n_gaps <= np.quantile(n_gaps, 0.25)][:_WINDOWS]
        whole = self._filled(W, len(W), mean, D)[windows]
        D = None if D is None else D[np.append(windows, len(W) + np.arange(steps))]
        ragged = np.where(gaps[-length:] & (np.arange(length) >= span)[:, None], np.nan, whole)
        origins, ahead = length * np.arange(1, len(windows) + 1) - 1, np.arange(1, steps + 1)
        one, other = (
            self.forecast(rows.reshape(-1, W.shape[1]), origins, ahead, D)
            for rows in (whole, ragged)
        )
        return ((one - other) ** 2).mean(axis=0)

    def _variance(self, h: int) -> float:
        """Of the error from whole rows: by the residuals of least squares, or else out of sample.

        A flexible regressor fits its training rows too well, so it is refitted on five expanding
        windows that forecast the second half of the sample.
        """
        specification, model = self.at(h)
        X, y = self.rows(specification, h)
        if self.estimator is None or X.shape[1] == 0:
            return float(model.covariance.item())
        rows = np.flatnonzero(complete_rows(X, y))
        if len(rows) < 2 * (h + 5):
            raise SampleTooShortError(
                f"Intervals {h} steps ahead from this estimator need {2 * (h + 5)} usable rows; "
                f"there are {len(rows)}."
            )
        errors = []
        for fold in np.array_split(rows[len(rows) // 2 :], 5):
            past = rows[rows <= fold[0] - h]
            errors.append(y[fold, 0] - np.ravel(self._regress(X[past], y[past]).predict(X[fold])))
        return float(np.mean(np.concatenate(errors) ** 2))
