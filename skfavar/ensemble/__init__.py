"""Averages of forecasters, and the one that needs no choices."""

from ._combination import Combination
from ._default import default_forecaster

__all__ = ["Combination", "default_forecaster"]
