"""Factor extractors: scikit-learn transformers from a panel to its factors."""

from ._bayesian import BayesianFactors
from ._cross_section import CrossSectionFactors
from ._dynamic import DynamicFactors
from ._grid import select_dynamic_factors
from ._iterative import IterativeFactors
from ._news import News
from ._principal import PrincipalFactors
from ._prior import Prior
from ._restrictions import Restrictions
from ._selection import FactorSelection, select_n_factors

__all__ = [
    "BayesianFactors",
    "CrossSectionFactors",
    "DynamicFactors",
    "FactorSelection",
    "IterativeFactors",
    "News",
    "PrincipalFactors",
    "Prior",
    "Restrictions",
    "select_dynamic_factors",
    "select_n_factors",
]
