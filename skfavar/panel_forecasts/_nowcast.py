"""The unpublished periods of one series, from every value of a ragged panel."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import RandomState, check_integer, seed_sequence
from .._common.calendar import describe
from .._common.estimate import Estimate, StoredDraws
from .._common.names import listing, locate_one
from .._common.table import Data
from .._common.warn import gather_warnings, warn_of_each
from .._core.arrays import Floats, Ints, complete_rows
from .._core.panel.aggregation import spacing
from .._core.statistics.mixture import Mixture
from .._core.threads import one_thread
from ..system._reduced import Reduction, Training
from ._levels import Levels
from ._parts import Part, check_room, parts_of, pool

_EDGE = 24  # rows; the values of a longer run without factors are used from there on
_HISTORY = 40  # periods of the target


@dataclass(frozen=True)
class MixtureDraws(StoredDraws):
    """Bands come from the distribution itself; the draws serve ``apply``."""

    mixture: Mixture

    def quantiles(self, q: list[float], columns: Ints, n_rows: int) -> Floats:
        return np.array([self.mixture.at(slice(None), columns).quantile(one) for one in q])


def _withholding(part: Part, target: int, last: int) -> Part:
    """Turn the values that a two-step model's factors pass over into conditions.

    They are those of the last rows that are too sparse for factors, and with own lags those that
    other slow series have published since the target's last, in row ``last``.
    """
    own = part.reduction
    if own.state_space is not None:
        return part
    latent, others = own.observed < 0, ~np.isin(np.arange(len(own.series)), own.observed)
    dark = ~complete_rows(own.factors[-_EDGE:, latent])
    start = len(own.panel) - int(np.logical_and.accumulate(dark[::-1]).sum())
    first = np.where(own.steps == 1, start, last + 1 if part.own_lags else len(own.panel))
    fitted = own.as_fitted.panel
    others &= (np.fmax.reduce(fitted) > np.fmin.reduce(fitted)) & ~np.isnan(own.system.loadings.r2)
    others &= own.system.loadings.r2 < 1 - 1e-9  # a copy of an observed series says nothing new
    rows = np.arange(len(own.panel))[:, None]
    held = (rows >= np.maximum(first, len(own.panel) - _EDGE)) & others & ~np.isnan(own.panel)
    held[:, target] &= own.steps[target] == 1
    if not held.any():
        return part
    reduction = replace(
        own,
        panel=np.where(held, np.nan, own.panel),
        factors=np.where((rows >= start) & latent, np.nan, own.factors),
        training=own.training or Training(0, own.panel, own.factors, own.terms),
        given=own.data,
        withheld=np.where(held, own.panel, np.nan),
    )
    return replace(part, reduction=reduction)


def _first_withheld(reduction: Reduction) -> int:
    if reduction.withheld is None:
        return len(reduction.panel)
    return int((~np.isnan(reduction.withheld)).any(axis=1).argmax())


@dataclass(frozen=True)
class Edge:
    """A fitted model at the end of a panel, for one target."""

    parts: list[Part]
    target: int
    published: Ints  # the rows in which it has a value
    step: int  # rows in one of its periods

    @classmethod
    def of(cls, model: Any, X: Data, target: Any, n_draws: int, exogenous: Data = None) -> "Edge":
        parts = parts_of(model, X, n_draws, exogenous)
        reduction = parts[0].reduction
        j = locate_one(target, reduction.series, "target")
        seen = ~np.isnan(reduction.data[:, j])
        if not seen.any():
            raise ValueError(f"The target {listing([target])} has no value in X or in training.")
        step = max(spacing(seen), *(int(part.reduction.steps[j]) for part in parts))
        published = np.flatnonzero(seen)
        return cls([_withholding(part, j, published[-1]) for part in parts], j, published, step)

    @property
    def reduction(self) -> Reduction:
        return self.parts[0].reduction

    def solve(self, rows: Ints, n_draws: int, rng: np.random.Generator) -> tuple[Mixture, Floats]:
        """The target's distribution in some later rows (n, 1), and draws of it."""
        reduction, (T, N) = self.reduction, self.reduction.panel.shape
        start = min(int(rows[0]), *(_first_withheld(part.reduction) for part in self.parts))
        steps = max(int(rows[-1]) + 1 - T, 1)
        recent = np.pad(reduction.data, ((2, 0), (0, 0)), constant_values=np.nan)
        levels = Levels(np.ones(N, dtype=int), recent, T - start, np.zeros(N, dtype=int), {})
        check_room(reduction, levels, steps, n_draws)
        mixture, draws = pool(self.parts, levels, np.full((steps, N), np.nan), True, n_draws, rng)
        mixture = mixture.at(rows - start).at(slice(None), [self.target])
        if np.isnan(mixture.mean).any():
            raise ValueError(
                f"The target {listing(reduction.series[[self.target]])} had too few values in "
                "training to be nowcast."
            )
        return mixture, draws[rng.permutation(n_draws)][:, rows - start][..., [self.target]]


