"""Fitted forecasting rules behind one interface, so that forecasters can combine them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Floats, Ints, recent_rows
from .regression import Regression
from .var import regress_on_lags, select_lags
from .varma import VARMA, spectral_radius


class Predictor(Protocol):
    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        """Forecasts (n_origins, n_steps, k), each from the rows of Z up to its origin."""

    def covariance(self, Z: Floats, steps: int) -> Floats:
        """Error covariances (steps, k, k) of the forecasts from the last row of Z."""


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

    def fill(self, Z: Floats) -> Floats:
        return self.process.filter(Z, self.mean)[0]

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        paths = self.process.forecast(Z, self.mean, origins, int(steps.max()))[:, steps - 1]
        paths[origins < 0] = self.mean
        return paths

    def covariance(self, Z: Floats, steps: int) -> Floats:
        unseen = np.vstack([np.isnan(Z), np.ones((steps, Z.shape[1]), dtype=bool)])
        return np.einsum("hihj->hij", self.process.fill_covariance(unseen, steps))


@dataclass(frozen=True)
class Direct:
    """One regression for each step ahead; the one-step model only fills gaps."""

    one_step: Iterated
    sample: Floats  # (T, k)
    lags: int | str
    max_lags: int | None = None
    min_lags: int = 1
    shrinkage: float = 0.0

    def regression(self, h: int) -> tuple[int, Regression]:
        """The lag length and the fit for h steps ahead."""
        p = self.lags
        if isinstance(p, str):
            p = select_lags(self.sample, p, self.max_lags, h, self.min_lags)
        return p, regress_on_lags(self.sample, p, h, self.shrinkage)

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
            if np.isnan(Z[len(Z) - p :]).any():
                filled = self.one_step.process.fill_covariance(np.isnan(Z), p)[::-1, :, ::-1]
                covariance += fit.coef.T @ filled.reshape(len(fit.coef), -1) @ fit.coef
            out.append(covariance)
        return np.stack(out)
