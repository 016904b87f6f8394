"""Reading cells as numbers, with one decimal mark for the whole file."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._core.arrays import Floats
from ._formats.sheet import Number

_WORDS = ("na", "n/a", "n.a.", "nan", "null", "none", "nd", "<na>", "#n/a", "#na", "#nv")
GAPS = frozenset(["", *_WORDS, ".", "..", "...", "…", ":", "-", "--", "\u2013", "\u2014"])
_SPACES = " \xa0\u202f\u2009'\u2019"


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEAN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(group + _SPACES))
    for mark, group in (".,", ",.")
}


def looks_numeric(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _VALID.values())


def _settle(
    cells: Sequence[str],
    fits: dict[str, list[bool]],
    usual: str | None,
    where: Callable[[int], str],
) -> str:
    """The mark under which most cells are numbers, or where both fit alike, the usual one."""
    point, comma = (sum(fits[mark]) for mark in ".,")
    if point != comma or not all(fits["."]):
        return "." if point >= comma else ","
    marked = [i for i, cell in enumerate(cells) if "." in cell or "," in cell]
    unusual = [i for i in marked if usual is None or usual not in cells[i]]
    if unusual:
        readings = [float(cells[unusual[0]].translate(_CLEAN[mark])) for mark in ".,"]
        raise ValueError(
            f"{where(unusual[0])}: {cells[unusual[0]]!r} can be {readings[0]:g} or "
            f"{readings[1]:g}, and no other cell says which. Pass decimal='.' or decimal=','."
        )
    return usual or "."


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    usual: str | None,
    gaps: frozenset[str],
    where: Callable[[int], str],
) -> Floats:
    """``where`` names the place of a cell, given its position."""
    values = np.full(len(cells), np.nan)
    filled = [i for i, cell in enumerate(cells) if cell.casefold() not in gaps]
    exact = [i for i in filled if isinstance(cells[i], Number)]
    typed = [i for i in filled if not isinstance(cells[i], Number)]
    texts = [cells[i] for i in typed]
    fits = {m: [bool(_VALID[m].fullmatch(text)) for text in texts] for m in decimal or ".,"}
    mark = decimal or _settle(texts, fits, usual, lambda n: where(typed[n]))
    # Python's conversion is exact, where that of pandas can miss the last digit.
    clean = zip(texts, fits[mark], strict=True)
    values[typed] = [float(text.translate(_CLEAN[mark])) if ok else np.inf for text, ok in clean]
    values[exact] = [float(cells[i]) for i in exact]
    if np.isinf(values).any():
        i = int(np.isinf(values).argmax())
        how = f" with the decimal mark {mark!r} of the other cells" * looks_numeric(cells[i])
        raise ValueError(
            f"{where(i)}: {cells[i][:40]!r} is not a finite number{how}. Correct it; if it "
            "marks a gap, list it in na_values; or name its column in skip_columns."
        )
    return values
