"""Bands from asymptotic theory, for a VAR that is fitted by least squares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..._common.estimate import Draws
from ..._core.arrays import Floats, Ints
from ..._core.dynamics.design import PLAIN, Design
from ..._core.dynamics.var import regress_on_lags
from ..._core.linalg.regression import Regression
from ..._core.panel.system import StructuralSystem, take
from ..._core.structural.delta_method import STEP, nudged
from ..._core.structural.weak_instruments import loading_errors
from ...system._reduced import Reduction
from .._rule import Evidence, Rule

N_DRAWS = 2000


def least_squares_design(reduction: Reduction, option: str) -> Design:
    """The terms of a VAR that is fitted by least squares. Any other model is refused."""
    if reduction.state_space is not None:
        found = "a one-step model such as DynamicFactors or BayesianFactors"
    elif reduction.system.dynamics.order[1]:
        found = "the moving-average terms of a FAVARMA"
    elif reduction.var_options.get("shrinkage"):
        found = "shrinkage"
    elif reduction.block:
        found = "block_exogenous"
    elif "p" not in reduction.var_options:
        found = "the estimator of a FAVARMA"
    else:
        design: Design = reduction.var_options.get("design", PLAIN)
        return design
    raise ValueError(
        f"{option} needs a VAR that is fitted by least squares without restrictions, "
        f"and does not work with {found}. Use a plain FAVAR, alone or after PrincipalFactors."
    )


def errors_of_loadings(r: Reduction) -> Floats:
    """(N, m, k); an observed factor has none."""
    E = (r.panel - r.common(r.factors)) * (r.system.loadings.r2 < 1)
    return loading_errors(E, r.factors, r.aggregation)


def neighbours(point: StructuralSystem, rule: Rule, reduction: Reduction) -> StructuralSystem:
    """The estimate, nudged in each direction of its sampling error and identified again."""
    r = reduction.as_fitted
    design = least_squares_design(r, "asymptotic=True")
    if not rule.smooth:
        raise ValueError(
            "asymptotic=True is for Recursive, LongRun, and Timing without groups. Under other "
            "schemes use bootstrap, or for Proxy weak_instrument=True."
        )
    fit = regress_on_lags(r.factors, point.system.dynamics.order[0], design=design)
    assert isinstance(fit, Regression)
    systems = nudged(point.system, fit, errors_of_loadings(r))
    impacts = rule.impacts(systems)
    if impacts is None:
        evidence, n = Evidence(r.innovations, np.random.default_rng(0)), len(systems.persistence)
        impacts = np.array([rule.impact(take(systems, i), evidence) for i in range(n)])
    return StructuralSystem(systems, impacts)


@dataclass(frozen=True)
class Linearised(Draws):
    """A normal table. Its quantiles are exact; its draws serve joint bands and differences."""

    point: Floats  # (rows, columns)
    nearby: Draws  # the table at each of the ``neighbours``

    def __len__(self) -> int:
        return N_DRAWS

    @cached_property
    def _weights(self) -> Floats:
        return np.random.default_rng(0).standard_normal((N_DRAWS, len(self.nearby)))

    def _slopes(self, columns: Ints) -> Floats:
        return (self.nearby.block(slice(None), columns) - self.point[:, columns]) / STEP

    def block(self, draws: slice, columns: Ints) -> Floats:
        return self.point[:, columns] + np.tensordot(self._weights[draws], self._slopes(columns), 1)

    def quantiles(self, q: list[float], columns: Ints, n_rows: int) -> Floats:
        errors = np.hstack([np.linalg.norm(self._slopes(i), axis=0) for i in columns[:, None]])
        return self.point[:, columns] + ndtri(q)[:, None, None] * errors
