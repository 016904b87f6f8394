"""The static model ``e_t = Lambda f_t + noise``, as a cheap map of the dynamic model's maxima.

Those differ in which groups of closely related series get a factor. A whole static fit costs less
than one iteration of the dynamic model, and many run at once.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr

from ..arrays import Floats, Ints, Mask, transposed

LONG, _SHORT = 20, 6  # iterations
_SEEDS = 4  # series that are tried in the place of each factor
_KEPT = 6  # swaps that go on after a short run
_WEIGHED = 200  # the most series that are weighed as seeds


def alike(noise: Floats, other: Floats, within: float = 0.7) -> Mask:
    """Whether fits leave each series much the same noise: by its logarithm, unless it is tiny."""
    return np.abs(np.log((noise + 0.01) / (other + 0.01))).max(axis=-1) < within


@dataclass(frozen=True)
class StaticFits:
    """n fits, whose factors are ``W e_t``."""

    W: Floats  # (n, r, N)
    L: Floats  # (n, r, N), the loadings once the factors are made orthonormal
    noise: Floats  # (n, N)
    score: Floats  # (n,), roughly the dynamic model's log-likelihood, up to a constant
    count: Ints  # (n,), the starts that led to each

    def __getitem__(self, rows: Ints | Mask | slice) -> "StaticFits":
        return StaticFits(*(part[rows] for part in vars(self).values()))

    def __add__(self, other: "StaticFits") -> "StaticFits":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return StaticFits(*map(np.concatenate, pairs))

    def distinct(self) -> "StaticFits":
        """The best of each set of fits that are alike, in order of their scores."""
        best, counts, rest = [], [], np.argsort(-self.score, kind="stable")
        while len(rest):
            same = alike(self.noise[rest], self.noise[rest[0]])
            best.append(rest[0])
            counts.append(self.count[rest[same]].sum())
            rest = rest[1:][~same[1:]]
        return replace(self[np.array(best, dtype=int)], count=np.array(counts, dtype=int))


class StaticModel:
    """Of a panel E (T, N) without gaps. Series i may load on factor j where ``loads[i, j]``."""

    def __init__(self, E: Floats, loads: Mask, floor: Floats | float) -> None:
        self.E, self.loads, self.floor, (T, N) = E, loads, floor, E.shape
        self._C = E.T @ E / T if N < 2 * T else None
        self._variance, self._free = np.mean(E**2, axis=0), bool(loads.all())
        if not self._free:
            patterns, self._pattern = np.unique(loads, axis=0, return_inverse=True)
            self._pairs = patterns[:, :, None] & patterns[:, None, :]

    def _times_covariance(self, W: Floats) -> Floats:
        flat, E = W.reshape(-1, W.shape[-1]), self.E
        return (flat @ E.T @ E / len(E) if self._C is None else flat @ self._C).reshape(W.shape)

    def fit(self, W: Floats, iterations: int, count: Ints | None = None) -> StaticFits:
        """Parameter-expanded EM from the factors ``W e_t``."""
        identity = np.eye(W.shape[1])
        doubt = 1e-8 * identity
        for i in range(iterations):
            WC = self._times_covariance(W)
            root = np.linalg.cholesky(S := WC @ transposed(W) + doubt)
            if self._free:
                L = np.linalg.inv(root) @ WC
            else:
                inverse = np.linalg.inv(np.where(self._pairs, S[:, None], identity)) * self._pairs
                L = transposed(root) @ np.einsum("niab,nbi->nai", inverse[:, self._pattern], WC)
            # A factor that starts as one series would stay so, if that series had no noise.
            floor = self.floor if i else np.maximum(self.floor, 0.025)
            noise = np.maximum(self._variance - np.einsum("nji,nji->ni", L, L), floor)
            scaled = L / noise[:, None]
            doubt = np.linalg.inv(identity + scaled @ transposed(L))
            W = doubt @ scaled
            if not self._free:
                W, doubt = root @ W, root @ doubt @ transposed(root)
        count = np.ones(len(W), dtype=int) if count is None else count
        return StaticFits(W, L, noise, self._score(L, noise), count)

    def _score(self, L: Floats, noise: Floats) -> Floats:
        """The exact log-likelihood, and what a VAR(1) of the estimated factors would add to it."""
        (n, r, N), T = L.shape, len(self.E)
        scaled = L / noise[:, None]
        precision = np.eye(r) + scaled @ transposed(L)
        weights = np.linalg.inv(np.linalg.cholesky(precision)) @ scaled
        G = (weights.reshape(-1, N) @ self.E.T).reshape(n, r, T)
        S0, S1 = G @ transposed(G) / T, G[:, :, 1:] @ transposed(G[:, :, :-1]) / T
        deviance = (np.log(noise) + self._variance / noise).sum(axis=1) - np.einsum("njj->n", S0)
        S0 += 1e-8 * np.eye(r)
        left = S0 - S1 @ np.linalg.solve(S0, transposed(S1))
        of_precision, of_left, of_all = np.linalg.slogdet(np.array([precision, left, S0]))[1]
        return -T / 2 * (deviance + of_precision + of_left - of_all)

    def swaps(self, fit: StaticFits) -> Floats:
        """Weights that give up one factor of a fit, for a series that it explains badly."""
        (W,), (L,), (noise,) = fit.W, fit.L, fit.noise
        (r, N), basis = W.shape, np.linalg.qr(self.E @ W.T)[0]
        U = self.E - basis @ (basis.T @ self.E)
        U /= np.sqrt(np.maximum(len(U) * noise, np.einsum("ti,ti->i", U, U)))
        if self._free:
            # Each factor becomes the common component of a series that pins it down.
            W = L[:, qr(L / np.sqrt(noise), mode="r", pivoting=True)[1][:r]].T @ W
            seeds = [_seeds(U)] * r
        else:
            seeds = [np.flatnonzero(block)[_seeds(U[:, block])] for block in self.loads.T]
        factor, series = np.array([(j, i) for j in range(r) for i in seeds[j]]).T
        swapped = np.repeat(W[None], len(factor), axis=0)
        swapped[np.arange(len(factor)), factor] = series[:, None] == np.arange(N)
        return swapped

    def search(self, fits: StaticFits, breadth: int) -> StaticFits:
        """Swap factors until that has been tried on each of the ``breadth`` best distinct fits."""
        fits, tried = fits.distinct(), fits.noise[:0]
        for _ in range(breadth + fits.W.shape[1]):
            fresh = ~alike(fits.noise[:breadth, None], tried).any(axis=1)
            if not fresh.any():
                break
            fit = fits[np.flatnonzero(fresh)[:1]]
            tried = np.concatenate([tried, fit.noise])
            short = self.fit(self.swaps(fit), _SHORT).distinct()[:_KEPT]
            new = self.fit(short.W, LONG - _SHORT, short.count)
            # A swap that falls back is no further sighting of the fit that it came from.
            new = replace(new, count=new.count * ~alike(new.noise, fit.noise))
            fits = (fits + new).distinct()
        return fits


def _seeds(U: Floats) -> Ints:
    """Unlike columns of residuals U, of length one, that explain the others and their own next."""
    own = np.einsum("ti,ti->i", U[1:], U[:-1])
    weighed = np.argsort(-np.abs(own))[:_WEIGHED]
    shared = np.abs(U[:, weighed].T @ U)
    shared[np.arange(len(weighed)), weighed] = own[weighed]
    gain, seeds = -np.log1p(-0.999 * shared**2).sum(axis=1), []
    for _ in range(min(_SEEDS, len(weighed))):
        seeds.append(best := int(gain.argmax()))
        gain *= (1 - shared[best, weighed]) ** 2
        gain[best] = -np.inf
    return weighed[seeds]
