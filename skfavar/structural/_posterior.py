"""Identifying each posterior draw of a Bayesian model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.arrays import Floats
from .._core.dfm.layout import Observations
from .._core.dfm.parameters import Parameters
from .._core.dfm.posterior import Posterior
from .._core.dynamics.posterior import VARPosterior
from .._core.dynamics.var import innovations
from .._core.dynamics.varma import VARMA
from .._core.limits import check_memory
from .._core.panel.system import FactorSystem, StructuralSystem, repeat, take
from ..system._reduced import Reduction, StateSpace
from ._bootstrap import FAILURES, Replications, describe_failure
from ._rule import Evidence, Rule


def posterior_draws(
    reduction: Reduction, model: StateSpace, draws: Parameters, rule: Rule, rng: np.random.Generator
) -> Replications:
    """A scheme that reads the innovations gets a path of the factors drawn with the parameters."""
    units, T = model.units, len(reduction.panel)
    systems = units.system(draws, reduction.system.loadings.r2)
    data = Observations.of(units.standardize(reduction.panel), units.spec)

    def residuals(i: int, dynamics: VARMA) -> Floats:
        F = Posterior(take(draws, i), data.layout).draw(data, rng)[0]
        return innovations(dynamics, units.factors(F[-T:]), reduction.before)

    return _identified(systems, rule, residuals, rng)


def var_draws(
    reduction: Reduction, posterior: VARPosterior, rule: Rule, rng: np.random.Generator
) -> list[Replications]:
    """Each draw of a VAR under a Minnesota prior, beside the estimated factors and loadings."""
    system, n, chunks = reduction.persistent_system, posterior.n_draws, []
    cells = system.dynamics.ar.size + system.loadings.coef.size
    check_memory(2 * n * cells, f"Minnesota(n_draws={n})")
    for dynamics in replace(posterior, scale=None).stacks(n):
        systems = replace(repeat(system, len(dynamics.ar)), dynamics=dynamics)
        chunks.append(_identified(systems, rule, lambda _, own: reduction.innovations(own), rng))
    return chunks


def _identified(
    systems: FactorSystem,
    rule: Rule,
    residuals: Callable[[int, VARMA], Floats],
    rng: np.random.Generator,
) -> Replications:
    impacts, failures = {}, []
    for i in range(len(systems.persistence)):
        system = take(systems, i)
        try:
            impacts[i] = rule.impact(system, Evidence(partial(residuals, i, system.dynamics), rng))
        except FAILURES as error:
            failures.append(describe_failure(error))
    if not impacts:
        return Replications(None, failures)
    kept = take(systems, list(impacts)) if failures else systems
    return Replications(StructuralSystem(kept, np.array(list(impacts.values()))), failures)
