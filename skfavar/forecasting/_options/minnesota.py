"""The prior of a Bayesian VAR, as the user states it."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from ..._common.arguments import check_integer, check_number
from ..._common.names import locate
from ..._core.dynamics.minnesota import NAMES, Hyperparameters


class Minnesota(BaseEstimator):
    """The conjugate prior of Giannone, Lenza and Primiceri (2015), for ``FAVAR(shrinkage=...)``.

    Lag s of variable j in equation i has the prior standard deviation
    ``tightness * sigma_i / (s ** (decay / 2) * sigma_j)``, where sigma is that of an innovation.
    Each "auto" is set to the mode of the marginal likelihood times the authors' hyperprior. Given
    those numbers the posterior is known exactly, and bands are drawn from it.

    Parameters
    ----------
    tightness : float or "auto", default="auto"
        Smaller is tighter; 0.2 is customary.
    random_walk : bool or list of names, default=False
        The VAR variables that are in levels, or True for all. Their own first lag is centred on
        one. Every other coefficient is centred on zero.
    sum_of_coefficients : float, "auto" or None, default="auto"
        How loosely each series in levels is held to a unit root of its own. None leaves this prior
        out, as does a model without such series.
    single_unit_root : float, "auto" or None, default="auto"
        The same for the prior that the variables stay where they started together, which allows
        for cointegration.
    decay : float, default=2
        How fast the prior variance falls with the lag.
    n_draws : int, default=1000
        The posterior draws that :func:`identify` takes.
    random_state : int, default=0
        The seed of those, and of the draws behind ``forecast_interval``.

    Examples
    --------
    >>> import skfavar as sf
    >>> levels = np.log(sf.make_macro_panel(random_state=0).data[["INDPRO", "CPIAUCSL"]])
    >>> model = sf.FAVAR(lags=13, shrinkage=Minnesota(random_walk=True)).fit(levels)
    >>> 0 < model.shrinkage_.tightness < 5
    True
    """

    def __init__(
        self,
        tightness: float | Literal["auto"] = "auto",
        *,
        random_walk: Any = False,
        sum_of_coefficients: float | Literal["auto"] | None = "auto",
        single_unit_root: float | Literal["auto"] | None = "auto",
        decay: float = 2,
        n_draws: int = 1000,
        random_state: int = 0,
    ) -> None:
        self.tightness = tightness
        self.random_walk = random_walk
        self.sum_of_coefficients = sum_of_coefficients
        self.single_unit_root = single_unit_root
        self.decay = decay
        self.n_draws = n_draws
        self.random_state = random_state


def read_shrinkage(value: Any) -> float | Minnesota:
    if isinstance(value, Minnesota):
        return value
    if isinstance(value, str) and value == "auto":
        return Minnesota()
    if isinstance(value, str | type):
        raise ValueError(f"shrinkage must be a number, 'auto' or a Minnesota(); got {value!r}.")
    return check_number("shrinkage", 0 if value is None else value, 0)


def hyperparameters(prior: Minnesota, variables: pd.Index) -> Hyperparameters:
    check_integer("n_draws", prior.n_draws, minimum=2)
    check_integer("random_state", prior.random_state, minimum=0)
    walks = np.zeros(len(variables), dtype=bool)
    if isinstance(prior.random_walk, bool | np.bool_):
        walks[:] = prior.random_walk
    else:
        walks[locate(prior.random_walk, variables, "random_walk", "VAR variables")] = True
    values = []
    for name in NAMES:
        value, is_dummy = getattr(prior, name), name != "tightness"
        if isinstance(value, str) and value == "auto":
            values.append(np.inf if is_dummy and not walks.any() else np.nan)
        elif value is None and is_dummy:
            values.append(np.inf)
        elif is_dummy and not walks.any():
            raise ValueError(f"{name} is a prior for series in levels. Name them in random_walk.")
        else:
            values.append(check_number(name, value, 1e-8))
    return Hyperparameters(
        tuple(values), check_number("decay", prior.decay, 0), tuple(walks.tolist())
    )


def settled(prior: Minnesota, chosen: Hyperparameters) -> Minnesota:
    """The same prior with the numbers that were chosen."""
    numbers = (None if np.isinf(value) else value for value in chosen.values)
    return clone(prior).set_params(**dict(zip(NAMES, numbers, strict=True)))
