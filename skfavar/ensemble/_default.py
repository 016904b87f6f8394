"""The forecaster for those who do not want to choose one."""

from collections.abc import Mapping
from typing import Any

from sklearn.pipeline import Pipeline

from ..factors import PrincipalFactors
from ..forecasting import FAVAR
from ..preprocessing import OutlierMasker
from ._combination import Combination

# The most factors and the arguments of each member. docs/accuracy.md says how they were chosen.
_DRIFT = {"drift": 24, "bridge": 1.0}
_MEMBERS: dict[str, tuple[int, dict[str, Any]]] = {
    "steady": (8, {"target_lags": 6, "error_lags": 24, "halflife": 240, "volatility": 12}),
    "drifting": (
        8,
        {"target_lags": 2, "error_lags": 24, "halflife": 240, "volatility": 24} | _DRIFT,
    ),
    "nimble": (4, {"error_lags": 12, "ridge": 0.5, "halflife": 120, "volatility": 6} | _DRIFT),
}


def default_forecaster(
    horizon: int = 1, *, quarterly: Mapping[Any, str] | None = None
) -> Combination:
    """Our best general recipe for forecasting any series of a stationary panel.

    It averages three FAVARs in which each series has its own lags. All hold outlying periods
    down and follow recent volatility; they differ in how fast they forget, and two bridge each
    quarterly series to all the monthly ones. Later releases may improve the recipe, and so change
    its forecasts: pickle the result, or spell it out, to keep it.

    Parameters
    ----------
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    quarterly : dict, optional
        How each quarterly series of a monthly panel aggregates its months, as in
        :class:`PrincipalFactors`.

    Returns
    -------
    Combination
        Unfitted. Its members are pipelines with the steps "outliers", "factors" and "model".

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X
    >>> sf.forecast_panel(default_forecaster().fit(X), X, 12).point.shape
    (12, 60)
    """
    pipelines = []
    options: dict[str, Any] = {"quarterly": quarterly, "monthly_only": True, "tol": 1e-2}
    for name, (most, own) in _MEMBERS.items():
        steps = [
            ("outliers", OutlierMasker(clip=True)),
            ("factors", PrincipalFactors("most", max_factors=most, **options)),
            ("model", FAVAR(2, target="own_lags", shrinkage=5, robust=True, **own)),
        ]
        pipelines.append((name, Pipeline(steps)))
    return Combination(pipelines, horizon=horizon)
