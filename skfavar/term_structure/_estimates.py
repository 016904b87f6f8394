"""The parameters of a fit in the user's units, with their sampling error."""

import numpy as np
import pandas as pd

from .._common.warn import warn
from .._core.affine.likelihood import Likelihood
from .._core.affine.pricing import AffineModel
from .._core.affine.two_steps import TwoSteps
from .._core.arrays import Floats
from ..exceptions import ConvergenceWarning
from ..forecasting._autoregression import coefficient_table
from ._outputs import DRAW_SCALE

_N_DRAWS = 400


def in_units(likelihood: Likelihood, x: Floats, percent: float) -> tuple[AffineModel, Floats]:
    model, variances = likelihood.unpack(x)
    return model.scaled(percent), percent * percent * variances


def estimates(
    fit: TwoSteps,
    states: pd.Index,
    shocks: pd.Index,
    units: Floats,
    percent: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[AffineModel]]:
    """The summary by the delta method, and draws from the same normal distribution.

    ``units`` are those of the states, and ``percent`` is one percent in those of the yields.
    """
    likelihood, x, free = fit.likelihood, fit.estimate, fit.second.free
    on_Sigma = np.zeros((len(states), len(shocks)), bool) if free.Sigma is None else free.Sigma

    def reported(x: Floats) -> Floats:
        model, variances = in_units(likelihood, x, percent)
        parts = [[model.delta_0][: free.delta_0], (model.delta_1 / units)[free.delta_1]]
        parts += [(model.Phi * units[:, None] / units)[free.Phi], model.lambda_0[free.lambda_0]]
        parts += [(model.lambda_1 / units)[free.lambda_1], (model.Sigma * units[:, None])[on_Sigma]]
        return np.concatenate([*parts, np.sqrt(variances[free.errors.argmax(axis=0)])])

    index = [("short rate", "const")][: free.delta_0]
    index += [("short rate", state) for state in states[free.delta_1]]
    index += [(f"transition of {states[i]}", states[j]) for i, j in np.argwhere(free.Phi)]
    index += [(f"price of {shock}", "const") for shock in shocks[free.lambda_0]]
    index += [(f"price of {shocks[i]}", states[j]) for i, j in np.argwhere(free.lambda_1)]
    index += [(f"impact on {states[i]}", shocks[j]) for i, j in np.argwhere(on_Sigma)]
    owners, shared = likelihood.maturities[free.errors.argmax(axis=0)], free.errors.sum(axis=0) > 1
    index += [("error", "all" if many else str(n)) for many, n in zip(shared, owners, strict=True)]

    errors, draws = np.full(len(index), np.nan), []
    if (root := fit.root()) is not None:
        slopes = np.array([reported(x + 1e-6 * step) - reported(x) for step in root.T]) / 1e-6
        errors = np.linalg.norm(slopes, axis=0)
        steps = rng.standard_normal((_N_DRAWS, len(x))) @ root.T
        draws = [in_units(likelihood, x + DRAW_SCALE * step, percent)[0] for step in steps]
    else:
        warn(
            "The likelihood is flat in some direction, so there are no standard errors or "
            "bands. Fix some prices of risk at zero, or lower n_latent.",
            ConvergenceWarning,
        )
    labels = pd.MultiIndex.from_tuples(index, names=["equation", "term"])
    return coefficient_table(labels, reported(x), errors), draws
