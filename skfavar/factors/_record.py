"""What a fitted extractor tells the models that are built on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.table import Table
from .._core.aggregation import Aggregation
from .._core.arrays import Ints
from ._base import FactorTransformer


@dataclass(frozen=True)
class Record:
    copies: Ints  # the input column that each output is; -1 for a latent factor
    settled: bool  # whether something fixes how much of the observed series the latent contain
    aggregation: Aggregation  # of the input columns
    training: Table | None  # the input of ``fit``


def record_of(step: Any) -> Record | None:
    """None for any transformer but an extractor."""
    if not isinstance(step, FactorTransformer):
        return None
    copies = np.concatenate([np.full(step.n_factors_, -1), step._observed])
    return Record(copies, step._settles_rotation, step._aggregation, step._training_panel)
