"""From a fitted model to its structural form."""

from typing import Any, cast

import numpy as np

from .._common.arguments import seed_sequence
from .._common.calendar import describe
from .._common.names import listing
from .._common.pipelines import flatten
from .._common.table import Data, as_table
from .._common.warn import warn
from .._core.arrays import Ints, complete_rows
from .._core.errors import RankError
from .._core.linalg.regression import cholesky
from .._core.panel.system import StructuralSystem, repeat
from .._core.pca.components import standardize
from .._core.threads import one_thread
from ..exceptions import CollinearityError, IdentificationWarning, UnitsWarning
from ..factors import DynamicFactors
from ..forecasting._factor_model import FactorForecaster
from ..preprocessing._tcodes import read_codes
from ..system._reduced import Reduction
from ..system._reduction import reduce_model
from ._bootstrap import gather
from ._model import StructuralModel
from ._options.fewer_shocks import among_fewer
from ._posterior import posterior_draws, var_draws
from ._rule import BaseScheme, Evidence


def _warn_if_in_levels(reduction: Reduction, codes: Ints) -> None:
    """A file's own codes, in place of those that made X, would cumulate rates that are levels."""
    Z = standardize(reduction.panel)[0]
    steps = np.diff(Z, axis=0) ** 2
    counts = (~np.isnan(steps)).sum(axis=0)
    smooth = (counts > 100) & (np.nansum(steps, axis=0) < 0.04 * counts)  # autocorrelation 0.98
    doubtful = smooth & np.isin(codes, (2, 3, 6)) & (reduction.system.loadings.r2 > 0)
    if doubtful.any():
        warn(
            f"tcodes says that {listing(reduction.series[doubtful])} is differenced, but it moves "
            "like a level. Pass the codes that X was made with.",
            UnitsWarning,
        )


def _warn_of_a_dominant_period(reduction: Reduction) -> None:
    """It must also lie 18 standard deviations from the others, as US data do in 2020.

    May 1980 has a share of a quarter. 2008Q4 can have half, at 14 standard deviations.
    """
    U = reduction.innovations()
    rows, k = np.flatnonzero(complete_rows(U)), U.shape[1]
    if reduction.var_options.get("weighting") or len(rows) < 10 * k:
        return
    shares = (np.linalg.qr(U[rows])[0] ** 2).sum(axis=1)
    share = min(shares.max(), 1.0)
    if share > 0.45 and len(rows) * share > 18**2 * (1 - share):
        date = reduction.dates[rows[shares.argmax()]]
        warn(
            f"One period, {describe(date)}, makes up {share:.0%} of the variance of a combination "
            "of the innovations, so the responses mostly describe that episode. Blank its rows, "
            "as in X.loc['2020-03':'2020-12'] = float('nan'), and fit again.",
            IdentificationWarning,
        )


def _refuse_forecasting_options(final: Any) -> None:
    """No bootstrap mirrors them. A posterior does mirror the weights."""
    if isinstance(final, FactorForecaster) and final.__sklearn_is_fitted__():
        dynamics = final.__skfavar_dynamics__()
        options = {
            "robust": dynamics.weighting.robust and not dynamics.bayesian,
            "halflife": dynamics.weighting.halflife and not dynamics.bayesian,
            "target='own_lags'": dynamics.own_lags,
        }
        if used := [name for name, value in options.items() if value]:
            raise ValueError(
                f"identify takes no FAVAR with {' or '.join(used)}, which is for forecasts. Fit it "
                "without, on a sample that ends before any outlying periods or has gaps for them. "
                "With shrinkage='auto', robust and halflife are allowed."
            )
    elif isinstance(final, DynamicFactors) and len(getattr(final, "wild_periods_", ())):
        raise ValueError(
            "identify takes no DynamicFactors from which robust=True left periods out. Make gaps "
            "of its wild_periods_ in X, and fit it without."
        )


