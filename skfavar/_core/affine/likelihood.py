"""The likelihood of the yields given the macro variables, with its exact gradient.

The latent states have unit shocks and a lower triangular transition. They are independent of the
macro variables, or else the likelihood is the joint one of ``feedback``.
Each block's prices of risk depend on that block's current values alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..dynamics.state_prior import PathMoments, StationaryVAR
from .feedback import Feedback
from .measurement import AllWithError, Inverted
from .pricing import AffineModel, cumulated_loadings

_LEAST_ERROR = 1e-3  # a tenth of a basis point


@dataclass(frozen=True)
class Free:
    """The parameters that are estimated; the others keep their values in a base model."""

    delta_0: bool
    lambda_0: Mask
    Phi: Mask
    delta_1: Mask
    lambda_1: Mask
    errors: Floats  # (N, n_variances): which variance each yield has
    Sigma: Mask | None = None  # with feedback, the macro shocks' triangle


@dataclass(frozen=True)
class Likelihood:
    """Its vector holds Phi, delta_1, lambda_1, any Sigma and the errors' log deviations.

    delta_0 and lambda_0 enter the yields' means linearly. They are concentrated out, unless they
    are appended to the vector.
    """

    Y: Floats  # (T, N), with gaps
    macro: Floats  # (T, K - n_latent)
    maturities: Ints
    base: AffineModel
    free: Free
    exact: Ints | None

    @property
    def n_latent(self) -> int:
        return len(self.base.Phi) - self.macro.shape[1]

    @cached_property
    def _own(self) -> Ints:
        """The latent states, whose own persistence is the tanh of its parameter."""
        return np.arange(self.macro.shape[1], len(self.base.Phi))

    @cached_property
    def _ends(self) -> Ints:
        f = self.free
        last = self._on_Sigma.sum() + f.errors.shape[1]
        return np.cumsum([f.Phi.sum(), f.delta_1.sum(), f.lambda_1.sum(), last])

    @property
    def _on_Sigma(self) -> Mask:
        return np.zeros(self.base.Sigma.shape, bool) if self.free.Sigma is None else self.free.Sigma

    def pack(self, model: AffineModel, deviation: float) -> Floats:
        f, Phi = self.free, model.Phi.copy()
        own = self._own
        Phi[own, own] = np.arctanh(Phi[own, own].clip(-0.9999, 0.9999))
        errors = np.full(f.errors.shape[1], np.log(deviation))
        parts = [Phi[f.Phi], model.delta_1[f.delta_1], model.lambda_1[f.lambda_1]]
        return np.concatenate([*parts, model.Sigma[self._on_Sigma], errors])

    def unpack(self, x: Floats) -> tuple[AffineModel, Floats]:
        """The model and the variance (N,) of each yield's error."""
        f, base = self.free, self.base
        Phi, delta_1, lambda_1 = base.Phi.copy(), base.delta_1.copy(), base.lambda_1.copy()
        Phi[f.Phi], delta_1[f.delta_1], lambda_1[f.lambda_1], errors, means = np.split(
            x, self._ends
        )
        own, Sigma, on_Sigma = self._own, base.Sigma.copy(), self._on_Sigma
        Sigma[on_Sigma], errors = np.split(errors, [on_Sigma.sum()])
        Phi[own, own] = np.tanh(Phi[own, own])
        model = replace(base, Phi=Phi, Sigma=Sigma, delta_1=delta_1, lambda_1=lambda_1)
        return self._with_means(model, means), f.errors @ np.exp(2 * errors) + _LEAST_ERROR**2

    def _with_means(self, model: AffineModel, means: Floats) -> AffineModel:
        if not len(means):
            return model
        lambda_0 = model.lambda_0.copy()
        lambda_0[self.free.lambda_0] = means[int(self.free.delta_0) :]
        delta_0 = float(means[0]) if self.free.delta_0 else model.delta_0
        return replace(model, delta_0=delta_0, lambda_0=lambda_0)

    def _measurements(
        self, model: AffineModel, A: Floats, B: Floats, variances: Floats
    ) -> tuple[Feedback | None, tuple[Floats, Floats, Floats, Mask]]:
        own = self.errors(A, B), B, variances, ~np.isnan(self.Y)
        if self.free.Sigma is None:
            return None, own
        feedback = Feedback.of(model, self.macro)
        return feedback, feedback.measurements(*own)

    def states(self, x: Floats) -> tuple[Floats, Floats | None]:
        """The means (T, k) of the latent ones, and their covariances unless they are exact."""
        model, variances = self.unpack(x)
        A, B = model.yields(self.maturities)
        feedback, (E, B, variances, seen) = self._measurements(model, A, B, variances)
        density = self._density(model, B, variances, seen)[1]
        return density.apply(E)[1] + (feedback.pushed if feedback else 0.0), density.doubt()[0]

    def _density(
        self, model: AffineModel, B: Floats, variances: Floats, seen: Mask
    ) -> tuple[StationaryVAR, AllWithError | Inverted]:
        k = self.n_latent
        prior = StationaryVAR(model.Phi[None, -k:, -k:], np.eye(k))
        if self.exact is None or not seen[:, self.exact].all():  # those have the least error
            return prior, AllWithError(B[:, -k:], variances, prior, seen)
        return prior, Inverted(B[:, -k:], variances, prior, seen, self.exact)

    def errors(self, A: Floats, B: Floats) -> Floats:
        """The yields less their intercepts and macro part; zero at gaps."""
        return np.where(np.isnan(self.Y), 0.0, self.Y - A - self.macro @ B[:, : -self.n_latent].T)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        value, gradient, _ = self.evaluate(x)
        return value, gradient[: len(x)]

    def evaluate(self, x: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient in all parameters, and the vector with the means appended."""
        (model, variances), f, n, k = self.unpack(x), self.free, self.maturities, self.n_latent
        PhiQ, N = model.risk_neutral[1], len(n)
        b = cumulated_loadings(PhiQ, model.delta_1, n.max())
        exposure = b @ model.Sigma
        average = (np.arange(len(b)) < n[:, None]) / n[:, None]  # over the life of each bond
        D = np.hstack([np.ones((len(n), int(f.delta_0))), -average @ exposure[:, f.lambda_0]])
        convexity = (exposure**2).sum(axis=1) / (2 * model.percent)
        A = model.delta_0 - average @ (exposure @ model.lambda_0 + convexity)
        feedback, (E, B, variances, seen) = self._measurements(
            model, A, b[n] / n[:, None], variances
        )
        prior, density = self._density(model, B, variances, seen)
        D = np.vstack([D, np.zeros((len(B) - N, D.shape[1]))])
        if len(x) == self._ends[-1] and D.size:
            panels = np.concatenate([E[None], D.T[:, None] * seen])
            products = (
                panels.reshape(len(panels), -1)
                @ density.apply(panels)[0].reshape(len(panels), -1).T
            )
            shift = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=1e-13)[0]
            E = E - (D @ shift) * seen
            means = shift + np.concatenate(
                [[model.delta_0][: f.delta_0], model.lambda_0[f.lambda_0]]
            )
            x, model = np.concatenate([x, means]), self._with_means(model, means)
        OE, U = density.apply(E)
        value = -(np.vdot(E, OE) + density.log_determinant + seen.sum() * np.log(2 * np.pi)) / 2

        C, lost = density.doubt()
        of_A = OE[:, :N].sum(axis=0)
        of_B = OE.T @ np.hstack([self.macro, U + feedback.pushed if feedback else U])
        of_B[:, -k:] -= lost
        # Back through the pricing recursion.
        of_exposure = -(of_A @ average)[:, None] * (model.lambda_0 + exposure / model.percent)
        of_b = of_exposure @ model.Sigma.T
        of_b[n] += of_B[:N] / n[:, None]
        for earlier, later in zip(of_b[-2::-1], of_b[:0:-1], strict=True):
            earlier += PhiQ.dot(later)
        of_Phi = b[:-1].T @ of_b[1:]
        of_lambda, of_Sigma = -model.Sigma.T @ of_Phi, b.T @ of_exposure - of_Phi @ model.lambda_1.T
        if feedback:
            more, own = feedback.gradient(OE[:, N:], of_B[N:], U)
            of_Sigma[: len(own), : len(own)] += own
            value, of_Phi = value + feedback.log_jacobian, of_Phi + more
        of_Phi[-k:, -k:] += prior.score(PathMoments.of(U, C, np.arange(k), 1))[0][0]
        of_Phi[self._own, self._own] *= 1 - model.Phi[self._own, self._own] ** 2
        squares = (OE**2 * density.noisy).sum(axis=0) * variances
        if C is not None:
            squares += (lost * B[:, -k:]).sum(axis=1)
        of_errors = ((squares - density.noisy.sum(axis=0)) * (1 - _LEAST_ERROR**2 / variances))[
            :N
        ] @ f.errors
        parts = [of_Phi[f.Phi], of_b[1:].sum(axis=0)[f.delta_1], of_lambda[f.lambda_1]]
        parts += [of_Sigma[self._on_Sigma], of_errors]
        return float(value), np.concatenate([*parts, of_A @ D[:N]]), x
