"""Checks of a user's subclass, and of what its hooks return."""

from typing import Any

import numpy as np

from .._core.arrays import Floats


def returned_table(result: Any, hook: str, n_rows: int, n_columns: int | None) -> Floats:
    """A copy as floats. One dimension may stand for one column; ``None`` takes any number."""
    try:
        values = np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{hook} must return an array; got {type(result).__name__}.") from None
    shape, values = values.shape, values[:, None] if values.ndim == 1 else values
    fits = values.ndim == 2 and len(values) == n_rows and values.shape[1] > 0
    if not fits or n_columns not in (None, values.shape[1]):
        found = "None" if result is None else f"the shape {shape}"
        raise ValueError(
            f"{hook} must return an array of shape ({n_rows}, {n_columns or 'n_factors'}); got "
            f"{found}."
        )
    return values


def refuse_gaps(values: Floats, hook: str, *given: Floats) -> Floats:
    if not np.isfinite(values).all():
        gaps = any(np.isnan(array).any() for array in given)
        cause = " Its input has gaps, which are NaN: skip or fill them." if gaps else ""
        raise ValueError(f"{hook} returned values that are not finite.{cause}")
    return values


def refuse_private_overrides(cls: type, base: type) -> None:
    """A helper of the user's could take the place of a private method by chance."""
    for name in vars(cls):
        if name[0] == "_" != name[1:2] and callable(getattr(base, name, None)):
            raise TypeError(
                f"{cls.__name__}.{name} would replace a private method of its base. Rename it."
            )
