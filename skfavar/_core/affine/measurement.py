"""Two densities of yields less their observed part: ``e_t = B u_t + v_t``, with u latent.

Each is Gaussian with some precision Omega, which it applies to a stack of panels (..., T, N).
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..dynamics.state_prior import StationaryVAR
from ..linalg.banded import BandedGaussian


class AllWithError:
    """The Kalman likelihood."""

    def __init__(self, B: Floats, variances: Floats, prior: StationaryVAR, seen: Mask) -> None:
        (T, N), k = seen.shape, B.shape[1]
        self.B, self.weights, self.noisy = B, seen / variances, seen
        K = prior.precision(T, np.arange(k))
        K[:, :, 0] += (self.weights @ (B[:, :, None] * B[:, None]).reshape(N, -1)).reshape(T, k, k)
        self.gaussian = BandedGaussian(K)
        self.log_determinant = (
            self.gaussian.log_determinant
            + prior.log_determinant(T)
            + seen.sum(axis=0) @ np.log(variances)
        )

    def apply(self, E: Floats) -> tuple[Floats, Floats]:
        """``Omega e``, and the mean of the states."""
        U = self.gaussian.solve((E * self.weights) @ self.B)
        return (E - U @ self.B.T) * self.weights, U

    def doubt(self) -> tuple[Floats | None, Floats]:
        """The states' covariances, and the gradient in B of half the log determinant."""
        C, k = self.gaussian.covariances(), self.B.shape[1]
        summed = (self.weights.T @ C[:, :, 0].reshape(len(C), -1)).reshape(-1, k, k)
        return C, np.einsum("iab,ib->ia", summed, self.B)


class Inverted:
    """Some yields have no error, and give the states (Chen and Scott 1993)."""

    def __init__(
        self, B: Floats, variances: Floats, prior: StationaryVAR, seen: Mask, exact: Ints
    ) -> None:
        self.B, self.prior, self.exact, self.noisy = B, prior, exact, seen.copy()
        self.noisy[:, exact] = False
        self.weights, self.inverse = self.noisy / variances, np.linalg.inv(B[exact])
        self.log_determinant = (
            2 * len(seen) * np.linalg.slogdet(B[exact])[1]
            + prior.log_determinant(len(seen))
            + self.noisy.sum(axis=0) @ np.log(variances)
        )

    def apply(self, E: Floats) -> tuple[Floats, Floats]:
        U = E[..., self.exact] @ self.inverse.T
        out = (E - U @ self.B.T) * self.weights
        KU = np.reshape([self.prior.times(u) for u in U.reshape(-1, *U.shape[-2:])], U.shape)
        out[..., self.exact] = (KU - out @ self.B) @ self.inverse
        return out, U

    def doubt(self) -> tuple[Floats | None, Floats]:
        gradient = np.zeros(self.B.shape)
        gradient[self.exact] = len(self.weights) * self.inverse.T
        return None, gradient
