"""Reading cells as numbers, with one decimal mark for the whole file."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np

from .._core.arrays import Floats, Mask
from ._formats.sheet import Number, Texts

_WORDS = ("na", "n/a", "n.a.", "nan", "null", "none", "nd", "<na>", "#n/a", "#na", "#nv")
_OFFICIAL = ("[x]", "[z]", "[c]", "(na)", "(d)", "no data", "n.a", "n.d.", "---", ".....")
_SIGNS = (".", "..", "...", "…", ":", "-", "--", "\u2013", "\u2014")
GAPS = frozenset(["", *_WORDS, *_OFFICIAL, *_SIGNS])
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
_NOT_PLAIN = str.maketrans("", "", "-+.0123456789eE")  # leaves the other characters
# Eurostat's letters and the usual marks, but no unit such as "bn", "m" or "k".
_FLAG = r"\s+(?!bn$)[bcdefnprsuz]{1,4}|[pr]|\s*\*{1,3}|\s*[(\[][A-Za-z]{1,3}[)\]]|\s+[EPR]|\s*@C"
_FLAGGED = {
    False: re.compile(rf"(.{{0,39}}?[\d.:])({_FLAG})"),
    True: re.compile(rf"(.{{0,39}}?[\d.:])({_FLAG}|\s+[bcdefimnprsuz]{{1,4}}|\s*[A-Ft])|()([xXF])"),
}


def looks_numeric(cell: str) -> bool:
    return len(cell) < 400 and bool(_VALID["."].fullmatch(cell) or _VALID[","].fullmatch(cell))


def are_gaps(cells: Texts, gaps: frozenset[str] = GAPS) -> Mask:
    return np.fromiter(map(gaps.__contains__, map(str.casefold, cells)), bool, len(cells))


def split_flag(cell: str, official: bool = False) -> tuple[str, str]:
    """A number or a gap, and the flag after it. Tables of offices have more kinds of flag."""
    if len(cell) < 50 and (found := _FLAGGED[official].fullmatch(cell)):
        value, flag = (part for part in found.groups() if part is not None)
        if value in GAPS or looks_numeric(value):
            return value, flag.strip().strip("()[]")
    return cell, ""


def is_value(cell: str) -> bool:
    """A number, perhaps with a flag."""
    return looks_numeric(cell) or looks_numeric(split_flag(cell, True)[0])


def is_text(cell: str) -> bool:
    """Neither a value nor a gap."""
    return not (is_value(cell) or split_flag(cell, True)[0].casefold() in GAPS)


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


def _plain(texts: Texts, decimal: str | None, usual: str | None) -> Floats | None:
    """The quick way, for digits and decimal points that can be nothing else."""
    if decimal == "," or "".join(texts).translate(_NOT_PLAIN):
        return None
    if "." not in (decimal, usual) and all(map(_VALID[","].fullmatch, texts)):
        return None
    try:  # Python's conversion is exact, where that of pandas can miss the last digit
        return texts.astype(float)
    except ValueError:
        return None


@dataclass(frozen=True)
class Numbers:
    values: Floats
    mark: str  # the decimal mark
    flags: dict[int, str]  # by the position of the cell

    def equal(self, marks: Iterable[Any]) -> Mask:
        """The values that are among the marks of a gap, however either is written."""
        codes = []
        for code in marks:
            if isinstance(code, Real):
                codes.append(float(code))
            elif fit := [m for m in (self.mark, ".", ",") if _VALID[m].fullmatch(str(code))]:
                codes.append(float(str(code).translate(_CLEAN[fit[0]])))
        return np.isin(self.values, codes)


def _checked(
    numbers: Numbers, cells: Texts, na_values: Sequence[Any], where: Callable[[int], str]
) -> Numbers:
    values, mark = numbers.values, numbers.mark
    values[numbers.equal(na_values)] = np.nan
    if np.isinf(values).any():
        i = int(np.isinf(values).argmax())
        how = f" with the decimal mark {mark!r} of the other cells" * looks_numeric(cells[i])
        raise ValueError(
            f"{where(i)}: {cells[i][:40]!r} is not a finite number{how}. Correct it; if it "
            "marks a gap, list it in na_values; or name its column in skip_columns."
        )
    return numbers


def parse_numbers(
    cells: Texts,
    decimal: str | None,
    usual: str | None,
    na_values: Sequence[Any],
    where: Callable[[int], str],
    official: bool = False,
) -> Numbers:
    """``where`` names the place of a cell, given its position."""
    values, flags = np.full(len(cells), np.nan), dict[int, str]()
    filled = cells != ""
    if "." in (decimal, usual) and (plain := _plain(cells[filled], decimal, usual)) is not None:
        values[filled] = plain
        return _checked(Numbers(values, ".", flags), cells, na_values, where)
    gaps = GAPS | {str(value).casefold() for value in na_values}
    filled = ~are_gaps(cells, gaps)
    exact = filled & np.fromiter(map(isinstance, cells, repeat(Number)), bool, len(cells))
    values[exact] = [float(cell) for cell in cells[exact]]
    typed = np.flatnonzero(filled & ~exact)
    texts, mark = cells[typed], decimal or "."
    if (plain := _plain(texts, decimal, usual)) is None:
        for n, text in enumerate(texts):
            if not text[-1].isdigit():
                texts[n], flag = split_flag(text, official)
                if flag:
                    flags[int(typed[n])] = flag
        kept = ~are_gaps(texts, gaps)
        typed, texts = typed[kept], texts[kept]
        plain = _plain(texts, decimal, usual)
    if plain is None:
        fits = {m: [bool(_VALID[m].fullmatch(text)) for text in texts] for m in decimal or ".,"}
        mark = decimal or _settle(list(texts), fits, usual, lambda n: where(typed[n]))
        clean = zip(texts, fits[mark], strict=True)
        plain = np.array([float(t.translate(_CLEAN[mark])) if ok else np.inf for t, ok in clean])
    values[typed] = plain
    return _checked(Numbers(values, mark, flags), cells, na_values, where)
