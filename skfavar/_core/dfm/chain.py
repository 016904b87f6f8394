"""A chain of the Gibbs sampler, with every draw in one rotation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from ..dynamics.varma import spectral_radius
from ..panel.system import map_arrays, stack, take
from .estimation import Structure
from .gibbs import Gibbs, Hyperparameters
from .layout import Observations
from .parameters import Parameters, Specification
from .rotation import alignment


@dataclass(frozen=True)
class FactorChain:
    """Rotations that the restrictions leave open drift freely, since the priors are proper.

    Each draw is turned back to the start's loadings. Anchors alone are a mere rotation, so the
    free model is sampled, which mixes far better, and its draws are anchored afterwards.
    """

    Z: Floats
    spec: Specification
    structure: Structure
    start: Parameters
    prior: Hyperparameters

    @property
    def _open(self) -> Mask:
        return self.structure.open_ | self.structure.only_anchors

    def __call__(self, rng: np.random.Generator) -> Iterator[Parameters]:
        # Chains set out from different noise variances, so that R-hat can tell them apart.
        R = self.start.variances * np.exp(rng.standard_normal(len(self.start.variances)) / 2)
        data = Observations.of(self.Z, self.spec)
        gibbs = Gibbs(
            replace(self.start, variances=R), self.prior, *self.structure.imposed, self._open
        )
        while True:
            draw = gibbs.step(data, rng)
            yield draw.rotated(alignment(draw.loadings, self.start.loadings, self._open))

    def finish(self, draws: Parameters, reference: Floats) -> tuple[Parameters, Parameters]:
        """The posterior mean and the draws, in the rotation of the loadings ``reference``."""
        s, mean = self.structure, map_arrays(lambda values: values.mean(axis=0), draws)
        if spectral_radius(mean.ar) > 0.9999:  # the stationary region is not convex
            nearest = np.argmin(((draws.ar - mean.ar) ** 2).sum(axis=(1, 2, 3)))
            mean = replace(mean, ar=draws.ar[nearest])
        if not (s.only_anchors and len(s.anchors)):
            return mean, draws
        back = alignment(self.start.loadings, reference, self._open)

        def anchored(params: Parameters) -> Parameters:
            G = back.copy()
            G[s.anchored] = params.loadings[s.anchors]
            G = alignment(params.loadings @ np.linalg.inv(G), reference, s.open_) @ G
            params = params.rotated(G)
            params.loadings[s.anchors] = reference[s.anchors]
            return params

        return anchored(mean), stack([anchored(take(draws, i)) for i in range(len(draws.ar))])
