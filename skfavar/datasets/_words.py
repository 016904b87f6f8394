"""What the headings of rows and columns say, and which lines are no data."""

import re
from collections.abc import Iterable, Sequence

from .._common.names import listing
from ._dates.labels import looks_like_date
from ._formats.sheet import Row
from ._numbers import is_value, looks_numeric

CODES = re.compile(r"(trans(form(ation)?)?s?|t)?codes?|transform(ation)?s?")
DATES = re.compile(
    r"(sas|obs|observation|ref|reference)?dates?|datum|fecha|time|(time)?period|year|month|quarter"
    r"|p.riode|per.odo|zeit|jahr|yr|ann.e|a.o|anno|tid|p.riodeder.f.rence"
)
FLAGS = re.compile(
    r".*(flags?|flagcodes?|status|footnotes?(codes?|ids?)?)|symbole?|statut|valueq|codes|datamarking"
)
NOTE = re.compile(
    r"[#*©(\[]|\W*(source|note|copyright|last|updated|download|retriev)|.*:|\S+ \S+ \S+ ", re.I
)
YEAR = ("year", "yr", "jahr", "année", "annee", "año", "anno")
PARTS = (
    "month",
    "mon",
    "mo",
    "monat",
    "mois",
    "mes",
    "quarter",
    "qtr",
    "quartal",
    "half",
    "period",
)
_LETTERS = {"quarter": "Q", "qtr": "Q", "quartal": "Q", "half": "H"}


def word(cell: str) -> str:
    """A heading without its spaces and signs; of SDMX's "FREQ:Frequency", the code."""
    code = re.match(r"([A-Z_]+|[a-z_]+): ?[A-Z]", cell)
    return re.sub(r"[\W_]", "", (code[1] if code else cell[:200]).casefold())


def is_code_label(cell: str) -> bool:
    return bool(CODES.fullmatch(word(cell)))


def is_tcode_label(cell: str) -> bool:
    return is_code_label(cell) and word(cell).startswith("t")


def is_clear_date(cell: str) -> bool:
    """One that could not as well be a value."""
    return not is_value(cell) and looks_like_date(cell)


def date_parts(header: list[str], key: int) -> list[int]:
    """The columns that make up a date: year, perhaps month or quarter, perhaps day."""
    words = [word(cell) for cell in header]
    parts = [j for j, name in enumerate(words) if name in PARTS and j != key]
    if key >= len(words) or words[key] not in YEAR or not parts:
        return [key]
    parts.sort(key=lambda j: PARTS.index(words[j]))
    return [key, parts[0], *([words.index("day")] if "day" in words else [])]


def join_date(parts: Sequence[str], heading: str) -> str:
    """``heading`` is that of the second part."""
    parts = [part.removesuffix(".0") for part in parts if part]
    if len(parts) > 1 and parts[1].isdigit():
        parts[1] = _LETTERS.get(word(heading), "") + parts[1]
    return "-".join(parts)


def date_heading(header: list[str], columns: list[int]) -> str:
    name = word(header[columns[min(1, len(columns) - 1)]])
    if name in PARTS[:6] and len(columns) > 1:
        return "month"
    return name if len(columns) > 1 or DATES.fullmatch(name) else ""


def check_unsplit(row: Row) -> None:
    """A stray quote or another separator leaves a whole row of data in one cell."""
    for cell in row[1]:
        parts = re.split(r'[,;\t|"]+', cell[:300]) if re.search(r"[,;\t|]\S", cell) else []
        parts = parts or (cell.split() if is_clear_date(cell.split(" ")[0]) else [])
        dated = [i for i, part in enumerate(parts) if looks_like_date(part)]
        whole = looks_numeric(cell) or looks_like_date(cell)
        if dated and not whole and any(map(is_value, parts[dated[0] + 1 : dated[0] + 2])):
            raise ValueError(
                f"Line {row[0]} has a date and values in one cell: {cell[:40]!r}. Is a quote not "
                "closed, or the separator another? Correct the line, or delete it."
            )


def passed_over(lines: Iterable[int]) -> list[str]:
    """A note on the lines that were taken for titles and notes."""
    runs: list[list[int]] = []
    for line in sorted(lines):
        if runs and runs[-1][1] == line - 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    shown = ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in runs[:6])
    more = " and more" * (len(runs) > 6)
    return [f"Lines taken for titles or notes: {shown}{more} (header=)."] * bool(runs)


def left_out(names: Iterable[str], what: str, argument: str) -> list[str]:
    names = list(dict.fromkeys(map(str, names)))
    return [f"Left out as {what}: {listing(names, 4)} ({argument}=)."] * bool(names)
