"""What backtests and scores ask of a model: forecasts from an origin, given what was known there.

The model's own ``predict`` defines the answer. Only where no class of the user's is involved is the
forecaster asked directly, which gives every horizon at once.
"""

from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import Calendar
from .._common.pipelines import transform
from .._common.table import Data, Table, numbers_in, take_rows
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.statistics.mixture import Mixture
from ..exceptions import LookAheadWarning
from ..forecasting._inputs.account import Account
from ..forecasting._inputs.front import Front
from ..forecasting._inputs.sample import Context, Visible
from ..forecasting._members import Member, members
from ..forecasting._options.terms import Laid


class FrozenTooLateError(ValueError):
    """A model that is not refitted has seen what it is asked to forecast."""


@dataclass(frozen=True)
class Known:
    """The rows up to an origin, in date order."""

    X: Data
    y: Table | None
    calendar: Calendar | None  # None if the rows have no labels that tell the time
    positions: Ints
    origin: int
    after: Ints  # how long after the last training row each lies
    fresh: bool = False  # whether they are the training rows
    delay: int | None = None  # the longest publication delay, if frozen models are to be checked
    ahead: Floats | None = None  # X in the periods after the origin, for exogenous columns alone

    @property
    def skipped(self) -> int:
        return self.origin - int(self.positions[-1])

    @cached_property
    def index(self) -> pd.Index | None:
        return None if self.calendar is None else self.calendar.labels(self.positions)

    def context(self, member: Member) -> Context:
        return Context(self.index, member.target(self.y), None if member.frozen else self.after)

    def with_placeholders(self, horizon: int, exogenous: set[int]) -> "Known":
        """Rows to call ``predict`` on: copies of the last known one stand for those to come.

        Only the ``exogenous`` columns have their true values there.
        """
        n, ahead = len(self.positions), self.skipped + np.arange(1, horizon + 1)
        kept = np.arange(0 if self.fresh else n)
        rows = np.append(kept, np.full(len(ahead), n - 1))
        positions = np.append(self.positions[kept], self.positions[-1] + ahead)
        X, y = take_rows(self.X, rows), self.y and self.y.take(rows)
        if isinstance(X, pd.DataFrame):
            X.index = self.calendar.labels(positions) if self.calendar else pd.RangeIndex(len(X))
        for j in exogenous:
            column = numbers_in(X).values[:, j].copy()
            column[len(kept) :] = np.nan
            if self.ahead is not None:
                column[-horizon:] = self.ahead[:horizon, j]
            X = _with_column(X, j, column)
        if y is not None:
            y.values[len(kept) :] = np.nan
        after = np.append(self.after[kept], self.after[-1] + ahead)
        return replace(self, X=X, y=y, positions=positions, after=after)


def _with_column(X: Data, j: int, column: Floats) -> Data:
    if isinstance(X, pd.DataFrame):
        X = X.copy()
        X.isetitem(j, column)
    else:
        X = X.astype(object if X.dtype == object else float)
        X[:, j] = column
    return X


def briefed_predict(model: Any, X: Data, contexts: list[Context]) -> tuple[Floats, list[Visible]]:
    """``model.predict(X)``, with each member told of the rows what its transformers may lose.

    Also returns what each member saw. The model must be the caller's own copy.
    """
    with ExitStack() as stack:
        seen = [
            stack.enter_context(member.forecaster.__skfavar_briefed__(context))
            for member, context in zip(members(model), contexts, strict=True)
        ]
        forecasts = np.asarray(model.predict(deepcopy(X)), dtype=float)
    visible = [
        own[-1] if own and len(own[-1].rows) == len(X) else _visible(member, X, context)
        for member, context, own in zip(members(model), contexts, seen, strict=True)
    ]
    return forecasts.reshape(len(X), -1), visible


def _visible(member: Member, X: Data, context: Context) -> Visible:
    steps = list(member.steps)
    return member.fitted.visible(transform(steps, X), context, Front(steps, X))


def target_order(member: Member, y: Table | None) -> Ints | slice:
    """For each column of y, the column of the forecasts."""
    return slice(None) if y is None else np.argsort(member.fitted.sample.target_columns(y))


