"""Checks that an estimator keeps the promises on which backtests and scores rest."""

import io
import pickle
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from .._common.calendar import describe, is_dated
from .._common.pipelines import flatten
from .._common.table import Data
from .._common.warn import gather_warnings
from ..datasets import make_macro_panel
from ..forecasting._members import members

_HELD_OUT = 24


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def _same(one: Data, other: Data) -> bool:
    a, b = np.asarray(one, dtype=float), np.asarray(other, dtype=float)
    size = np.abs(a[np.isfinite(a)]).max(initial=0)
    return a.shape == b.shape and np.allclose(a, b, 1e-7, 1e-9 * size, equal_nan=True)


def _through_pickle(model: Any) -> Any:
    """Classes and functions stay behind, so that those of a notebook or a test pass too."""
    kept: list[Any] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            named = isinstance(value, FunctionType) and "<" not in value.__qualname__
            if not (named or isinstance(value, type)):
                return None
            kept.append(value)
            return len(kept) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return kept[position]

    Pickler(file := io.BytesIO()).dump(model)
    return Unpickler(io.BytesIO(file.getvalue())).load()


@dataclass(frozen=True)
class _Trial:
    """An estimator, fitted on all but the last rows of a panel."""

    estimator: Any
    method: str
    X: pd.DataFrame
    y: Data
    lag: int  # how many rows before its own the last one lies that an output may read

    @property
    def n(self) -> int:
        return len(self.X) - _HELD_OUT

    def fit(self, X: pd.DataFrame, y: Data, model: Any = None) -> Any:
        model = clone(self.estimator) if model is None else model
        _require(model.fit(X, y) is model, "fit must return self")
        return model

    def output(self, model: Any, X: pd.DataFrame) -> Data:
        return getattr(model, self.method)(X.copy())

    @property
    def training(self) -> tuple[pd.DataFrame, Data]:
        return self.X.iloc[: self.n].copy(), self.y.iloc[: self.n].copy()

    @cached_property
    def _fitted(self) -> Any:
        return self.fit(*self.training)

    @property
    def model(self) -> Any:
        return deepcopy(self._fitted)

    @cached_property
    def expected(self) -> Data:
        return self.output(self.model, self.X)


def _clone(trial: _Trial) -> None:
    try:
        trial.output(clone(trial.estimator), trial.X)
    except NotFittedError:
        pass
    else:
        raise AssertionError(f"before fit, {trial.method} must raise NotFittedError")
    X, y = trial.training
    model = clone(trial.estimator)
    before = {name: repr(value) for name, value in model.get_params().items()}
    trial.fit(X, y, model)
    changed = [name for name, value in model.get_params().items() if repr(value) != before[name]]
    _require(not changed, f"fit changes the arguments {changed}")
    getattr(model, trial.method)(whole := trial.X.copy())
    intact = all(map(_same, (X, y, whole), (*trial.training, trial.X)))
    _require(intact, f"fit or {trial.method} changes its input")
    _require(
        _same(trial.output(model, trial.X), trial.expected),
        f"a clone, or a second call of {trial.method}, gives other values",
    )
    model = trial.fit(trial.X.iloc[_HELD_OUT:], trial.y.iloc[_HELD_OUT:])
    _require(
        _same(trial.output(trial.fit(X, y, model), trial.X), trial.expected),
        "a fit depends on the one before it, which may have seen the future",
    )


