"""Factor extractors: scikit-learn transformers from a panel to its factors."""

from ._cross_section import CrossSectionFactors
from ._custom import Extractor
from ._iterative import IterativeFactors
from ._principal import PrincipalFactors
from ._selection import FactorSelection, select_n_factors
from ._state_space.bayesian import BayesianFactors
from ._state_space.dynamic import DynamicFactors
from ._state_space.grid import select_dynamic_factors
from ._state_space.news import News
from ._state_space.news_path import NewsPath, news_path
from ._state_space.prior import Prior
from ._state_space.restrictions import Restrictions

for _kind in (
    BayesianFactors,
    CrossSectionFactors,
    DynamicFactors,
    IterativeFactors,
    PrincipalFactors,
):
    Extractor.register(_kind)  # for isinstance: ours do not go through the hooks

__all__ = [
    "BayesianFactors",
    "CrossSectionFactors",
    "DynamicFactors",
    "Extractor",
    "FactorSelection",
    "IterativeFactors",
    "News",
    "NewsPath",
    "PrincipalFactors",
    "Prior",
    "Restrictions",
    "news_path",
    "select_dynamic_factors",
    "select_n_factors",
]
