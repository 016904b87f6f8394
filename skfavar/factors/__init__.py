"""Factor extractors: scikit-learn transformers from a panel to its factors."""

from ._cross_section import CrossSectionFactors
from ._iterative import IterativeFactors
from ._principal import PrincipalFactors

__all__ = ["CrossSectionFactors", "IterativeFactors", "PrincipalFactors"]
