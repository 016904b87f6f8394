"""Models whose coefficients change over time, and the common factors behind the changes."""

from ._factor_tvp import FactorTVPRegression, FactorTVPVAR
from ._path_factors import PathFactors
from ._primiceri import TVPVAR
from ._recursive import RecursiveFAVAR, RecursiveVAR

__all__ = [
    "TVPVAR",
    "FactorTVPRegression",
    "FactorTVPVAR",
    "PathFactors",
    "RecursiveFAVAR",
    "RecursiveVAR",
]
