"""A table of point estimates with its uncertainty. Pickles name these classes here."""

from .banded import Bands
from .draws import Draws, StoredDraws, source_of
from .reports import Curves
from .result import Estimate, by_horizon

__all__ = ["Bands", "Curves", "Draws", "Estimate", "StoredDraws", "by_horizon", "source_of"]
