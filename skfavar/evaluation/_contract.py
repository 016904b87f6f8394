"""Admitting only models that keep the forecast contract."""

from typing import Any

from ..forecasting._base import Forecaster


def require_forecaster(step: Any, model: str) -> Forecaster:
    if not isinstance(step, Forecaster):
        kind = type(step).__name__
        raise TypeError(
            f"{model} ends in {kind}, which is not a forecaster: it would read the row that it is "
            "meant to forecast. End in FAVAR, FAVARMA or ARMA, or wrap a regressor as "
            f"DiffusionIndex(estimator={kind}())."
        )
    return step