def check_scheme(scheme: Any) -> BaseScheme:
    if not isinstance(scheme, BaseScheme):
        raise TypeError(f"scheme must be an instance such as Recursive(); got {scheme!r}.")
    return scheme


def identify(
    model: Any, X: Data, scheme: BaseScheme, tcodes: Any = None, *, n_shocks: int | None = None
) -> StructuralModel:
    """Identify the structural shocks of a fitted model, which is left unchanged.

    Parameters
    ----------
    model : fitted estimator
        A ``FAVAR``, ``FAVARMA``, ``DynamicFactors`` or ``BayesianFactors``, or a
        pipeline that ends in one.
    X : DataFrame or array
        The panel that the model was fitted on, or other rows of it. It gives the dates of shocks,
        events and instruments; estimates and their bands belong to the training sample. In a
        two-step model, each series' loadings are its least squares on a constant and the VAR
        variables. The responses of a quarterly series are those of the monthly series behind it.
    scheme : Recursive, Timing, LongRun, Signs, Proxy or another Scheme
    tcodes : Series or dict, optional
        The codes that made X stationary. With them, responses are those of the levels, in percent
        for logged series.
    n_shocks : int, optional
        Fewer shocks than VAR variables, as :func:`select_dynamic_factors` may suggest. ``Timing``,
        ``LongRun`` or ``Signs`` then mixes only so many principal components of the innovations to
        the standardised panel. The others count as unnamed shocks.

    Returns
    -------
    StructuralModel
        It has draws under ``Signs`` or for a Bayesian model, such as one with a
        :class:`Minnesota` prior. Otherwise ``bootstrap`` adds them.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> panel = sf.make_macro_panel(random_state=0)
    >>> factors = sf.PrincipalFactors(3, observed="FEDFUNDS", slow=panel.slow)
    >>> model = make_pipeline(factors, sf.FAVAR(lags=2)).fit(panel.X)
    >>> svar = sf.identify(model, panel.X, sf.Recursive(), tcodes=sf.favar_tcodes(panel.tcodes))
    >>> round(float(svar.irf("FEDFUNDS", size=0.25).point.loc[0, "FEDFUNDS"]), 6)
    0.25
    """
    check_scheme(scheme)
    _refuse_forecasting_options(flatten(model)[-1])
    reduction = reduce_model(model, X)
    codes = None if tcodes is None else read_codes(tcodes, reduction.series)
    if codes is not None:
        _warn_if_in_levels(reduction, codes)
    try:
        cholesky(reduction.system.dynamics.covariance)
    except RankError as error:
        raise CollinearityError(
            f"The innovation of {listing(reduction.variables[[error.column]])} is a linear "
            "combination of the others, so there are fewer shocks than VAR variables. Use fewer "
            "factors or lags, or a longer sample."
        ) from None
    _warn_of_a_dominant_period(reduction.as_fitted)
    rule = scheme.__skfavar_dated__(as_table(X)).__skfavar_bind__(reduction, codes)
    reported: dict[str, float] = {}
    if n_shocks is not None:
        rule, reported = among_fewer(rule, n_shocks, reduction, type(scheme).__name__)
    state, system = reduction.state_space, reduction.persistent_system
    rng = np.random.default_rng(seed_sequence(getattr(scheme, "random_state", 0)))
    with one_thread():
        found = rule.identify(system, Evidence(reduction.innovations, rng))
        draws, failures = None, cast(tuple[str, ...], ())
        if state is not None and state.draws is not None:
            chunk = posterior_draws(reduction, state, state.draws, rule, rng)
            draws, failures = gather([chunk], "posterior")
        elif reduction.posterior is not None:
            draws, failures = gather(
                var_draws(reduction, reduction.posterior, rule, rng), "posterior"
            )
        elif found.alternatives is not None:
            draws = StructuralSystem(repeat(system, len(found.alternatives)), found.alternatives)
    point = StructuralSystem(system, found.impact)
    statistics = found.statistics | reported
    return StructuralModel(scheme, reduction, rule, codes, point, draws, failures, statistics)
