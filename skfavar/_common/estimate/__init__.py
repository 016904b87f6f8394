"""A table of point estimates with its uncertainty. Pickles name these classes here."""

from .draws import Draws, StoredDraws, source_of
from .result import Bands, Curves, Estimate

__all__ = ["Bands", "Curves", "Draws", "Estimate", "StoredDraws", "source_of"]
