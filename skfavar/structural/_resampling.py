"""Artificial samples of a factor system."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._core.arrays import Floats, Ints, Mask, complete_rows
from .._core.dynamics.varma import VARMA
from .._core.linalg.regression import cholesky, rescaling
from .._core.statistics.accuracy import block_indices
from .._core.statistics.spectral import SpectralResampler
from ..exceptions import SampleTooShortError
from ..system._reduced import Reduction

METHODS = ("iid", "block", "wild")
IDIOSYNCRATIC = ("block", "spectral", "iid")


def default_block_length(T: int) -> int:
    return max(min(round(5.03 * T**0.25), T // 4), 1)


@dataclass(frozen=True)
class Resampler:
    """Which of the usable rows stands in each period, and with what sign."""

    method: str
    block_length: int
    idiosyncratic: str = "block"

    @property
    def kept(self) -> float:
        """The share of adjacent rows of drawn idiosyncratic terms that belong together."""
        return 1 - 1 / max(self.block_length, 2) if self.idiosyncratic == "block" else 1.0

    def __call__(
        self, usable: Ints, periods: Ints, rng: np.random.Generator
    ) -> tuple[Ints, Floats | None]:
        n, size = len(usable), len(periods)
        if self.method == "block":
            return usable[block_indices(n, size, self.block_length, rng)], None
        rows = usable[rng.integers(n, size=size)]
        if self.method == "iid":
            return rows, None
        return np.where(np.isin(periods, usable), periods, rows), rng.choice([-1.0, 1.0], (size, 1))

    def runs(
        self, usable: Ints, periods: Ints, rng: np.random.Generator
    ) -> tuple[Ints, Floats | None]:
        """The same for idiosyncratic terms, whose serial correlation only whole runs keep."""
        if self.method != "wild":
            return Resampler(self.idiosyncratic, self.block_length)(usable, periods, rng)
        rows, signs = self(usable, periods, rng)
        return rows, None if signs is None else signs[np.arange(len(rows)) // self.block_length]


class Simulator:
    """Factors from resampled innovations, and a panel around them with the actual one's gaps."""

    def __init__(self, reduction: Reduction, resampler: Resampler, kept_rows: list[int]) -> None:
        system, F = reduction.system, reduction.factors
        dynamics, loadings = system.dynamics, system.loadings
        self.resampler, self.kept_rows, self.aggregation = (
            resampler,
            kept_rows,
            reduction.aggregation,
        )
        self.terms, U = reduction.terms.filled, reduction.innovations()
        self.start = dynamics.filter(F, reduction.before, self.terms)[0][: dynamics.order[0]]
        self.usable = np.flatnonzero(complete_rows(U))
        if len(self.usable) <= F.shape[1]:
            raise SampleTooShortError(
                f"X leaves {len(self.usable)} innovations to resample. Pass the whole training "
                "panel."
            )
        # Residuals are smaller than innovations: a fit uses degrees of freedom, a smoother shrinks.
        U = U - U[self.usable].mean(axis=0)
        actual = cholesky(U[self.usable].T @ U[self.usable] / len(self.usable))
        self.innovations = U @ np.linalg.solve(actual.T, cholesky(dynamics.covariance).T)

        E: Floats = reduction.panel - reduction.common(F)
        E[:, loadings.variance == 0] = 0.0
        monthly = self.aggregation.total(E.shape[1], power=0) == 1
        self.rho, self.independent = system.persistence, reduction.state_space is not None
        if self.independent:
            E = _as_modelled(E, loadings.variance, self.rho * monthly, monthly)
        # The months of a persistent quarterly term were never seen, so they come from the model.
        self.unseen = np.flatnonzero((reduction.steps > 1) & (self.rho != 0))
        self.unseen_sizes = np.sqrt(loadings.variance * (1 - self.rho**2))[self.unseen]
        self.absorbed = np.zeros((0, F.shape[1])) if self.independent else _absorbed(reduction)
        self.idiosyncratic, self.panel_rows = E, np.flatnonzero(complete_rows(F))
        self.spectral = SpectralResampler(E, F) if resampler.idiosyncratic == "spectral" else None
        self.weights = np.asfortranarray(np.column_stack([loadings.coef, loadings.intercept]))
        gaps = np.isnan(E[self.panel_rows])
        partial = np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0))
        self.holes = [(j, E[self.panel_rows[~gaps[:, j]], j]) for j in partial]
        seen = reduction.panel if self.independent else reduction.data  # two steps mask anew
        self.panel_gaps, self.factor_gaps = np.nonzero(np.isnan(seen)), np.isnan(F)

    def factors(self, dynamics: VARMA, rngs: Sequence[np.random.Generator]) -> tuple[Floats, Ints]:
        """Paths (draws, T, k), and the actual period (draws, T) behind each innovation."""
        p, T = len(self.start), len(self.factor_gaps)
        source, U = (
            np.zeros((len(rngs), T), dtype=int),
            np.empty((len(rngs), *self.innovations.shape)),
        )
        for rows, u, rng in zip(source, U, rngs, strict=True):
            rows[p:], signs = self.resampler(self.usable, np.arange(p, T), rng)
            u[p:] = self.innovations[rows[p:]]
            if signs is not None:
                u[p:] = _reweighted(u[p:], rng) * signs
        U[:, self.kept_rows] = self.innovations[self.kept_rows]
        start = np.broadcast_to(self.start, (len(rngs), *self.start.shape))
        D = None if self.terms is None else self.terms[p:]
        return np.concatenate([start, dynamics.simulate(self.start, U[:, p:], D)], axis=1), source

    def _in_rows(self, rng: np.random.Generator) -> Floats:
        """Runs of whole rows of residuals are drawn, which keeps their correlations.

        One-step models have none, so there each cell gets a random sign.
        """
        rows, signs = self.resampler.runs(self.panel_rows, np.arange(len(self.factor_gaps)), rng)
        X = self.idiosyncratic.take(rows, axis=0)
        for j, own in self.holes:
            missing = np.flatnonzero(np.isnan(X[:, j]))
            X[missing, j] = own[rng.integers(len(own), size=len(missing))]
        if signs is not None:
            X *= _reweighted_sizes(X, self.resampler.block_length, rng)
        if self.independent:
            signs = rng.choice([-1.0, 1.0], X.shape)
        if signs is not None:
            X *= signs
        if self.rho.any():
            X[:, self.unseen] = self.unseen_sizes * rng.standard_normal((len(X), len(self.unseen)))
            X[0] /= np.sqrt(1 - self.rho**2)
            for t in range(1, len(X)):
                X[t] += self.rho * X[t - 1]
            X[:, self.unseen] = self.aggregation.apply(X)[:, self.unseen]
        return X

    def panel(self, F: Floats, rng: np.random.Generator, blurred: bool = True) -> Floats:
        X = self._in_rows(rng) if self.spectral is None else self.spectral(rng)
        noise = rng.standard_normal((len(F), len(self.absorbed))) @ self.absorbed
        ones = np.column_stack([F + blurred * noise, np.ones(len(F))])
        if self.aggregation:
            X += self.aggregation.apply(ones @ self.weights.T)
        else:
            blas.dgemm(1.0, self.weights, ones.T, 1.0, X.T, overwrite_c=1)  # adds the common part
        X[self.panel_gaps] = np.nan
        return X


