"""Forecasts of every series of a panel."""

from ._forecast import forecast_panel
from ._nowcast import nowcast
from ._result import Forecast

__all__ = ["Forecast", "forecast_panel", "nowcast"]
