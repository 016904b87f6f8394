"""The joint likelihood of yields and macro variables that feed back on the latent states.

    x_t+1 = Phi_oo X_t + Phi_ou u_t + Sigma_oo eta_t+1
    u_t+1 = Phi_uo X_t + Phi_uu u_t + eps_t+1

X holds x and its lags. The latent states are what the macro path has pushed them to, plus a VAR of
their own. Next period's macro variables measure the state as further yields would, so the
densities of the model without feedback apply. That the two blocks' shocks are uncorrelated only
fixes how much of x the latent states contain.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..dynamics.varma import inverse_filter
from .pricing import AffineModel


@dataclass(frozen=True)
class Feedback:
    """What the macro equations add to the measurements of one model."""

    model: AffineModel
    macro: Floats  # (T, K - k)
    whitening: Floats  # (m, m), the inverse of Sigma_oo
    pushed: Floats  # (T, k)

    @classmethod
    def of(cls, model: AffineModel, macro: Floats) -> "Feedback":
        k = len(model.Phi) - macro.shape[1]
        pushes = np.vstack([np.zeros(k), macro[:-1] @ model.Phi[-k:, :-k].T])
        whitening = np.linalg.inv(model.Sigma[: model.Sigma.shape[1] - k, :-k])
        return cls(model, macro, whitening, inverse_filter(-model.Phi[None, -k:, -k:], pushes))

    def measurements(
        self, E: Floats, B: Floats, variances: Floats, seen: Mask
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """Those of the yields, with m more of unit variance, and less the effect of ``pushed``."""
        (T, k), W, m = self.pushed.shape, self.whitening, len(self.whitening)
        B = np.vstack([B, W @ self.model.Phi[:m]])
        following = np.roll(self.macro[:, :m], -1, axis=0) @ W.T - self.macro @ B[-m:, :-k].T
        seen = np.hstack([seen, np.tile(np.arange(T)[:, None] < T - 1, m)])
        E = (np.hstack([E, following]) - self.pushed @ B[:, -k:].T) * seen
        return E, B, np.append(variances, np.ones(m)), seen

    @property
    def log_jacobian(self) -> float:
        return (len(self.macro) - 1) * float(np.linalg.slogdet(self.whitening)[1])

    def gradient(self, OE: Floats, of_B: Floats, U: Floats) -> tuple[Floats, Floats]:
        """In Phi and Sigma_oo, from the macro measurements and the states less ``pushed``."""
        Phi, W, m, k = self.model.Phi, self.whitening, len(self.whitening), U.shape[1]
        of_Phi, shocks = np.zeros(Phi.shape), U[1:] - U[:-1] @ Phi[-k:, -k:].T
        of_Phi[:m], of_Phi[-k:] = W.T @ of_B, shocks.T @ np.hstack([self.macro, self.pushed])[:-1]
        of_W = of_B @ Phi[:m].T - OE[:-1].T @ self.macro[1:, :m]
        return of_Phi, -W.T @ (of_W @ W.T + (len(U) - 1) * np.eye(m))