def _reweighted(U: Floats, rng: np.random.Generator) -> Floats:
    """The same rows, with the covariance that they have under random weights (Rubin 1981).

    Signs alone would leave every draw with the sample's covariance, and so with its impacts.
    """
    weights = rng.exponential(size=len(U))
    return U @ rescaling(U.T @ U / len(U), (U.T * weights) @ U / weights.sum()).T


def _reweighted_sizes(E: Floats, length: int, rng: np.random.Generator) -> Floats:
    """What does the same to the variance of each column, with one weight for each run."""
    weights, squares = rng.exponential(size=len(E))[np.arange(len(E)) // length], E**2
    sums = squares.sum(axis=0)
    return np.sqrt(weights @ squares / weights.mean() / np.where(sums > 0, sums, 1.0))


def _as_modelled(E: Floats, variance: Floats, rho: Floats, monthly: Mask) -> Floats:
    """The innovations of smoothed idiosyncratic terms, at their variance in the model."""
    V = E - np.where(rho != 0, rho * np.vstack([np.full(len(rho), np.nan), E[:-1]]), 0.0)
    V = np.where(np.isnan(V).all(axis=0), E, V)  # a series that never has two values running
    actual = np.nansum(V**2, axis=0) / np.maximum((~np.isnan(V)).sum(axis=0), 1)
    modelled = np.where(monthly, variance * (1 - rho**2), actual)
    return V * np.sqrt(modelled / np.where(actual > 0, actual, 1.0))


def _absorbed(reduction: Reduction) -> Floats:
    """A root (latent, k) of the covariance of the idiosyncratic noise in estimated factors.

    Residuals lack the part of the noise that lies along the loadings, since the factors took it. A
    panel rebuilt from them alone would give its factors away exactly. That part is put back, at the
    variance it has when the series' terms are uncorrelated (Bai 2003).
    """
    loadings, latent = reduction.system.loadings, reduction.observed < 0
    noisy = (loadings.r2 > 0) & (loadings.variance > 0)
    noisy[list(reduction.aggregation.kinds)] = False
    root = np.zeros((latent.sum(), len(latent)))
    if noisy.sum() > latent.sum() > 0:
        rest = 1 - loadings.r2[noisy]
        L = loadings.coef[noisy][:, latent] * np.sqrt(rest / loadings.variance[noisy])[:, None]
        size = np.linalg.norm(L, axis=0)
        weights = np.linalg.pinv(L / size, rcond=1e-6) / size[:, None] * np.sqrt(rest)
        root[:, latent] = np.linalg.qr(weights.T, mode="r")
    return root
