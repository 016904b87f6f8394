"""Fitted forecasting rules behind one interface, so that forecasters can combine them."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from ..arrays import Floats, Ints, recent_rows
from ..linalg.regression import rescaling
from ..linalg.spliced import Fit
from ..panel.aggregation import phase
from ..statistics.overlap import estimation_covariance
from .design import PLAIN, Design
from .var import EQUAL, Shrinkage, Weighting, regress_on_lags, select_lags
from .varma import VARMA, spectral_radius


class Predictor(Protocol):
    def given(self, D: Floats | None) -> Self:
        """With the terms of each row of Z, and of the rows that will be forecast."""

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        """Forecasts (n_origins, n_steps, k), each from the rows of Z up to its origin."""

    def covariance(self, Z: Floats, steps: int) -> Floats:
        """Error covariances (steps, k, k) of the forecasts from the last row of Z."""


class JointPredictor(Predictor, Protocol):
    @property
    def has_lags(self) -> bool:
        """Whether the one-step forecast depends on the past."""

    def joint(self, Z: Floats, steps: int, n: int) -> tuple[Floats, Floats]:
        """Z with its gaps filled and ``steps`` forecasts after it, and the covariance (n, k, n, k)
        of the errors in the last n of those rows."""


def _ahead(Z: Floats, steps: int) -> Floats:
    return np.pad(Z, ((0, steps), (0, 0)), constant_values=np.nan)


@dataclass(frozen=True)
class Iterated:
    """Run a one-step model forward."""

    process: VARMA
    mean: Floats  # (k,), which stands for the time before the first row
    radius: float
    terms: Floats | None = None

    @classmethod
    def of(cls, process: VARMA, Z: Floats, levels: bool = False) -> "Iterated":
        """A process that is unstable, in levels or moved by terms has the sample's mean."""
        radius = spectral_radius(process.ar)
        settles = radius < 1 - 1e-9 and process.exogenous is None and not levels
        return cls(process, process.mean() if settles else np.nanmean(Z, axis=0), radius)

    def given(self, D: Floats | None) -> Self:
        return self if D is None else replace(self, terms=D)

    @property
    def has_lags(self) -> bool:
        return any(self.process.order)

    def fill(self, Z: Floats) -> Floats:
        return self.process.filter(Z, self.mean, self.terms)[0]

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        paths = self.process.forecast(Z, self.mean, origins, int(steps.max()), self.terms)
        paths = paths[:, steps - 1]
        paths[origins < 0] = self.mean
        return paths

    def covariance(self, Z: Floats, steps: int) -> Floats:
        unseen = np.isnan(_ahead(Z, steps))
        if self.process.first_that_matters(unseen, steps) == len(Z):
            return self.process.error_covariances(np.eye(Z.shape[1]), steps)
        return np.einsum("hihj->hij", self.process.fill_covariance(unseen, steps))

    def joint(self, Z: Floats, steps: int, n: int) -> tuple[Floats, Floats]:
        Z = _ahead(Z, steps)
        return self.fill(Z), self.process.fill_covariance(np.isnan(Z), n)


