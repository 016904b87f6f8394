"""Finding series by name, and naming them in messages."""

import difflib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .arguments import is_integer


def listing(names: Iterable[Any], most: int = 8) -> str:
    shown = [repr(name.item() if isinstance(name, np.generic) else name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def locate_one(name: Hashable, labels: pd.Index, argument: str, kind: str = "series") -> int:
    """The position of a name; the error suggests the nearest."""
    if isinstance(name, Hashable) and not isinstance(name, bool) and name in labels:
        return int(labels.get_loc(name))
    if isinstance(name, list | set | pd.Index | np.ndarray):
        raise ValueError(f"{argument} takes one name here; got {listing(name)}.")
    message = f"{argument} names {listing([name])}, which is not among the {kind}."
    folded = {str(label).casefold(): label for label in labels}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    if isinstance(name, str) and isinstance(labels, pd.RangeIndex):
        message += (
            f" The data have no names, so use positions 0 to {len(labels) - 1}, or pass a "
            "DataFrame. In a pipeline, .set_output(transform='pandas') keeps names."
        )
    elif near and not is_integer(name):
        message += f" Did you mean {listing([folded[near[0]]])}?"
    else:
        message += f" Choose from {listing(labels)}."
    raise ValueError(message)


def as_list(names: Any) -> list[Any]:
    """One name or several, as a list."""
    if names is None:
        return []
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def locate(names: Any, labels: pd.Index, argument: str, kind: str = "series") -> Ints:
    """The positions of one name, of several, or of the true entries of a boolean mask."""
    if not (given := as_list(names)):
        return np.zeros(0, dtype=int)
    if all(isinstance(flag, bool | np.bool_) for flag in given):
        if isinstance(names, pd.Series) and not pd.api.types.is_integer_dtype(names.index):
            given = list(names.index[np.array(given)])
        elif len(given) == len(labels):
            return np.flatnonzero(given)
        else:
            raise ValueError(f"{argument} has {len(given)} flags for {len(labels)} {kind}.")
    positions = np.array([locate_one(name, labels, argument, kind) for name in given], dtype=int)
    repeated = pd.Index(positions).duplicated()
    if repeated.any():
        raise ValueError(f"{argument} names {listing(labels[positions[repeated]])} twice.")
    return positions


def per_series(values: Any, labels: pd.Index, argument: str) -> list[Any]:
    """A value for each series, from a mapping by name, a sequence in order, or one for all."""
    if isinstance(values, Mapping | pd.Series):
        lookup = dict(values.items())
        missing = [label for label in labels if label not in lookup]
        if missing:
            raise ValueError(f"{argument} has no entry for {listing(missing)}. Add one for each.")
        return [lookup[label] for label in labels]
    if np.ndim(values) == 0:
        return [values] * len(labels)
    if len(values) != len(labels):
        raise ValueError(f"{argument} has {len(values)} entries for {len(labels)} series.")
    return list(values)
