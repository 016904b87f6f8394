"""Paths of a panel under many draws of its system, steered to meet conditions.

A forecast error has two parts. Future innovations pass through each draw's own dynamics and
loadings. The rest, from idiosyncratic terms and from what is not known of the last rows, has one
Gaussian distribution for all draws. Conditions are met by the smallest change in the shocks that
may move (Antolín-Díaz, Petrella and Rubio-Ramírez 2021); if all may, that is Gaussian conditioning.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, transposed
from ..dynamics.varma import VARMA
from ..errors import RankError
from ..linalg.regression import cholesky, cholesky_solve
from .forecast import PanelForecast, covariance_root

_NEGLIGIBLE = 1e-7  # of a cell's standard deviation: what the shocks must be able to move it by


class Steered(NamedTuple):
    mean: Floats  # (B, n, N), given each draw's parameters
    paths: Floats  # (B, n, N), with future shocks
    innovations: Floats  # (B, steps, k): the mean that the conditions give them
    size: Floats  # (B,): the sum of squares of the means of all standardised shocks


class Paths:
    """Random numbers are drawn once, so other conditions with the same seed share them.

    ``rest`` has the point forecast over n rows, the last ``steps`` of them in the future, and the
    errors that are not due to future innovations. With ``relative``, its conditions in the future
    are departures from each path. A ``RankError`` counts its conditions series by series.
    """

    def __init__(
        self,
        rest: PanelForecast,
        steps: int,
        n_paths: int,
        rng: np.random.Generator,
        relative: bool = False,
    ) -> None:
        self.maps, self.mean, self.steps, self.relative = (
            rest.maps,
            rest.prior_mean,
            steps,
            relative,
        )
        _, self.noise, cross = rest.unconditional(n_paths, rng)
        self.shocks = rng.standard_normal((n_paths, steps, rest.loadings.shape[1]))
        series, rows = np.nonzero(~np.isnan(rest.conditions.T))
        values, order = rest.conditions[rows, series], np.argsort(rows, kind="stable")
        past, self.cells = np.split(order, [(rows < len(self.mean) - steps).sum()])
        if len(past):  # these are data, whatever may move later
            at = rows[past], series[past]
            try:
                root = cholesky(cross[at][:, past])
            except RankError as error:
                raise RankError(int(past[error.column])) from None
            gain = cholesky_solve(root, cross[..., past].reshape(-1, len(past)).T)
            self.mean = self.mean + ((values[past] - self.mean[at]) @ gain).reshape(self.mean.shape)
            self.noise -= (self.noise[:, *at] @ gain).reshape(self.noise.shape)
            cross = cross - (gain.T @ cross[at]).reshape(cross.shape)
        self.rows, self.series, self.values = (
            rows[self.cells],
            series[self.cells],
            values[self.cells],
        )
        self.cross = cross[..., self.cells]
        self.own_root = covariance_root(self.cross[self.rows, self.series])

    def _through(self, monthly: Floats) -> Floats:
        """From changes (B, rows, N) in the last rows of the common components to the result's."""
        return (self.maps[..., -monthly.shape[1] :] @ np.nan_to_num(monthly).T).T

    def _effect(self, dynamics: VARMA, loadings: Floats, U: Floats) -> Floats:
        unseen = np.full(U.shape[1:], np.nan)
        factors = dynamics.run(unseen, np.zeros(U.shape[-1]), dynamics.moving_average(U))[0]
        return self._through(factors @ transposed(loadings))

    def _weights(self, dynamics: VARMA, loadings: Floats) -> Floats:
        """Of each condition's cell on each future innovation: (B, conditions, steps, k)."""
        H, (distinct, which) = self.steps, np.unique(self.series, return_inverse=True)
        responses = dynamics.weights(loadings[..., distinct, :], H)
        on_months = np.pad(self.maps[self.series, self.rows, -H:], ((0, 0), (0, H)))
        on_responses = on_months[:, np.add.outer(np.arange(H), np.arange(H))]
        return on_responses @ np.moveaxis(responses, -2, -3)[:, which]

    def solve(
        self,
        dynamics: VARMA,
        loadings: Floats,
        shift: Floats,
        first: int | None,
        movers: Floats | None = None,
    ) -> Steered:
        """For a stack of B systems, whose common components lie ``shift`` from the point's.

        They take the random numbers from ``first`` on. None stands for the point itself, which has
        none and is checked. ``movers`` (B, k, m) are the impacts of the shocks that may change.
        """
        B, P = len(shift), np.linalg.cholesky(dynamics.covariance)
        mean: Floats = self.mean + self._through(shift)
        errors: Floats = np.zeros(mean.shape)
        if first is not None:
            drawn = self.shocks[first : first + B] @ transposed(P)
            errors = self.noise[first : first + B] + self._effect(dynamics, loadings, drawn)
        if not (c := len(self.cells)):
            return Steered(mean, mean + errors, np.zeros((B, *self.shocks.shape[1:])), np.zeros(B))

        weights, own = self._weights(dynamics, loadings), np.broadcast_to(self.own_root, (B, c, c))
        free, movers = movers is None, P if movers is None else movers
        C = np.concatenate([(weights @ movers[:, None]).reshape(B, c, -1), own * free], axis=-1)
        Q, R = np.linalg.qr(transposed(C))
        if first is None:
            spread = np.sqrt(((weights @ P) ** 2).sum(axis=(2, 3)) + (own**2).sum(axis=2))[0]
            if (stuck := ~(np.abs(R[0].diagonal()) > _NEGLIGIBLE * spread)).any():
                raise RankError(int(self.cells[stuck.argmax()]))
        at = (slice(None), self.rows, self.series)
        reached = mean[at] * self.relative + self.values

        def steer(values: Floats, gaps: Floats) -> tuple[Floats, Floats]:
            needed = np.linalg.solve(transposed(R), gaps[..., None])
            U = (Q[:, :-c] @ needed).reshape(B, self.steps, -1) @ transposed(movers)
            values += self._effect(dynamics, loadings, U)
            if free:
                values += np.moveaxis(self.cross @ np.linalg.solve(R, needed)[..., 0].T, -1, 0)
            return U, (needed**2).sum(axis=(1, 2))

        U, size = steer(mean, reached - mean[at])
        mean[at] = reached
        if not self.relative and first is not None:
            steer(errors, -errors[at])
            errors[at] = 0.0
        return Steered(mean, mean + errors, U, size)
