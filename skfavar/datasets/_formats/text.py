"""Delimited text: its encoding, its separator and its quotes."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Container, Iterator
from functools import cached_property
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Ints
from .sheet import HEAD, PADDING, Column, Grid, Limit, Row, Sheet, as_texts

Score = Callable[[list[Row]], int]
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIGURE = re.compile(r"[-+]?[\d.,]*\d[-/.:,\dQqMm]*|[A-Za-z]{3}[- ]\d{2,4}|\d{4}[- ]\w{2,3}")


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    encoding = encoding or next((name for bom, name in _BOMS if content.startswith(bom)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return content.decode(name), name == "cp1252" and encoding is None
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not known to Python.") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
    raise ValueError(f"Line {line} is not text in {name}. Pass the file's encoding=...")


def _blocks(text: str, start: int, size: int) -> Iterator[str]:
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str, start: int = 0) -> Iterator[str]:
    """A block at a time, since a StringIO takes four bytes a character."""
    blocks = _blocks(text, start, 1 << 16)
    return chain.from_iterable(io.StringIO(block, newline="\n") for block in blocks)


def _check_quotes(line: int, cells: list[str], separator: str) -> None:
    """A cell may hold several lines of prose, but not rows of the table."""
    for cell in cells:
        for n, inner in enumerate(cell.split("\n")[1:], 1):
            parts = [part.strip(PADDING + '"') for part in inner.split(separator)]
            figures = [len(part) < 40 and bool(_FIGURE.fullmatch(part)) for part in parts]
            dated = figures[0] and len(parts[0]) > 3 and len(parts) > 1
            prose = 0 < 2 * inner.count(f"{separator} ") < inner.count(" ")
            if (dated or sum(figures) > 1) and not prose:
                raise ValueError(
                    f"Line {line}: a quote is not closed, so line {line + n} would be part of a "
                    f"cell: {inner[:40]!r}. Close the quote or delete it."
                )


class Text(Sheet):
    """Split when it is asked for, so that a long table is never held as rows."""

    separator: str

    def __init__(self, text: str, separator: str, first_line: int, limit: Limit) -> None:
        super().__init__([], limit)
        self.text, self.separator, self.first_line = text, separator, first_line

    def _chunks(self, position: int, first_line: int) -> Iterator[tuple[Ints, list[list[str]]]]:
        """The line and the cells of a few rows. More at once would wake the garbage collector."""
        source = _lines(self.text, position)
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
        while True:
            start, rows = reader.line_num, list[list[str]]()
            try:
                rows.extend(islice(reader, HEAD))
            except csv.Error as error:
                line = first_line + start + len(rows)
                raise ValueError(f"Line {line}: {error}. Is a quote not closed?") from None
            if not rows:
                return
            lines = first_line + start + np.arange(len(rows))
            if reader.line_num - start > len(rows):
                for i, cells in enumerate(rows):
                    if more := "".join(cells).count("\n"):
                        _check_quotes(int(lines[i]), cells, self.separator)
                        lines[i + 1 :] += more
            yield lines, rows

    def _stripped(self) -> Iterator[Row]:
        n_cells = 0
        for lines, rows in self._chunks(0, self.first_line):
            self.limit.check_cells(n_cells := n_cells + sum(map(len, rows)) + len(rows))
            for line, padded in zip(lines.tolist(), rows, strict=True):
                if padded and any(cells := [cell.strip(PADDING) for cell in padded]):
                    yield line, cells

    @cached_property
    def rows(self) -> list[Row]:
        self.limit.check_cells(self.text.count(self.separator) + self.text.count("\n"))
        return list(self._stripped())

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self._stripped(), HEAD))

    def _any_rows(self, start: int, line: int, width: int) -> Iterator[Grid]:
        padding = 0
        for lines, rows in self._chunks(start, line):
            widths = np.fromiter(map(len, rows), np.int64, len(rows))
            lines, rows, widths = lines[widths > 0], [*filter(None, rows)], widths[widths > 0]
            self.limit.check_cells(padding := padding + int((width - widths).clip(0).sum()))
            for i in np.flatnonzero(widths != width):
                if widths[i] > width and not "".join(rows[i][width:]).strip(PADDING):
                    widths[i] = width
                rows[i] = (rows[i] + [""] * width)[:width]
            columns = (pd.factorize(as_texts(cells)) for cells in zip(*rows, strict=True))
            if rows:
                yield Grid(lines, widths, [Column(*column) for column in columns])

    def _regular_rows(
        self, block: str, line: int, width: int, varied: Container[int]
    ) -> Grid | None:
        """Through pandas, which is faster, if every line is a row as wide as the header."""
        n_rows, sep = block.count("\n") + (block[-1] != "\n"), self.separator
        if not sep.isascii() or block.count(sep) < n_rows * (width - 1):
            return None
        if block.partition("\n")[0].count(sep) > 2 * width + 100:  # pandas would pad every row
            return None
        try:
            frame = pd.read_csv(
                io.BytesIO(block.encode()),
                sep=sep,
                header=None,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None
        if frame.shape != (n_rows, width):
            return None
        columns = [
            Column(np.arange(n_rows), cells.to_numpy())
            if j in varied
            else Column(*pd.factorize(cells.to_numpy()))
            for j, cells in frame.items()
        ]
        quoted = sum(  # pandas pads a short row in silence, but it leaves a separator too few
            np.array([text.count(sep) for text in column.texts])[column.codes].sum()
            for column in columns
            if '"' in block and sep in "".join(column.texts)
        )
        if block.count(sep) - quoted != n_rows * (width - 1):
            return None
        return Grid(line + np.arange(n_rows), np.full(n_rows, width), columns)

    def _grids(self, header: Row, varied: Container[int]) -> Iterator[Grid]:
        line, width = next((n for n, _ in self.head if n > header[0]), header[0]), len(header[1])
        start = sum(map(len, islice(_lines(self.text), line - self.first_line)))
        for block in _blocks(self.text, start, 1 << 21):
            if (grid := self._regular_rows(block, line, width, varied)) is None:
                yield from self._any_rows(start, line, width)
                return
            yield grid
            start, line = start + len(block), line + len(grid.lines)

    def under(self, header: Row, varied: Container[int] = ()) -> Grid:
        all_lines, all_widths, width = [], [], len(header[1])
        codes: list[list[Any]] = [[] for _ in range(width)]
        texts: list[list[str]] = [[] for _ in range(width)]
        for grid in self._grids(header, varied):
            for j, column in enumerate(grid.columns):
                codes[j].append(column.codes.astype(np.int32) + len(texts[j]))
                texts[j].extend(map(str.strip, column.texts, repeat(PADDING)))
            all_lines.append(grid.lines)
            all_widths.append(grid.widths)
        lines, widths = np.concatenate(all_lines), np.concatenate(all_widths)
        columns = [Column(np.concatenate(codes.pop(0)), as_texts(texts.pop(0))) for _ in header[1]]
        kept = widths > width
        for column in columns:
            kept |= column.filled
        kept &= lines > header[0]
        return Grid(lines[kept], widths[kept], [columns.pop(0).take(kept) for _ in header[1]])


def read_text(
    content: bytes | str, encoding: str | None, sep: str | None, limit: Limit, score: Score
) -> Sheet:
    """``score`` says how much rows look like the table sought; it picks the separator."""
    text, guessed = _decode(content, encoding) if isinstance(content, bytes) else (content, False)
    if "\0" in text:
        raise ValueError("The file is not text. Save it as CSV or xlsx, or pass its encoding=...")
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise ValueError("The file is a web page, not a table. Download it again.")
    text, first_line = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), 1
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's convention
        sep, text, first_line = sep or declared[1], text[declared.end() :], 2
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\n\r'):
        raise ValueError(f"sep must be one character; got {sep!r}.")
    start = "".join(islice(_lines(text), HEAD))
    limit.check_cells(max(map(start.count, ",;\t|")))

    def fit(mark: str) -> int:
        reader, rows = csv.reader(_lines(start), delimiter=mark, skipinitialspace=True), []
        try:
            for line, padded in enumerate(reader):
                if any(cells := [cell.strip(PADDING) for cell in padded]):
                    rows.append((line, cells))
        except csv.Error:
            pass
        return score(rows)

    marks = [mark for mark in "\t;,|" if mark in start] or [","]
    if sep is None and len(marks) > 1:
        sep = max(marks, key=lambda mark: (n := fit(mark), start.count(mark) * (not n)))
    sheet = Text(text, sep or marks[0], first_line, limit)
    sheet.guessed_encoding = guessed
    return sheet
