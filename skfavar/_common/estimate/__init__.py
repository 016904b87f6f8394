"""A table of point estimates with its uncertainty. Pickles name these classes here."""

from .draws import Draws, StoredDraws
from .result import Bands, Curves, Estimate

__all__ = ["Bands", "Curves", "Draws", "Estimate", "StoredDraws"]
