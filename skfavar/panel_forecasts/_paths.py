"""A panel forecast over draws of the parameters."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from .._common.calendar import describe
from .._common.names import listing
from .._core.arrays import Floats
from .._core.dynamics.posterior import FEWEST_MIXED, VARPosterior
from .._core.dynamics.predictors import Iterated
from .._core.dynamics.varma import VARMA
from .._core.errors import RankError
from .._core.panel.forecast import PanelForecast
from .._core.panel.paths import Paths
from .._core.panel.system import repeat
from .._core.statistics.mixture import TAIL_SCALES, TAIL_WEIGHTS, Mixture
from ..exceptions import CollinearityError
from ..system._reduced import Reduction
from ._distribution import Rules, distribution, padded, padded_terms
from ._levels import Levels


@contextmanager
def named_conditions(
    conditions: Floats, reduction: Reduction, levels: Levels, cause: str | None = None
) -> Iterator[None]:
    """Name the condition that cannot be met."""
    try:
        yield
    except RankError as error:
        i, row = np.argwhere(~np.isnan(conditions.T))[error.column]
        date = reduction.calendar.labels(np.array([len(reduction.panel) + row - levels.n_past]))
        cause = cause or (
            "is already fixed by the data or by the other conditions. Remove it from conditions."
        )
        raise CollinearityError(
            f"The value of {listing(reduction.series[[i]])} at {describe(date[0])} {cause}"
        ) from None


@dataclass(frozen=True)
class _Lean(Iterated):
    """Skips the covariance, which is large, where all of it is due to future innovations."""

    def joint(self, Z: Floats, steps: int, n: int) -> tuple[Floats, Floats]:
        ahead = padded(Z, steps, 0)
        if np.isnan(Z[self.process.first_that_matters(np.isnan(ahead), n) :]).any():
            return super().joint(Z, steps, n)
        return self.fill(ahead), np.zeros((n, Z.shape[1], 0, 0))


def without_innovations(
    reduction: Reduction, levels: Levels, assumed: Floats, rules: Rules | None, process: VARMA
) -> PanelForecast:
    """The point forecast by ``process``, with the errors that future innovations do not cause."""
    if rules is not None:
        rules = replace(rules, factors=_Lean(process, reduction.before, np.nan))
    whole = distribution(reduction, levels, assumed, rules)
    if not (covariance := whole.factor_covariance).size:
        return whole
    W, k = covariance.shape[:2]
    future = np.tile(np.arange(W)[:, None] >= W - len(assumed), k)
    rest = covariance - process.fill_covariance(future, W)
    real = np.einsum("tata->ta", rest) > 1e-11 * np.einsum("tata->ta", covariance)
    return replace(whole, factor_covariance=rest * real * real[:, :, None, None])


def factor_paths(
    reduction: Reduction, dynamics: VARMA, F: Floats, before: Floats, W: int
) -> Floats:
    """The last W rows of factors F that are ``padded`` to the end of the forecast."""
    return dynamics.last_rows(F, before, padded_terms(reduction, F.shape[-2]), W)


def over_posterior(
    reduction: Reduction,
    levels: Levels,
    assumed: Floats,
    rules: Rules,
    process: VARMA,
    posterior: VARPosterior,
    fat_tails: bool,
    n: int,
    rng: np.random.Generator,
) -> tuple[Mixture, Floats]:
    """The distribution, and n paths of which each has a draw of the VAR of its own."""
    rest, steps = without_innovations(reduction, levels, assumed, rules, process), len(assumed)
    W, L, n_paths = rest.maps.shape[-1], rest.loadings, max(n, FEWEST_MIXED)
    F = padded(reduction.factors, steps, W)
    centre = factor_paths(reduction, process, F, reduction.before, W)
    with named_conditions(rest.conditions, reduction, levels):
        engine = Paths(rest, steps, n_paths, rng)
        point = engine.solve(repeat(process, 1), L, np.zeros((1, W, len(L))), None).mean[0]
    means, errors = np.empty((2, n_paths, *point.shape))
    first = 0
    for draws in posterior.stacks(n_paths, rng):
        shift = (factor_paths(reduction, draws, F, reduction.before, W) - centre) @ L.T
        found, rows = engine.solve(draws, L, shift, first), slice(first, first + len(shift))
        means[rows], errors[rows], first = found.mean, found.paths - found.mean, rows.stop
    spread = np.sqrt(np.einsum("bti,bti->ti", errors, errors) / n_paths)
    if fat_tails:
        errors *= rng.choice(TAIL_SCALES, (n_paths, 1, 1), p=TAIL_WEIGHTS)
    errors += means
    return Mixture.of_draws(point, means, spread, fat_tails), errors[:n]
