"""A weighted average of forecasters."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common.arguments import check_integer, check_number
from .._common.estimator import all_or_nothing
from .._common.frames import as_pandas
from .._common.names import listing
from .._common.pipelines import stock
from .._common.table import Data
from .._common.warn import gather_warnings, warn_of_each
from .._core.arrays import Floats
from .._core.statistics.mixture import Mixture
from ..forecasting._members import Member, Pool, members
from ..forecasting._options.terms import refuse_unwanted


@stock
class Combination(Pool):
    """A weighted average of forecasters, which works wherever one of them does.

    Its predictive distribution is the linear pool: a path comes from one member, chosen with the
    member's weight. So bands are wider where members disagree, and need not be symmetric. Under
    the conditions of :func:`forecast_panel` each member meets them, and keeps its weight.

    Without ``y``, members that give each target a model of its own get all of X as their targets.

    Parameters
    ----------
    forecasters : list of (name, model)
        Forecasters, or pipelines and searches that end in one. A search reaches their arguments
        as ``name__argument``, and may replace a member, or leave it out with "drop".
    weights : sequence of floats, optional
        One for each, in any units; equal by default.
    horizon : int, default=1
        How far ahead ``predict`` forecasts. Members take it from here.

    Attributes
    ----------
    forecasters_ : Bunch
        The fitted members, by name.
    weights_ : Series
        Theirs, which sum to one.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> model = Combination([("var", sf.FAVAR(2)), ("walk", sf.Naive())], weights=[3, 1])
    >>> model.fit(X, X["FEDFUNDS"]).forecast_interval(6).lower.shape
    (6,)
    """

    _needs_y = False

    def __init__(
        self,
        forecasters: Sequence[tuple[str, Any]],
        *,
        weights: Sequence[float] | None = None,
        horizon: int = 1,
    ) -> None:
        self.forecasters = forecasters
        self.weights = weights
        self.horizon = horizon

    def _named(self) -> dict[str, Any]:
        """Empty if the argument is malformed: scikit-learn leaves all checks to ``fit``."""
        try:
            return dict(self.forecasters)
        except (TypeError, ValueError):
            return {}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments, as in scikit-learn.

        Parameters
        ----------
        deep : bool, default=True
            Also each member by its name, and its arguments as ``name__argument``.

        Returns
        -------
        dict
        """
        params = super().get_params(deep=False)
        for name, model in self._named().items() if deep else ():
            inner = model.get_params() if hasattr(model, "get_params") else {}
            params |= {name: model} | {f"{name}__{key}": value for key, value in inner.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change arguments, as in scikit-learn.

        Parameters
        ----------
        **params : dict
            Any of those of ``get_params``.

        Returns
        -------
        self
        """
        self.forecasters = params.pop("forecasters", self.forecasters)
        if set(params) & set(self._named()):
            self.forecasters = [(name, params.pop(name, m)) for name, m in self._named().items()]
        super().set_params(**params)
        return self

    def __skfavar_members__(self, fitted: bool) -> list[tuple[str, Any, float]]:
        if fitted:
            check_is_fitted(self)
            return [(name, self.forecasters_[name], w) for name, w in self.weights_.items()]
        named, taken = self._named(), self.get_params(deep=False)
        sound = all(isinstance(name, str) and "__" not in name for name in named)
        listed = isinstance(self.forecasters, list | tuple) and len(self.forecasters) == len(named)
        if not (named and sound and listed) or set(named) & set(taken):
            raise ValueError(
                "forecasters must be a list of names and models, such as [('ar', ARMA())]. Names "
                f"must differ, hold no '__' and be none of {listing(taken)}."
            )
        given = [1] * len(named) if self.weights is None else self.weights
        if isinstance(given, dict | str) or np.shape(given) != (len(named),):
            raise ValueError(f"weights must list {len(named)} numbers; got {given!r}.")
        if isinstance(given, pd.Series) and set(given.index) == set(named):
            given = given[list(named)]
        weights = [check_number("weights", w, 0) for w in given]
        kept = [
            (*m, w) for m, w in zip(named.items(), weights, strict=True) if w and m[1] != "drop"
        ]
        if not kept:
            raise ValueError("Every member is dropped or has no weight.")
        return [(name, model, w / sum(w for *_, w in kept)) for name, model, w in kept]

    def _fit_member(self, name: str, model: Any, X: Data, y: Data) -> Any:
        model = deepcopy(clone(model))  # a clone shares its frozen parts
        inside = members(model, f"The member {name!r}", fitted=False)
        for member in inside:
            if member.horizon not in (1, self.horizon):
                raise ValueError(
                    f"The member {name!r} has horizon={member.horizon}, and the Combination "
                    f"horizon={self.horizon}. Set it on the Combination."
                )
            if not member.tuned:
                member.set_horizon(self.horizon)
        if y is None and all(member.forecaster.__skfavar_per_series__() for member in inside):
            y = X
        return model.fit(deepcopy(X), deepcopy(y))

    def fit(self, X: Data, y: Data = None) -> Self:
        """Fit a clone of each member.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            NaN is a gap.
        y : Series, DataFrame or array, optional
            The targets in the same periods. By default, every series of X.

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            check_integer("horizon", self.horizon)
            given = self.__skfavar_members__(fitted=False)
            with gather_warnings() as doubts:
                fitted = {name: self._fit_member(name, model, X, y) for name, model, _ in given}
            X = as_pandas(X)
            validate_data(
                self, X.to_frame() if isinstance(X, pd.Series) else X, skip_check_array=True
            )
            self.forecasters_ = Bunch(**fitted)
            self.weights_ = pd.Series({name: w for name, _, w in given}, name="weight")
            self._sample = members(next(iter(fitted.values())))[0].fitted.sample
            warn_of_each(doubts)
        return self

    def _aligned(self) -> list[Member]:
        """The members, if all forecast the same series."""
        inside = members(self)
        for member in inside:
            sample, first = member.fitted.sample, self._sample
            if member.steps and not sample.supervised:
                raise ValueError(
                    f"{member.describe()} was fitted without y, so it forecasts its factors and "
                    "not the series. Pass y to fit, or use forecast_panel."
                )
            named = sample.supervised != first.supervised or member.frozen or inside[0].frozen
            if len(sample.targets) != len(first.targets) or (
                named and not sample.target_names.equals(first.target_names)
            ):
                raise ValueError(
                    f"{member.describe()} forecasts {listing(sample.target_names)}, and the first "
                    f"{listing(first.target_names)}. Fit them on the same y."
                )
        return inside

    def predict(self, X: Data) -> Data:
        """The weighted average of the members' ``predict``.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            With the columns that ``fit`` had.

        Returns
        -------
        Series, DataFrame or array
            One value for each row and target, labelled if X is. It has one dimension if y had.
        """
        for member in self._aligned():
            member.set_horizon(self.horizon)
        parts = [np.asarray(model.predict(deepcopy(X))) for model in self.forecasters_.values()]
        mean = np.tensordot(self.weights_, [part.reshape(len(part), -1) for part in parts], 1)
        X = as_pandas(X)
        return self._predicted(mean, X.index if isinstance(X, pd.DataFrame | pd.Series) else None)

    def _from_the_end(self, purpose: str, exogenous: Data) -> list[Member]:
        inside = self._aligned()
        refuse_unwanted(exogenous, [member.fitted.terms for member in inside])
        for member in inside:
            member.require_plain(purpose)
            own, first = member.fitted.sample, self._sample
            dated = own.calendar.dated and first.calendar.dated
            if (first.calendar.locate(own.future(1))[0] - 1 if dated else own.end) != first.end:
                raise ValueError(f"{member.describe()} was fitted on rows that end elsewhere.")
        return inside

    def _path(self, steps: int, exogenous: Data = None) -> Floats:
        inside, paths = self._from_the_end("path", exogenous), []
        for member in inside:
            given = exogenous if member.fitted.terms.columns else None
            path = member.forecaster.forecast(steps, exogenous=given)
            paths.append(np.asarray(path).reshape(steps, -1))
        return np.tensordot([member.weight for member in inside], paths, 1)

    def _ahead(self, steps: int, exogenous: Data = None) -> Mixture:
        inside = self._from_the_end("intervals", exogenous)
        each = (member.fitted for member in inside)
        parts = [m.distribution(m.sample.values, steps, m.future(steps, exogenous)) for m in each]
        return Mixture.pooled(parts, [member.weight for member in inside])

    def summary(self) -> pd.DataFrame:
        """The members.

        Returns
        -------
        DataFrame
            The ``weight`` of each forecaster inside, and the fitted ``model`` in a few words.
        """
        rows = [(m.name, m.weight, str(m.forecaster).split(";")[0]) for m in members(self)]
        return pd.DataFrame(rows, columns=["member", "weight", "model"]).set_index("member")

    def __str__(self) -> str:
        if not hasattr(self, "weights_"):
            return repr(self)
        lines = (f"  {w:.3g} {name}: {model}" for name, w, model in self.summary().itertuples())
        return "\n".join([f"Combination, fitted on {len(self._sample.rows)} rows", *lines])
