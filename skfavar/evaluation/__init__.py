"""Scoring, backtests and tests of forecast accuracy."""

from .._common.inference import TestResult, likelihood_ratio
from ._accuracy import clark_west, diebold_mariano, model_confidence_set
from ._backtest import backtest
from ._checks import check_extractor, check_forecaster
from ._real_time_result import RealTimeResult
from ._result import BacktestResult
from ._scorer import forecast_scorer

__all__ = [
    "BacktestResult",
    "RealTimeResult",
    "TestResult",
    "backtest",
    "check_extractor",
    "check_forecaster",
    "clark_west",
    "diebold_mariano",
    "forecast_scorer",
    "likelihood_ratio",
    "model_confidence_set",
]
