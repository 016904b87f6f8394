"""Least-squares autoregressions, with errors and warnings in the user's terms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._common.names import listing
from .._common.warn import warn
from .._core.arrays import Floats
from .._core.dynamics.predictors import Direct, Iterated, JointPredictor
from .._core.dynamics.var import EQUAL, Weighting, fit_var, largest_lag, select_lags
from .._core.errors import RankError, TooFewRowsError
from .._core.linalg.regression import Regression, rescaling
from .._core.panel.aggregation import spacing
from ..exceptions import CollinearityError, ExplosiveRootWarning, SampleTooShortError


@contextmanager
def explained(
    Z: Floats, names: pd.Index, argument: str, value: Any, h: int = 1, search: bool = False
) -> Iterator[None]:
    """Turn a failed regression on the lags of Z into an error that names the cause."""
    try:
        yield
    except TooFewRowsError as error:
        k, steps = Z.shape[1], np.array([spacing(seen) for seen in ~np.isnan(Z.T)])
        if (steps > 1).any():
            raise SampleTooShortError(
                f"{listing(names[steps > 1])} has a value only every {steps.max()} rows, as a "
                "quarterly series does, so no row has its lags. As a target, it works with "
                "FAVAR(target='loadings'), DiffusionIndex, or ARMA by its likelihood. Otherwise "
                "pass it to an extractor, under quarterly=... and not as observed."
            ) from None
        if error.discounted:
            raise SampleTooShortError(
                f"With their weights the rows count as {error.rows}, and {argument}={value!r} in "
                f"{k} variables needs {error.needed}. Raise halflife, or use fewer lags."
            ) from None
        largest = largest_lag(Z, h, spare=k if search else 1)
        ahead = f", {h} steps ahead," if h > 1 else ""
        gaps = " Rows next to gaps do not count." if np.isnan(Z).any() else ""
        remedy = (
            f"The largest feasible lag is {largest}."
            if largest
            else "No lag is feasible: use fewer variables or more rows."
        )
        raise SampleTooShortError(
            f"The sample is too short for {argument}={value!r}: {k} variables{ahead} need "
            f"{error.needed} usable rows, and there are {error.rows}.{gaps} {remedy}"
        ) from None
    except RankError as error:
        raise CollinearityError(
            f"{listing(names[[error.column]])} is an exact linear combination of the other "
            f"variables and the lags ({listing(names)}). Remove a repeated or deterministic "
            "series, or use fewer factors or lags."
        ) from None


def warn_if_explosive(model: Iterated, names: Sequence[Any]) -> None:
    if model.radius >= 1:
        warn(
            f"The autoregression of {listing(names)} has an explosive or unit root, so long "
            "forecasts and responses may diverge. Difference trending series, or use fewer lags.",
            ExplosiveRootWarning,
        )


def fit_autoregression(
    Z: Floats,
    names: pd.Index,
    argument: str,
    lags: int | str,
    max_lags: int | None = None,
    min_lags: int = 1,
    shrinkage: float = 0.0,
    weighting: Weighting = EQUAL,
) -> Iterated:
    """A VAR with given lags, or with those that a criterion chooses."""
    if isinstance(lags, str):
        with explained(Z, names, f"{argument}={lags!r}, max_{argument}", max_lags, search=True):
            lags = select_lags(Z, lags, max_lags, 1, min_lags, weighting)
    with explained(Z, names, argument, lags):
        return Iterated.of(fit_var(Z, lags, shrinkage, weighting), Z)


@dataclass(frozen=True)
class NamedDirect(Direct):
    """Direct regressions are fitted when a step is first asked for, so their errors need names."""

    names: pd.Index = field(default_factory=lambda: pd.Index([]))
    argument: str = "lags"

    def regression(self, h: int) -> tuple[int, Regression]:
        search = isinstance(self.lags, str)
        with explained(self.sample, self.names, self.argument, self.lags, h, search):
            return super().regression(h)


def predictor_of(
    model: Iterated,
    Z: Floats,
    direct: NamedDirect | None,
    weighting: Weighting,
    shrinkage: float = 0.0,
) -> JointPredictor:
    """What forecasts a fitted autoregression, with the volatility that ``weighting`` asks for."""
    if weighting.volatility is None:
        return direct or model
    process = model.process
    recent = weighting.recent(process, Z, weighting.of(Z, process.order[0], shrinkage))
    model = replace(model, process=recent)
    if direct is None:
        return model
    return replace(direct, one_step=model, scale=rescaling(process.covariance, recent.covariance))


def coefficient_table(index: pd.Index, coef: Floats, std_error: Floats) -> pd.DataFrame:
    """Coefficients with their standard errors and two-sided normal tests of zero."""
    z = coef / np.where(std_error > 0, std_error, np.nan)
    columns = {"coef": coef, "std_error": std_error, "z": z, "p_value": 2 * ndtr(-np.abs(z))}
    return pd.DataFrame(columns, index)


def lag_names(names: Sequence[Any], p: int, first: int = 1) -> list[str]:
    return [f"L{lag}.{name}" for lag in range(first, first + p) for name in names]
