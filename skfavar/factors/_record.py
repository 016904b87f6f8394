"""What a fitted extractor tells the models that are built on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.table import Table
from .._core.aggregation import Aggregation
from .._core.arrays import Floats, Ints, Mask
from ._base import FactorTransformer
from ._two_step import Extractor


@dataclass(frozen=True)
class Record:
    copies: Ints  # the input column that each output is; -1 for a latent factor
    settled: bool  # whether something fixes how much of the observed series the latent contain
    aggregation: Aggregation  # of the input columns
    training: Table | None  # the input of ``fit``
    # From the gaps of some input rows to each output's error, relative to its spread. None if
    # the extractor weighs sparse rows against their past itself.
    errors: Callable[[Mask], Floats] | None


def record_of(step: Any) -> Record | None:
    """None for any transformer but an extractor."""
    if not isinstance(step, FactorTransformer):
        return None
    copies = np.concatenate([np.full(step.n_factors_, -1), step._observed])
    errors = step._errors if isinstance(step, Extractor) else None
    return Record(copies, step._settles_rotation, step._aggregation, step._training_panel, errors)
