"""The distribution of the factors given a panel, its likelihood, and the moments that EM needs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, transposed
from ..dynamics.state_prior import PathMoments, StationaryVAR
from ..linalg.banded import BandedGaussian
from .layout import Layout, Observations
from .parameters import Parameters


@dataclass(frozen=True)
class Moments:
    """Expected products under each term P of the layout."""

    path: PathMoments
    fPf: Floats  # (J, patterns, k, k)
    yPf: Floats  # (J, N, k)
    yPy: Floats  # (J, N)
    doubt: Floats  # (J, patterns, k, k), the part of fPf that is posterior covariance
    spread: Floats  # (k, k), the mean posterior covariance of a period's factors

    @classmethod
    def of(cls, data: Observations, F: Floats, Yq: Floats, C: Floats | None) -> "Moments":
        """From the means of the factors and quarterly series, and the block rows C (or none)."""
        layout, (T, k) = data.layout, F.shape
        free, f, q = layout.free, len(layout.free), layout.quarterly
        fPf, doubt = np.zeros((2, len(layout.lags), layout.masks.shape[2], k, k))
        for lag in {*layout.lags.tolist()}:
            terms = layout.lags == lag
            masks = transposed(layout.masks[terms, : T - lag])
            products = (F[: T - lag, :, None] * F[lag:, None, :]).reshape(T - lag, -1)
            fPf[terms] = (masks @ products).reshape(len(masks), -1, k, k)
            if C is not None:
                block = np.zeros(fPf[terms].shape)
                summed = masks @ C[: T - lag, :f, lag, :f].reshape(T - lag, -1)
                block[:, :, free[:, None], free] = summed.reshape(len(masks), -1, f, f)
                doubt[terms] = block
            if lag:
                fPf[terms] += transposed(fPf[terms])
                doubt[terms] += transposed(doubt[terms])
        yPf, yPy, spread = data.PY @ F, data.YPY.copy(), np.zeros((k, k))
        if len(q):
            PY = layout.times(Yq, q)
            yPf[:, q], yPy[:, q] = transposed(PY) @ F, (PY * Yq).sum(axis=1)
        if C is not None:
            spread[free[:, None], free] = C[:: 1 + T // 32, :f, 0, :f].mean(axis=0)
            if len(q):
                flat, cross, own = C.ravel(), layout.cross, layout.own
                yPf[:, q[:, None], free] += (cross.totals @ flat[cross.cells]).reshape(
                    -1, len(q), f
                )
                yPy[:, q] += (own.totals @ flat[own.cells]).reshape(-1, len(q))
        path = PathMoments.of(F, C, free, layout.spec.lags)
        return cls(path, fPf + doubt, yPf, yPy, doubt, spread)


class Posterior:
    """Factorised once for a model and a pattern of gaps; it then serves any values."""

    def __init__(self, params: Parameters, layout: Layout, prior: StationaryVAR | None = None):
        self.params, self.layout = params, layout
        self.prior = prior or StationaryVAR(params.ar, params.covariance)
        self.coefficients, self._log_noise = layout.coefficients(
            params.variances, params.persistence
        )
        L, free, f = params.loadings, layout.free, len(layout.free)
        (N, k), T = L.shape, layout.T
        K = self.prior.precision(T, free)
        if K.shape != layout.shape:
            K, inner = np.zeros(layout.shape), K
            K[:, :f, : inner.shape[2], :f] = inner

        # What the panel adds to the blocks (t, t + lag): Lambda' diag(coefficients P) Lambda.
        outer = (L[:, :, None] * L[:, None, :]).reshape(N, -1)
        self._blocks: dict[int, Floats] = {}
        for mask, c, lag in zip(layout.masks, self.coefficients, layout.lags, strict=True):
            one_pattern = mask.shape[1] == 1
            summed = c[None] @ outer if one_pattern else layout.members @ (c[:, None] * outer)
            block = np.dot(mask, summed).reshape(T, k, k)
            self._blocks[lag] = self._blocks[lag] + block if lag in self._blocks else block
        for lag, block in self._blocks.items():
            leading = free[-1] == f - 1
            K[:, :f, lag, :f] += block[:, :f, :f] if leading else block[:, free[:, None], free]
        if len(layout.quarterly):
            c, own, cross = self.coefficients[:, layout.quarterly], layout.own, layout.cross
            K.ravel()[own.cells] = (c[:, own.series] * own.values).sum(axis=0)
            weight = (c[:, cross.series] * cross.values).sum(axis=0)
            K.ravel()[cross.cells] = -weight[:, None] * L[layout.quarterly][:, free][cross.series]

        # A state that is known keeps its place in the band, cut off from the others.
        self._known = t, a = np.nonzero(~layout.active)
        if len(t):
            K[t, a] = 0.0
            for lag in range(K.shape[2]):
                K[t[t >= lag] - lag, :, lag, a[t >= lag]] = 0.0
            K[t, a, 0, a] = 1.0
        self.gaussian = BandedGaussian(K)

    def _linear_term(self, data: Observations) -> tuple[Floats, float]:
        """b and c in ``-2 log p(states, data) = s'K s - 2 b's + c + constant``."""
        layout, L, c, F0 = self.layout, self.params.loadings, self.coefficients, data.F0
        pull = data.PY.reshape(-1, layout.T).T @ (c[:, :, None] * L).reshape(c.size, -1)
        constant = float(np.vdot(c, data.YPY))
        if layout.spec.n_observed:
            KF = self.prior.times(F0)
            for lag, block in self._blocks.items():
                KF[: layout.T - lag] += np.einsum("tab,tb->ta", block[: layout.T - lag], F0[lag:])
                if lag:
                    KF[lag:] += np.einsum("tab,tb->ta", block[:-lag], F0[:-lag])
            constant += float(np.vdot(F0, KF - 2 * pull))
            pull -= KF
        b, q = pull[:, layout.free], layout.quarterly
        if len(q):
            weighted = (layout.times(data.Y0[:, q] - F0 @ L[q].T, q) * c[:, None, q]).sum(axis=0)
            b = np.hstack([b, -(layout.St @ weighted.ravel()).reshape(weighted.shape)])
        b[self._known] = 0.0
        return b, constant

    def _unpack(self, data: Observations, states: Floats) -> tuple[Floats, Floats]:
        layout, f = self.layout, len(self.layout.free)
        states[self._known] = 0.0
        F, Yq = data.F0.copy(), data.Y0[:, layout.quarterly]
        F[:, layout.free] += states[:, :f]
        if Yq.size:
            Yq = Yq + (layout.S @ states[:, f:].ravel()).reshape(Yq.shape)
        return F, Yq

    def smooth(self, data: Observations) -> tuple[Floats, Floats, float]:
        """Means of the factors (T, k) and of the quarterly series by month; the log-likelihood."""
        layout = self.layout
        b, constant = self._linear_term(data)
        states = self.gaussian.solve(b)
        deviance = (
            constant
            - np.vdot(b, states)
            + self.gaussian.log_determinant
            + self.prior.log_determinant(layout.T)
            + self._log_noise.sum()
            + layout.n_cells * np.log(2 * np.pi)
        )
        jacobian = layout.log_jacobian if len(layout.quarterly) else 0.0
        return *self._unpack(data, states), float(jacobian - deviance / 2)

    def draw(self, data: Observations, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """One path of the factors and of the quarterly series."""
        return self._unpack(data, self.gaussian.draw(self._linear_term(data)[0], rng))

    def covariances(self) -> Floats:
        """Block rows over the free factors, then the states of the quarterly series."""
        C = self.gaussian.covariances()
        t, a = self._known
        C[t, a, 0, a] = 0.0
        return C

    def factor_covariances(self) -> Floats:
        """Of each period's factors: (T, k, k)."""
        free, f, k = self.layout.free, len(self.layout.free), self.layout.spec.k
        out = np.zeros((self.layout.T, k, k))
        out[:, free[:, None], free] = self.covariances()[:, :f, 0, :f]
        return out

    def last_covariance(self, n: int) -> Floats:
        """Of the factors of the last n periods, jointly: (n, k, n, k)."""
        free, f, k = self.layout.free, len(self.layout.free), self.layout.spec.k
        active, periods = self.layout.active[-n:, :f], np.arange(n)
        joint = self.gaussian.last_covariance(n)[:, :f, :, :f] * active * active[:, :, None, None]
        out = np.zeros((n, k, n, k))
        out[np.ix_(periods, free, periods, free)] = joint
        return out

    def complete(self, data: Observations) -> Floats:
        """The mean of every monthly value (T, N + m)."""
        F, Yq, _ = self.smooth(data)
        common, present = F @ self.params.loadings.T, self.layout.present
        E = bridge(np.where(present, data.Y0 - common, 0.0), present, self.params.persistence)
        Y = common + E
        Y[:, self.layout.quarterly] = Yq
        return np.hstack([Y, F[:, self.layout.spec.n_latent :]])


def bridge(E: Floats, seen: np.ndarray, rho: Floats) -> Floats:
    """AR(1) series E, zero at gaps, with each gap set to its mean given the values around it."""
    if not rho.any():
        return E
    T, sides = len(E), []
    for flip in (slice(None), slice(None, None, -1)):
        periods = np.arange(T)[:, None]
        nearest = np.maximum.accumulate(np.where(seen[flip], periods, -1), axis=0)
        decay = np.where(nearest >= 0, rho ** (periods - nearest), 0.0)
        sides.append((decay[flip], np.take_along_axis(E[flip], nearest.clip(0), axis=0)[flip]))
    (a, before), (b, after) = sides
    filled = (a * (1 - b**2) * before + b * (1 - a**2) * after) / np.where(
        seen, 1, 1 - (a * b) ** 2
    )
    return np.where(seen, E, filled)
