"""Structural analysis of a fitted model: identification, responses, decompositions, bands."""

from ._identify import identify
from ._model import StructuralModel
from ._schemes import Recursive, Timing

__all__ = ["Recursive", "StructuralModel", "Timing", "identify"]
