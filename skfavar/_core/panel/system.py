"""The factor system, to which every model reduces.

    x_t = a + Lambda z_t + e_t        the panel
    z_t ~ VARMA                       the factors, latent and observed

Structural tools and panel forecasts see nothing else of a model.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats
from ..dynamics.varma import VARMA
from .loadings import Loadings

Tree = TypeVar("Tree")


@dataclass(frozen=True)
class FactorSystem:
    loadings: Loadings
    dynamics: VARMA
    persistence: Floats  # (..., N), the autocorrelation of e

    @classmethod
    def white(cls, loadings: Loadings, dynamics: VARMA) -> "FactorSystem":
        return cls(loadings, dynamics, np.zeros(len(loadings.r2)))


@dataclass(frozen=True)
class StructuralSystem:
    """A factor system whose innovations are ``u_t = impact @ shocks_t`` plus unnamed shocks."""

    system: FactorSystem
    impact: Floats  # (..., k, n_shocks)


def map_arrays(function: Callable[..., Any], *trees: Tree) -> Tree:
    """Apply a function to the matching arrays of nested dataclasses."""
    first: Any = trees[0]
    if not is_dataclass(first):
        return trees[0] if first is None else function(*trees)
    kind: Any = type(first)
    parts = ([getattr(tree, field.name) for tree in trees] for field in fields(first))
    return kind(*(map_arrays(function, *part) for part in parts))


def stack(trees: Sequence[Tree]) -> Tree:
    """Give single systems a leading axis of draws."""
    return map_arrays(lambda *arrays: np.stack(arrays), *trees)


def concatenate(trees: Sequence[Tree]) -> Tree:
    """Join stacks of draws."""
    return map_arrays(lambda *arrays: np.concatenate(arrays), *trees)


def take(tree: Tree, draws: Any) -> Tree:
    """Some of the draws of a stack."""
    return map_arrays(lambda array: array[draws], tree)


def spread_over(tree: Tree, most: int) -> list[Tree]:
    """At most so many single draws, evenly spaced through a stack."""
    n = len(_first_array(tree))
    return [take(tree, i) for i in np.linspace(0, n - 1, min(most, n)).round().astype(int)]


def repeat(tree: Tree, n: int) -> Tree:
    """A stack of n views of one system."""
    return map_arrays(lambda array: np.broadcast_to(array, (n, *array.shape)), tree)


def _first_array(tree: Any) -> Floats:
    return _first_array(getattr(tree, fields(tree)[0].name)) if is_dataclass(tree) else tree