def _look_ahead(trial: _Trial) -> None:
    X, rng = trial.X, np.random.default_rng(0)
    for first in (0, trial.n):
        whole = trial.output(trial.model, X.iloc[first:])
        for known in trial.n + np.array([0, 1, 2, _HELD_OUT // 2, _HELD_OUT - 1]):
            changed = X.copy()
            changed.iloc[known:] += rng.standard_normal(X.iloc[known:].shape) * X.std().to_numpy()
            for other in (changed.iloc[first:], changed.iloc[first : known + trial.lag]):
                if n := min(known + trial.lag - first, len(other)):
                    _require(
                        _same(trial.output(trial.model, other)[:n], whole[:n]),
                        f"what {trial.method} gives up to {describe(other.index[n - 1])} depends "
                        f"on the rows from {describe(X.index[known])} on",
                    )


def _dates(trial: _Trial) -> None:
    X, y, n = trial.X.copy(), trial.y.copy(), trial.n
    labels = getattr(trial.expected, "index", None)
    _require(X.index.equals(labels), f"{trial.method} must keep the index of X")
    order = np.random.default_rng(0).permutation(n)
    _require(
        _same(trial.output(trial.fit(X.iloc[:n], y.iloc[order]), X), trial.expected),
        "fit matches y to X by position, and not by date",
    )
    index = X.index
    X.index = y.index = (
        index.to_timestamp() if hasattr(index, "to_timestamp") else index.to_period()
    )
    _require(
        _same(trial.output(trial.fit(X.iloc[:n], y.iloc[:n]), X), trial.expected),
        "a PeriodIndex and a DatetimeIndex give different values",
    )


def _path(trial: _Trial) -> None:
    path, later = flatten(trial.model)[-1].forecast(trial.lag), trial.X.iloc[trial.n :]
    _require(
        _same(np.asarray(path)[-1], np.asarray(trial.output(trial.model, later))[trial.lag - 1]),
        "forecast(horizon) does not end in what predict gives for that date",
    )
    empty = later.copy()
    empty.iloc[:3] = np.nan
    _require(
        _same(trial.output(trial.model, later.iloc[3:]), trial.output(trial.model, empty)[3:]),
        "periods that X skips do not count as gaps",
    )


def _gaps(trial: _Trial) -> None:
    rng = np.random.default_rng(0)
    gaps = rng.random(trial.X.shape) < 0.1 / max(trial.X.shape[1], 5)
    gaps[[trial.n // 2, trial.n + 5]] = True
    gaps[:7, 0] = gaps[trial.n - 1, -1] = gaps[-1, 1::2] = True
    X, y = trial.X.mask(gaps), trial.y.astype(float)
    y.iloc[[trial.n // 2, trial.n // 3]] = np.nan
    found = np.asarray(trial.output(trial.fit(X.iloc[: trial.n], y.iloc[: trial.n]), X))
    rows = slice(None) if trial.lag else X.notna().sum(axis=1) == trial.X.notna().sum(axis=1)
    _require(
        (np.isfinite(found) | np.isnan(np.asarray(trial.expected)))[rows].all(),
        f"{trial.method} gives values that are not finite",
    )


def _pickle(trial: _Trial) -> None:
    _require(
        _same(trial.output(_through_pickle(trial.model), trial.X), trial.expected),
        "it gives other values once it has been stored and opened",
    )


def _both(trial: _Trial) -> None:
    X, y = trial.training
    _require(
        _same(clone(trial.estimator).fit_transform(X, y), trial.expected[: trial.n]),
        "it differs from fit and then transform",
    )


def _prepared(estimator: Any, X: Data, y: Data) -> tuple[Any, pd.DataFrame, Data]:
    if isinstance(estimator, type):
        raise TypeError(f"estimator must be an instance, such as {estimator.__name__}().")
    X = make_macro_panel(160, random_state=0).X.iloc[:, ::6] if X is None else X
    if not (isinstance(X, pd.DataFrame) and is_dated(X.index) and len(X) >= 3 * _HELD_OUT):
        raise ValueError(f"X must be a DataFrame with dates, and at least {3 * _HELD_OUT} rows.")
    y = X.iloc[:, 0] if y is None else y
    if not (isinstance(y, pd.Series | pd.DataFrame) and y.index.equals(X.index)):
        raise ValueError("y must be a Series or a DataFrame with the index of X.")
    estimator = clone(estimator)
    for name, value in estimator.get_params().items():
        if name.split("__")[-1] == "random_state" and value is None:
            estimator.set_params(**{name: 0})
    return estimator, X.astype(float).sort_index(), y.sort_index()


def _run(trial: _Trial, checks: list[tuple[str, Callable[[_Trial], None]]]) -> None:
    for name, check in checks:
        try:
            with gather_warnings():
                check(trial)
        except Exception as error:
            cause = f"{error}." if isinstance(error, AssertionError) else repr(error)
            kind = type(trial.estimator).__name__
            raise AssertionError(f"{kind} fails the {name} check: {cause}") from error


_CHECKS = [
    ("clone", _clone),
    ("look-ahead", _look_ahead),
    ("dates", _dates),
    ("gaps", _gaps),
    ("pickle", _pickle),
]


def check_forecaster(estimator: Any, X: Data = None, y: Data = None) -> None:
    """Check that a forecaster keeps the contract, as scikit-learn's ``check_estimator`` does.

    No forecast may depend on a row after its origin, or on an earlier fit. Rows are placed by
    their dates, gaps give finite forecasts, and clones and pickles give the same ones. This is
    tried at the estimator's horizon and two periods beyond it. Data that the estimator gets
    from elsewhere than ``X`` and ``y`` are beyond the checks.

    Parameters
    ----------
    estimator : Forecaster, or a pipeline that ends in one
        It is cloned, and a ``random_state`` of None is set to zero.
    X : DataFrame with dates, optional
        By default, every sixth series of :func:`make_macro_panel`. Pass a panel if the estimator
        names its series.
    y : Series or DataFrame, optional
        By default, the first column of X.

    Raises
    ------
    AssertionError
        It names the first check that fails, and why.

    Examples
    --------
    >>> import skfavar as sf
    >>> sf.check_forecaster(sf.FAVAR(lags=2))
    """
    estimator, X, y = _prepared(estimator, X, y)
    members(estimator, "estimator", fitted=False)
    horizons = {k: h for k, h in estimator.get_params().items() if k.split("__")[-1] == "horizon"}
    depth = min((name.count("__") for name in horizons), default=0)  # a Combination has the say
    horizons = {name: h for name, h in horizons.items() if name.count("__") == depth}
    if len(horizons) != 1:
        raise AssertionError(
            f"{type(estimator).__name__} must have one argument horizon, which searches and "
            f"backtests set; it has {len(horizons)}."
        )
    ((name, horizon),) = horizons.items()
    for lag in (horizon, horizon + 2):
        trial = _Trial(clone(estimator).set_params(**{name: lag}), "predict", X, y, lag)
        _run(trial, [*_CHECKS, ("dates", _path)])


def check_extractor(estimator: Any, X: Data = None, y: Data = None) -> None:
    """Check that a transformer is safe in front of a forecaster.

    No output may depend on a later row, or on an earlier fit. Rows keep their dates, a gap spoils
    no other row than its own, and clones and pickles give the same output.

    Parameters
    ----------
    estimator : Extractor, or any transformer that returns a DataFrame
        It is cloned, and a ``random_state`` of None is set to zero.
    X : DataFrame with dates, optional
        By default, every sixth series of :func:`make_macro_panel`.
    y : Series or DataFrame, optional
        Passed to ``fit``. By default, the first column of X.

    Raises
    ------
    AssertionError
        It names the first check that fails, and why.

    Examples
    --------
    >>> import skfavar as sf
    >>> sf.check_extractor(sf.PrincipalFactors(2))
    """
    estimator, X, y = _prepared(estimator, X, y)
    _run(_Trial(estimator, "transform", X, y, 0), [*_CHECKS, ("fit_transform", _both)])
