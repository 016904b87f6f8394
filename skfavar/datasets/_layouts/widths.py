"""Rows that are longer or shorter than their header."""

from ..._common.warn import warn
from ...exceptions import FileWarning
from .._formats.sheet import Row


def check_widths(header: Row, rows: list[Row], needed: int) -> None:
    line, width = header[0], len(header[1])
    for number, cells in rows:
        if any(cells[width:]):
            j = next(j for j in range(width, len(cells)) if cells[j])
            raise ValueError(
                f"Line {number} has {len(cells)} cells, but the header on line {line} has {width}, "
                f"so column {j + 1} has no name and values cannot be matched to names. Correct "
                "the file; a number with a comma needs quotes."
            )
    short = [(number, len(cells)) for number, cells in rows if len(cells) < needed]
    if short:
        number, count = short[0]
        problem = f"Line {number} has {count} cells, but the header on line {line} has {needed}"
        if len(short) == len(rows):
            raise ValueError(f"{problem}, and no row is complete. Correct the file.")
        warn(
            f"{problem} ({len(short)} such lines). What they lack is a gap; check that the "
            "file is whole.",
            FileWarning,
        )


def padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
