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
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.minnesota import Hyperparameters
from .._core.dynamics.posterior import VARPosterior
from .._core.dynamics.predictors import Direct, Iterated, JointPredictor
from .._core.dynamics.var import (
    EQUAL,
    Shrinkage,
    Weighting,
    as_var,
    largest_lag,
    regress_on_lags,
    select_lags,
)
from .._core.errors import RankError, TooFewRowsError
from .._core.linalg.regression import rescaling
from .._core.linalg.spliced import Fit
from .._core.panel.aggregation import spacing
from ..exceptions import CollinearityError, ExplosiveRootWarning, SampleTooShortError


@contextmanager
def explained(
    Z: Floats, names: pd.Index, argument: str, value: Any, h: int = 1, search: bool = False
) -> Iterator[None]:
    """Turn a failed regression on the lags of Z into an error that names the cause.

    ``names`` are those of the variables, and then of any terms.
    """
    try:
        yield
    except TooFewRowsError as error:
        k, steps = Z.shape[1], np.array([spacing(seen) for seen in ~np.isnan(Z.T)])
        if (steps > 1).any():
            raise SampleTooShortError(
                f"{listing(names[:k][steps > 1])} has a value only every {steps.max()} rows, as a "
                "quarterly series does, so no row has its lags. As a target, it works with "
                "FAVAR(target='loadings'), DiffusionIndex, or ARMA by its likelihood. Otherwise "
                "pass it to an extractor, under quarterly=... and not as observed."
            ) from None
        if error.discounted:
            raise SampleTooShortError(
                f"With their weights the rows count as {error.rows}, and {argument}={value!r} in "
                f"{k} variables needs {error.needed}. Raise halflife, or use fewer lags."
            ) from None
        largest = largest_lag(Z, h, spare=(k if search else 1) + len(names) - k)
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
        if error.column >= Z.shape[1]:
            raise CollinearityError(
                f"The term {listing(names[[error.column]])} is an exact linear combination of the "
                "constant, the other terms and the lags. Remove it; of a full set of seasonal "
                "dummies, leave one out."
            ) from None
        raise CollinearityError(
            f"{listing(names[[error.column]])} is an exact linear combination of the other "
            f"variables and the lags ({listing(names)}). Remove a repeated or deterministic "
            "series, or use fewer factors or lags."
        ) from None


def in_levels(shrinkage: Shrinkage) -> bool:
    return isinstance(shrinkage, Hyperparameters) and any(shrinkage.random_walk)


def warn_if_explosive(model: Iterated, names: Sequence[Any], levels: bool = False) -> None:
    """A VAR in levels is meant to have roots near one."""
    if model.radius >= (1.02 if levels else 1):
        warn(
            f"The autoregression of {listing(names)} has an explosive or unit root, so long "
            "forecasts and responses may diverge. Difference trending series, or use fewer lags.",
            ExplosiveRootWarning,
        )


@dataclass(frozen=True)
class Autoregression:
    """How to fit a VAR. ``names`` are as for ``explained``, and ``argument`` gives the lags."""

    names: pd.Index
    argument: str
    lags: int | str
    max_lags: int | None = None
    min_lags: int = 1
    shrinkage: Shrinkage = 0.0
    weighting: Weighting = EQUAL
    design: Design = PLAIN

    def length(self, Z: Floats) -> int:
        """The lags as given, or as a criterion chooses them."""
        if not isinstance(self.lags, str):
            return self.lags
        argument = f"{self.argument}={self.lags!r}, max_{self.argument}"
        with explained(Z, self.names, argument, self.max_lags, search=True):
            rest = self.min_lags, self.weighting, self.design
            return select_lags(Z, self.lags, self.max_lags, 1, *rest)

    def fit(
        self, Z: Floats, direct: bool = False, uncertain: bool = False, lags: int | None = None
    ) -> tuple[Iterated, JointPredictor, VARPosterior | None]:
        """The one-step model; what forecasts; and, if it is ``uncertain``, the posterior.

        The last two have the volatility that the weighting asks for.
        """
        p, design = self.length(Z) if lags is None else lags, self.design
        with explained(Z, self.names, self.argument, p):
            weights = self.weighting.of(Z, p, self.shrinkage, 1, design)
            fit = regress_on_lags(Z, p, 1, self.shrinkage, weights, design)
        model = recent = Iterated.of(as_var(fit.estimate, p), Z, in_levels(self.shrinkage))
        scale = None
        if self.weighting.volatility is not None:
            process = self.weighting.recent(model.process, Z, weights, design.terms)
            recent = replace(model, process=process)
            if direct or uncertain:
                scale = rescaling(model.process.covariance, process.covariance)
        posterior = VARPosterior(fit, p, scale=scale) if uncertain else None
        if not direct:
            return model, recent, posterior
        by_step = NamedDirect(
            recent,
            Z,
            self.lags,
            self.max_lags,
            self.min_lags,
            self.shrinkage,
            self.names,
            self.argument,
            weighting=self.weighting,
            scale=scale,
            design=design,
            uncertain=uncertain,
        )
        return model, by_step, posterior


def fit_autoregression(
    Z: Floats, names: pd.Index, argument: str, lags: int | str, min_lags: int = 1
) -> Iterated:
    """A plain VAR with given lags, or with those that a criterion chooses."""
    return Autoregression(names, argument, lags, None, min_lags).fit(Z)[0]


@dataclass(frozen=True)
class NamedDirect(Direct):
    """Direct regressions are fitted when a step is first asked for, so their errors need names."""

    names: pd.Index = field(default_factory=lambda: pd.Index([]))
    argument: str = "lags"

    def regression(self, h: int) -> tuple[int, Fit]:
        search = isinstance(self.lags, str)
        with explained(self.sample, self.names, self.argument, self.lags, h, search):
            return super().regression(h)


def coefficient_table(index: pd.Index, coef: Floats, std_error: Floats) -> pd.DataFrame:
    """Coefficients with their standard errors and two-sided normal tests of zero."""
    z = coef / np.where(std_error > 0, std_error, np.nan)
    columns = {"coef": coef, "std_error": std_error, "z": z, "p_value": 2 * ndtr(-np.abs(z))}
    return pd.DataFrame(columns, index)


def lag_names(names: Sequence[Any], p: int, first: int = 1) -> list[str]:
    return [f"L{lag}.{name}" for lag in range(first, first + p) for name in names]
