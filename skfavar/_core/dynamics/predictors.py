"""Fitted forecasting rules behind one interface, so that forecasters can combine them."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..arrays import Floats, Ints, recent_rows
from ..linalg.regression import Regression, rescaling
from ..panel.aggregation import phase
from .var import EQUAL, Weighting, regress_on_lags, select_lags
from .varma import VARMA, spectral_radius


class Predictor(Protocol):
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

    @classmethod
    def of(cls, process: VARMA, Z: Floats) -> "Iterated":
        """An unstable process has no mean: the sample's takes its place."""
        radius = spectral_radius(process.ar)
        return cls(process, process.mean() if radius < 1 - 1e-9 else np.nanmean(Z, axis=0), radius)

    @property
    def has_lags(self) -> bool:
        return any(self.process.order)

    def fill(self, Z: Floats) -> Floats:
        return self.process.filter(Z, self.mean)[0]

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        paths = self.process.forecast(Z, self.mean, origins, int(steps.max()))[:, steps - 1]
        paths[origins < 0] = self.mean
        return paths

    def covariance(self, Z: Floats, steps: int) -> Floats:
        unseen = np.isnan(_ahead(Z, steps))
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
    shrinkage: float = 0.0
    weighting: Weighting = field(default=EQUAL, kw_only=True)
    scale: Floats | None = field(default=None, kw_only=True)  # (k, k), on every error

    @property
    def has_lags(self) -> bool:
        return self.one_step.has_lags

    def regression(self, h: int) -> tuple[int, Regression]:
        """The lag length and the fit for h steps ahead."""
        p = self.lags
        if isinstance(p, str):
            p = select_lags(self.sample, p, self.max_lags, h, self.min_lags, self.weighting)
        weights = self.weighting.of(self.sample, p, self.shrinkage, h)
        return p, regress_on_lags(self.sample, p, h, self.shrinkage, weights)

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        Z, mean = self.one_step.fill(Z), self.one_step.mean
        fits = [self.regression(int(h)) for h in steps]
        paths = np.stack([fit.predict(recent_rows(Z, origins, p, mean)) for p, fit in fits], axis=1)
        paths[origins < 0] = mean
        return paths

    def covariance(self, Z: Floats, steps: int) -> Floats:
        out = []
        for p, fit in map(self.regression, range(1, steps + 1)):
            covariance = fit.covariance
            if self.scale is not None:
                covariance = self.scale @ covariance @ self.scale.T
            if np.isnan(Z[len(Z) - p :]).any():
                filled = self.one_step.process.fill_covariance(np.isnan(Z), p)[::-1, :, ::-1]
                covariance += fit.coef.T @ filled.reshape(len(fit.coef), -1) @ fit.coef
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
