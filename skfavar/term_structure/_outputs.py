"""What a fitted affine model says about yields and risk premia."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .. import plotting
from .._common.arguments import (
    RandomState,
    check_choice,
    check_integer,
    check_number,
    seed_sequence,
)
from .._common.estimate import Estimate, StoredDraws, by_horizon, source_of
from .._common.names import listing, locate_one
from .._core.affine.pricing import Affine, AffineModel
from .._core.arrays import Floats, Ints
from .._core.limits import check_memory
from ._inputs import YieldSample, read_maturities

Quantity = Literal["yields", "term_premia", "expected_short_rates", "excess_returns"]
# Parameter draws are shrunk by this and their effects blown up again, which is the delta method. At
# full size, a weakly identified price of risk makes the pricing recursion explode.
DRAW_SCALE = 1e-5
_TITLES = {
    "yields": "yields",
    "term_premia": "term premia",
    "expected_short_rates": "expected short rates",
    "excess_returns": "expected excess returns",
}


class YieldCurveOutputs:
    """Everything is in the units of the yields, and ``maturities`` default to those of the fit."""

    # Set by ``fit``
    _units = "percent"
    shock_names_: pd.Index
    _maturities: Ints
    _model: AffineModel
    _draws: list[AffineModel]
    _sample: YieldSample
    _states: Floats  # (T, K)
    _last_doubt: Floats  # (K, K), the covariance of the last state

    @property
    def _unit_label(self) -> str:
        return f"{self._units.replace('_', ' ')} a year"

    def _quantity(
        self, of: str, maturities: Any, holding: int
    ) -> tuple[pd.Index, Callable[[AffineModel], Affine]]:
        check_is_fitted(self)
        n = self._maturities if maturities is None else read_maturities(maturities)
        if check_choice("of", of, list(_TITLES)) != "excess_returns":
            return pd.Index(n, name="maturity"), lambda model: getattr(model, of)(n)
        longer = n > check_integer("holding", holding)
        if not (longer.any() if maturities is None else longer.all()):
            raise ValueError(
                f"A bond must outlive its holding period of {holding}, and {listing(n[~longer])} "
                "does not. Choose longer maturities."
            )
        return pd.Index(n[longer], name="maturity"), lambda m: m.excess_returns(n[longer], holding)

    def _dated(self, of: str, maturities: Any, holding: int = 1) -> pd.DataFrame:
        columns, affine = self._quantity(of, maturities, holding)
        A, B = affine(self._model)
        return pd.DataFrame(
            A + self._states @ B.T, self._sample.dates(0, len(self._states)), columns
        )

    def yields(self, maturities: Any = None) -> pd.DataFrame:
        """The model's yields at any maturities.

        Parameters
        ----------
        maturities : int or list of int, optional
            In periods. By default, those of the fit.

        Returns
        -------
        DataFrame
            Dates by maturities, in the units of y.
        """
        return self._dated("yields", maturities)

    def expected_short_rates(self, maturities: Any = None) -> pd.DataFrame:
        """The average short rate that is expected over the life of each bond.

        Parameters
        ----------
        maturities : int or list of int, optional
            In periods. By default, those of the fit.

        Returns
        -------
        DataFrame
            Dates by maturities, in the units of y.
        """
        return self._dated("expected_short_rates", maturities)

    def term_premia(self, maturities: Any = None) -> pd.DataFrame:
        """``yields`` less ``expected_short_rates``; it includes the small convexity term.

        Parameters
        ----------
        maturities : int or list of int, optional
            In periods. By default, those of the fit.

        Returns
        -------
        DataFrame
            Dates by maturities, in the units of y.
        """
        return self._dated("term_premia", maturities)

    def excess_returns(self, holding: int = 1, maturities: Any = None) -> pd.DataFrame:
        """The expected log return of holding each bond, less the yield for that many periods.

        Parameters
        ----------
        holding : int, default=1
            The periods for which the bond is held.
        maturities : int or list of int, optional
            At purchase, in periods, and longer than ``holding``. By default, all such of the fit.

        Returns
        -------
        DataFrame
            Dates by maturities, as rates a year in the units of y.
        """
        return self._dated("excess_returns", maturities, holding)

    def plot_decomposition(self, maturities: Any = None, *, ax: Any = None, **style: Any) -> Any:
        """A panel for each maturity: the yield, its expected short rates and its term premium.

        Parameters
        ----------
        maturities : int or list of int, optional
            In periods. By default, those of the fit.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        parts = {
            "Yield": self.yields(maturities),
            "Expected short rates": self.expected_short_rates(maturities),
            "Term premium": self.term_premia(maturities),
        }
        panels = {
            f"{n} periods": pd.DataFrame({name: part[n] for name, part in parts.items()})
            for n in parts["Yield"]
        }
        return plotting.plot_lines(
            panels, f"Yields in {self._unit_label}", "", 0.0, ax, width=1.0, style=style
        )

    @property
    def _source(self) -> str | None:
        return source_of(*(model.Phi for model in self._draws)) if self._draws else None

    def _over_draws(
        self, compute: Callable[[AffineModel], Floats], steps: int
    ) -> tuple[Floats, StoredDraws | None]:
        check_memory(steps * (self._model.Sigma.size + 20 * len(self._draws)), f"steps={steps}")
        point = compute(self._model)
        if not self._draws:
            return point, None
        changes = np.array([compute(model) for model in self._draws]) - point
        return point, StoredDraws(point + changes / DRAW_SCALE)

    def irf(
        self,
        shock: Any,
        steps: int = 48,
        size: float = 1.0,
        *,
        of: Quantity = "yields",
        maturities: Any = None,
        holding: int = 1,
    ) -> Estimate:
        """The response at each maturity to one shock.

        Macro shocks are recursive in the order of X. Bands come from the delta method.

        Parameters
        ----------
        shock : name
            One of ``shock_names_``.
        steps : int, default=48
            The last step; 0 is the impact.
        size : float, default=1.0
            In standard deviations of the shock.
        of : {"yields", "term_premia", "expected_short_rates", "excess_returns"}, default="yields"
            What responds.
        maturities : int or list of int, optional
            In periods. By default, those of the fit.
        holding : int, default=1
            The holding period of "excess_returns", which only longer maturities have.

        Returns
        -------
        Estimate
            Steps by maturities, in the units of y.

        Examples
        --------
        >>> import skfavar as sf
        >>> curve = sf.make_yield_curve(120, random_state=0)
        >>> model = sf.AffineTermStructure([1, 12, 36, 60], 1, n_starts=1).fit(None, curve.y)
        >>> model.irf("latent1", 12, of="term_premia", maturities=[24, 120]).point.shape
        (13, 2)
        """
        columns, affine = self._quantity(of, maturities, holding)
        j, size = (
            locate_one(shock, self.shock_names_, "shock", "shocks"),
            check_number("size", size),
        )
        point, draws = self._over_draws(
            lambda model: size * model.responses(steps)[:, :, j] @ affine(model)[1].T,
            check_integer("steps", steps, minimum=0),
        )
        frame = pd.DataFrame(point, pd.RangeIndex(steps + 1, name="step"), columns)
        title = f"Responses of {_TITLES[of]} to the {shock} shock, by maturity"
        return Estimate(
            frame,
            draws,
            "response",
            title,
            dict.fromkeys(columns, self._unit_label.capitalize()),
            _source=self._source,
        )

    def fevd(
        self,
        steps: int | Sequence[int],
        *,
        of: Quantity = "yields",
        maturities: Any = None,
        holding: int = 1,
        realized: bool = True,
    ) -> Estimate:
        """Shares of the variance of the ``steps``-ahead forecast error due to each shock.

        Parameters
        ----------
        steps : int or list of int
            The error sums the responses 0 to ``steps - 1``. A list adds a first index level,
            ``horizon``.
        of : {"yields", "term_premia", "expected_short_rates", "excess_returns"}, default="yields"
            What is forecast. Excess returns are those of a bond bought after ``steps`` periods.
        maturities : int or list of int, optional
            In periods. By default, those of the fit.
        holding : int, default=1
            The holding period of "excess_returns", which only longer maturities have.
        realized : bool, default=True
            Excess returns include the shocks while the bond is held, as in Bork (2010). False takes
            the expected ones.

        Returns
        -------
        Estimate
            Maturities by shocks, from 0 to 1. They are NaN for what never varies, such as the term
            premium of the short rate.
        """
        rows, affine = self._quantity(of, maturities, holding)
        if isinstance(steps, Iterable):
            one = partial(self.fevd, of=of, maturities=rows, holding=holding, realized=realized)
            return by_horizon(steps, one, f"Shares of the variance of {of.replace('_', ' ')}")
        surprised = realized and of == "excess_returns"

        def shares(model: AffineModel) -> Floats:
            parts = ((affine(model)[1] @ model.responses(steps - 1)) ** 2).sum(axis=0)
            if surprised:
                parts += (model.return_surprises(rows.to_numpy(), holding) ** 2).sum(axis=0)
            total = parts.sum(axis=1, keepdims=True)
            return parts / np.where(total > 1e-20, total, np.nan)

        point, draws = self._over_draws(shares, check_integer("steps", steps))
        draws = draws and StoredDraws(draws.values.clip(0, 1))
        what = "excess returns" if surprised else _TITLES[of]
        title = f"Shares of the {steps}-step variance of {what}"
        return Estimate(
            pd.DataFrame(point, rows, self.shock_names_),
            draws,
            "shares",
            title,
            _source=self._source,
        )

    def forecast(
        self,
        steps: int,
        maturities: Any = None,
        *,
        n_draws: int = 1000,
        random_state: RandomState = 0,
    ) -> Estimate:
        """Yields after the sample. Bands cover the last state and future shocks.

        Parameters
        ----------
        steps : int
        maturities : int or list of int, optional
            In periods. By default, those of the fit.
        n_draws : int, default=1000
            Simulated paths behind the bands.
        random_state : int or Generator, default=0

        Returns
        -------
        Estimate
            The next ``steps`` dates by maturities, in the units of y.
        """
        columns, affine = self._quantity("yields", maturities, 1)
        (A, B), model, T = affine(self._model), self._model, len(self._states)
        cells = check_integer("steps", steps) * check_integer("n_draws", n_draws) * len(A)
        check_memory(2 * cells, f"steps={steps} with n_draws={n_draws}")
        rng = np.random.default_rng(seed_sequence(random_state))
        mean, paths, point = self._states[-1], [], []
        X = rng.multivariate_normal(mean, self._last_doubt, n_draws, method="eigh")
        for _ in range(steps):
            shocks = rng.standard_normal((n_draws, model.Sigma.shape[1]))
            mean, X = model.Phi @ mean, X @ model.Phi.T + shocks @ model.Sigma.T
            point.append(A + B @ mean)
            paths.append(A + X @ B.T)
        frame = pd.DataFrame(point, self._sample.dates(T, T + steps), columns)
        draws = StoredDraws(np.stack(paths, axis=1))
        return Estimate(frame, draws, "forecast", "Yields by maturity", {}, self.yields(columns))