def nowcast(
    model: Any,
    X: Data,
    target: Any,
    steps: int = 0,
    *,
    n_draws: int = 1000,
    random_state: RandomState = None,
    exogenous: Data = None,
) -> Estimate:
    """Estimate the periods of one series that are not published yet, with bands.

    It uses every value of X, however ragged the edge. A two-step model takes its factors from the
    rows that have enough series, and is then conditioned on the values in the later ones.

    Parameters
    ----------
    model : fitted estimator
        Any that :func:`forecast_panel` takes.
    X : DataFrame or array
        Today's panel, or its last rows. The parameters stay as they were fitted.
    target : name
        A series of X, quarterly or not.
    steps : int, default=0
        Periods of the target to add after the one that holds the last row of X.
    n_draws : int, default=1000
        Simulated paths, which ``apply`` uses.
    random_state : int or Generator, optional
    exogenous : DataFrame, optional
        The future of the model's ``exogenous`` columns, as for ``forecast``.

    Returns
    -------
    Estimate
        One column in the units of X, and a row for each period after the target's last published
        one. A quarter is dated by its last month.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X.loc[:"1976-08"]
    >>> X["GDP"] = X["INDPRO"].rolling(3).sum().where(X.index.month % 3 == 0)
    >>> model = sf.default_forecaster(quarterly={"GDP": "sum"}).fit(X)
    >>> nowcast(model, X, "GDP", steps=1).point.index.strftime("%Y-%m").tolist()
    ['1976-09', '1976-12']
    """
    check_integer("steps", steps, minimum=0)
    check_integer("n_draws", n_draws)
    with gather_warnings() as doubts, one_thread():  # members repeat each other's
        edge = Edge.of(model, X, target, n_draws, exogenous)
        reduction, last = edge.reduction, int(edge.published[-1])
        n = -(-(len(reduction.panel) - 1 - last) // edge.step) + steps
        if not n:
            raise ValueError(
                f"{listing([target])} is published up to the last row of X, "
                f"{describe(reduction.dates[-1])}. Pass steps=1 for the period after it."
            )
        rows = last + edge.step * np.arange(1, n + 1)
        mixture, draws = edge.solve(
            rows, n_draws, np.random.default_rng(seed_sequence(random_state))
        )
    warn_of_each(doubts)

    def table(values: Floats, rows: Ints) -> pd.DataFrame:
        dates = reduction.calendar.labels(rows)
        return pd.DataFrame(values, dates.rename(dates.name or "date"), names)

    names, past = reduction.series[[edge.target]], edge.published[-_HISTORY:]
    history = table(reduction.data[past, edge.target], past)
    uncertainty = MixtureDraws(draws, mixture)
    return Estimate(table(mixture.mean, rows), uncertainty, "forecast", "Nowcast", {}, history)
