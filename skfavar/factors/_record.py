"""What a fitted extractor tells the models that are built on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.names import locate
from .._common.table import Table
from .._core.arrays import Floats, Ints, Mask
from .._core.panel.aggregation import Aggregation
from ._base import FactorTransformer
from ._two_step import TwoStepExtractor


@dataclass(frozen=True)
class Record:
    copies: Ints  # the input column that each output is; -1 for a latent factor
    settled: Ints | None  # the inputs whose share in the latent factors is fixed; None for any
    aggregation: Aggregation  # of the input columns
    training: Table | None  # the input of ``fit``
    # From the gaps of some input rows to each output's error, relative to its spread. None if
    # the extractor weighs sparse rows against their past itself.
    errors: Callable[[Mask], Floats] | None


def _settled(step: Any) -> Ints | None:
    """Groups say what the factors are. Other assumptions speak only of the series they name."""
    if not step._settles_rotation:
        return step._observed[:0]
    if getattr(step, "groups", None) is not None:
        return None
    if isinstance(step, TwoStepExtractor):
        slow = locate(getattr(step, "slow", None), step.loadings_.index, "slow")
        return np.union1d(step._observed, slow)
    return step._observed if len(step._observed) else None


def record_of(step: Any) -> Record | None:
    """None for any transformer but an extractor."""
    if not isinstance(step, FactorTransformer):
        return None
    copies = np.concatenate([np.full(step.n_factors_, -1), step._observed])
    errors = step._errors if isinstance(step, TwoStepExtractor) else None
    return Record(copies, _settled(step), step._aggregation, step._training_panel, errors)
