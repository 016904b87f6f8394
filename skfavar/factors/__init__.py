"""Factor extractors: scikit-learn transformers from a panel to its factors."""

from ._cross_section import CrossSectionFactors
from ._iterative import IterativeFactors
from ._principal import PrincipalFactors
from ._selection import FactorSelection, select_n_factors
from ._state_space.bayesian import BayesianFactors
from ._state_space.dynamic import DynamicFactors
from ._state_space.grid import select_dynamic_factors
from ._state_space.news import News
from ._state_space.prior import Prior
from ._state_space.restrictions import Restrictions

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
