"""Transformation codes and outliers."""

from ._fred import favar_tcodes, fred_md_groups, fred_md_slow
from ._frequencies import join_frequencies
from ._outliers import OutlierMasker
from ._tcodes import stationarize, to_levels

__all__ = [
    "OutlierMasker",
    "favar_tcodes",
    "fred_md_groups",
    "fred_md_slow",
    "join_frequencies",
    "stationarize",
    "to_levels",
]