@dataclass(frozen=True)
class Direct:
    """One regression for each step ahead; the one-step model only fills gaps."""

    one_step: Iterated
    sample: Floats  # (T, k)
    lags: int | str
    max_lags: int | None = None
    min_lags: int = 1
    shrinkage: Shrinkage = 0.0
    weighting: Weighting = field(default=EQUAL, kw_only=True)
    scale: Floats | None = field(default=None, kw_only=True)  # (k, k), on every error
    design: Design = field(default=PLAIN, kw_only=True)
    uncertain: bool = field(default=False, kw_only=True)  # whether estimation error counts

    def given(self, D: Floats | None) -> Self:
        return self if D is None else replace(self, one_step=self.one_step.given(D))

    @property
    def has_lags(self) -> bool:
        return self.one_step.has_lags

    def regression(self, h: int) -> tuple[int, Fit]:
        """The lag length and the fit for h steps ahead."""
        Z, p, design = self.sample, self.lags, self.design
        if isinstance(p, str):
            p = select_lags(Z, p, self.max_lags, h, self.min_lags, self.weighting, design)
        weights = self.weighting.of(Z, p, self.shrinkage, h, design)
        return p, regress_on_lags(Z, p, h, self.shrinkage, weights, design)

    def _regressors(self, filled: Floats, origins: Ints, p: int, h: int) -> Floats:
        lags, D = recent_rows(filled, origins, p, self.one_step.mean), self.one_step.terms
        return lags if D is None else np.hstack([lags, np.nan_to_num(D[(origins + h).clip(0)])])

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        Z, fits = self.one_step.fill(Z), {h: self.regression(h) for h in steps.tolist()}
        each = [fit.predict(self._regressors(Z, origins, p, h)) for h, (p, fit) in fits.items()]
        paths = np.stack(each, axis=1)
        paths[origins < 0] = self.one_step.mean
        return paths

    def covariance(self, Z: Floats, steps: int) -> Floats:
        out = []
        for h, (p, fit) in enumerate(map(self.regression, range(1, steps + 1)), start=1):
            covariance, slopes = fit.covariance, fit.coef[: p * Z.shape[1]]
            if self.uncertain:
                x = self._regressors(self.one_step.fill(Z), np.array([len(Z) - 1]), p, h)[0]
                rows = self.design.regressors(self.sample, p, h)
                covariance = covariance + estimation_covariance(fit, *rows, x, h)
            if self.scale is not None:
                covariance = self.scale @ covariance @ self.scale.T
            if np.isnan(Z[len(Z) - p :]).any():
                filled = self.one_step.process.fill_covariance(np.isnan(Z), p)[::-1, :, ::-1]
                covariance = covariance + slopes.T @ filled.reshape(len(slopes), -1) @ slopes
            out.append(covariance)
        return np.stack(out)

    def joint(self, Z: Floats, steps: int, n: int) -> tuple[Floats, Floats]:
        """Each step has its own regression's mean and covariance; the one-step model ties them."""
        path, covariance = self.one_step.joint(Z, steps, n)
        path[-steps:] = self.forecast(Z, np.array([len(Z) - 1]), np.arange(1, steps + 1))[0]
        A = np.tile(np.eye(Z.shape[1]), (n, 1, 1))
        for t, own in enumerate(self.covariance(Z, steps), start=n - steps):
            A[t] = rescaling(covariance[t, :, t], own)
        return path, np.einsum("tab,tbuc,udc->taud", A, covariance, A, optimize=True)


@dataclass(frozen=True)
class Spaced:
    """A model of one series in its own periods, each of which ends ``step`` rows after the last.

    Every row of a period has that period's value.
    """

    inner: JointPredictor
    step: int

    @property
    def has_lags(self) -> bool:
        return self.inner.has_lags

    def given(self, D: Floats | None) -> Self:
        return self

    def _period(self, rows: Ints, first: int) -> Ints:
        return -((first - rows) // self.step)

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        first = phase(~np.isnan(Z[:, 0]), self.step)
        finished = (origins - first) // self.step
        ahead = self._period(origins[:, None] + steps, first) - finished[:, None]
        distinct = np.unique(ahead)
        paths = self.inner.forecast(Z[first :: self.step], finished, distinct)
        return np.take_along_axis(paths, np.searchsorted(distinct, ahead)[:, :, None], axis=1)

    def covariance(self, Z: Floats, steps: int) -> Floats:
        return np.einsum("hihj->hij", self.joint(Z, steps, steps)[1])

    def joint(self, Z: Floats, steps: int, n: int) -> tuple[Floats, Floats]:
        first = phase(~np.isnan(Z[:, 0]), self.step)
        own, periods = Z[first :: self.step], self._period(np.arange(len(Z) + steps), first)
        last = periods[-n:] - periods[-n]
        path, covariance = self.inner.joint(own, int(periods[-1]) + 1 - len(own), int(last[-1]) + 1)
        return path[periods], covariance[last][:, :, last]
