"""Forecasters, which are scikit-learn regressors under one contract."""

from importlib import import_module
from typing import Any

from ._arma import ARMA
from ._custom import Forecaster
from ._diffusion_index import DiffusionIndex
from ._favar import FAVAR
from ._favarma import FAVARMA
from ._naive import Naive
from ._options.minnesota import Minnesota

for _kind in (ARMA, FAVAR, FAVARMA, DiffusionIndex, Naive):
    Forecaster.register(_kind)  # for isinstance: ours do not go through the hooks

__all__ = [
    "ARMA",
    "FAVAR",
    "FAVARMA",
    "DiffusionIndex",
    "Forecaster",
    "Minnesota",
    "Naive",
    "forecast_panel",
]


def __getattr__(name: str) -> Any:
    """``forecast_panel`` was released here, and is in a package that imports this one."""
    if name == "forecast_panel":
        return import_module("skfavar.panel_forecasts").forecast_panel
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