def own_targets(member: Member, X: Data, visible: Visible) -> Floats:
    """What the forecaster forecasts in the rows of X, with the values that a step masked."""
    sample, account = member.fitted.sample, Account(list(member.steps), X, slice(0))
    columns = account.output.table.values.copy()
    for j, source in enumerate(account.output.sources):
        if source.linear:
            whole = source.offset + source.slope * account.panel.values[:, source.series]
            columns[:, j] = np.where(np.isnan(whole), columns[:, j], whole)
    actual = sample.variables_of(columns)[:, sample.targets]
    return np.where(np.isnan(actual), visible.values[np.ix_(visible.rows, sample.targets)], actual)


def _check_frozen(member: Member, visible: Visible, origin: int, delay: int | None) -> None:
    if not member.frozen or delay is None:
        return
    if visible.end > origin - delay:
        raise FrozenTooLateError(
            f"A frozen {type(member.forecaster).__name__} was already fitted on "
            f"{visible.end - origin + delay} periods that are not known at an origin, so it has "
            "seen their future. Pass it without FrozenEstimator, or fit it on earlier rows."
        )
    if visible.basis != "known":
        warn(
            "A frozen forecaster was already fitted on rows that cannot be placed among these, so "
            "it may have seen their future. Give the rows dates.",
            LookAheadWarning,
        )


def _up_to_origin(member: Member, known: Known, steps: Ints) -> tuple[Floats, int, Laid]:
    """The forecaster's variables, the row of the origin, and the terms up to the last step."""
    sample, first = member.fitted.sample, 0
    if known.fresh and not member.frozen:
        values = sample.values
        origin = len(values) - 1 + known.skipped
    else:
        visible = _visible(member, known.X, known.context(member))
        values, origin = visible.values, int(visible.rows[-1]) + known.skipped
        first = visible.end - sample.end
        _check_frozen(member, visible, origin, known.delay)
    missing = max(origin + 1 - len(values), 0)
    values = np.concatenate([values, np.full((missing, values.shape[1]), np.nan)])
    laid = member.fitted.terms.laid(values, sample.calendar, first, int(steps.max()))
    return values, origin, laid.with_panel(origin + 1, known.ahead)


def _directly(member: Member, known: Known, steps: Ints) -> Floats:
    values, origin, laid = _up_to_origin(member, known, steps)
    return member.fitted.forecast(values, np.array([origin]), steps, laid)[0]


def _by_predict(model: Any, inside: list[Member], known: Known, horizon: int) -> Floats:
    for member in inside:
        member.set_horizon(horizon)
    fresh = known.fresh and not any(member.frozen for member in inside)
    exogenous = {column.series for member in inside for column in member.fitted.terms.columns}
    rows = replace(known, fresh=fresh).with_placeholders(horizon, exogenous)
    forecasts, seen = briefed_predict(model, rows.X, [rows.context(member) for member in inside])
    for member, visible in zip(inside, seen, strict=True):
        _check_frozen(member, visible, int(visible.rows[-1]) - horizon, known.delay)
    return forecasts[-1]


def forecast_from(model: Any, known: Known, steps: Ints) -> Floats:
    """Forecasts (n_steps, n_targets) of a fitted model that is the caller's own copy."""
    inside = members(model)
    if all(member.bare for member in inside):
        paths = [m.weight * _directly(m, known, steps)[:, target_order(m, known.y)] for m in inside]
        return np.sum(paths, axis=0)
    order = target_order(inside[0], known.y)
    return np.array([_by_predict(model, inside, known, int(h)) for h in steps])[:, order]


def distribution_from(model: Any, known: Known, steps: Ints) -> Mixture:
    """Their predictive distribution, for a model whose members' forecasts are their own."""
    inside, parts = members(model), []
    for member in inside:
        values, origin, laid = _up_to_origin(member, known, steps)
        whole = member.fitted.distribution(values[: origin + 1], int(steps.max()), laid)
        parts.append(whole.at(steps - 1).at(slice(None), target_order(member, known.y)))
    return Mixture.pooled(parts, [member.weight for member in inside])
