"""Forecasts of every series of a panel."""

from ._forecast import forecast_panel

__all__ = ["forecast_panel"]
