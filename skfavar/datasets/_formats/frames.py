"""Stata, SAS and Parquet files, through pandas."""

import io
import re
import warnings
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pandas as pd

from .sheet import HEAD, Column, Grid, Limit, Row, Sheet, as_cell, as_texts

_MAGIC = {
    "Stata": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "Parquet": re.compile(rb"PAR1\x15"),
    "sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}


def frame_format(content: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if magic.match(content)), None)


def _column(values: pd.Series) -> Column:
    codes, found = pd.factorize(values)
    if found.dtype == np.float32:  # the decimal that was typed, not 3121.93603515625
        found = np.asarray(found).astype(str).astype(float)
    return Column(codes, as_texts([*map(as_cell, found.tolist()), ""]))  # a gap has the code -1


class Frame(Sheet):
    """Line 1 holds the names, as it would in a CSV file."""

    def __init__(self, frame: pd.DataFrame, limit: Limit, epoch: str | None) -> None:
        super().__init__([], limit, epoch)
        self.names, self.n_rows = [as_cell(name) for name in frame.columns], len(frame)
        self.columns = [_column(values) for _, values in frame.items()]

    def _first(self, n_rows: int) -> list[Row]:
        columns = ([*column.take(slice(n_rows)).cells] for column in self.columns)
        rows = enumerate([self.names, *map(list, zip(*columns, strict=True))], 1)
        return [row for row in rows if any(row[1])]

    @cached_property
    def rows(self) -> list[Row]:
        return self._first(self.n_rows)

    @cached_property
    def head(self) -> list[Row]:
        return self._first(HEAD)

    def under(self, header: Row, varied: Container[int] = ()) -> Grid:
        lines = 2 + np.arange(self.n_rows)
        kept = (lines > header[0]) & np.any([column.filled for column in self.columns], axis=0)
        widths = np.full(kept.sum(), len(self.names))
        return Grid(lines[kept], widths, [column.take(kept) for column in self.columns])


@contextmanager
def _as_damage(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError:
        raise ImportError("Reading Parquet needs pyarrow: pip install pyarrow") from None
    except Exception as error:  # the parsers raise whatever they run into
        raise ValueError(f"The {kind} file is damaged ({error!r}). Save it again.") from None


def _parquet(content: bytes, limit: Limit) -> pd.DataFrame:
    with _as_damage("Parquet"):
        from pyarrow import parquet, types

        file = parquet.ParquetFile(io.BytesIO(content))
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        # Not the metadata of a group's columns, where damage makes pyarrow abort the interpreter.
        n_rows = max(file.metadata.num_rows, sum(abs(group.num_rows) for group in groups))
        size = sum(abs(group.total_byte_size) for group in groups)
        nested = [field.name for field in file.schema_arrow if types.is_nested(field.type)]
        strings = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
        widest = max((column.length for column in file.schema), default=0)
    if nested:
        raise ValueError(f"The column {nested[0]!r} holds lists or records. Save it without.")
    limit.check_cells(n_rows * max(file.metadata.num_columns, 1))
    limit.check(max(size, widest * n_rows), "Unpacked, the file")
    with _as_damage("Parquet"):  # as dictionaries, so that a repeated text is held once
        frame = pd.read_parquet(io.BytesIO(content), read_dictionary=list(set(strings)))
        counted = frame.index.names == [None] and frame.index.dtype.kind == "i"
        years = counted and len(frame) and frame.index.min() > 1500
        if frame.index.names == [None]:
            frame.index.name = "date" if "date" not in frame else "row"
        return frame if counted and not years else frame.reset_index()


def _in_chunks(content: bytes, kind: str, limit: Limit, encoding: str | None) -> pd.DataFrame:
    chunks: list[pd.DataFrame] = []
    with _as_damage("Stata" if kind == "Stata" else "SAS"):
        file = io.BytesIO(content)
        if kind == "Stata":
            reader = pd.read_stata(file, iterator=True)
        else:
            encoding = encoding or ("latin-1" if kind == "xport" else "infer")
            reader = pd.read_sas(file, format=kind, encoding=encoding, iterator=True)
        with reader:
            size, n_cells = 100, 0
            while n_cells <= limit.cells:
                try:
                    chunk = reader.read(size)
                except StopIteration:
                    break
                if chunk.empty:
                    break
                chunks.append(chunk)
                size, n_cells = 10**6 // chunk.shape[1] + 1, n_cells + chunk.size
        frame = pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame()
    limit.check_cells(n_cells)
    if kind == "xport":  # pandas reads its zeros as 5.4e-79
        frame = frame.apply(lambda x: x.mask(x.abs() < 1e-78, 0.0) if x.dtype == float else x)
    return frame


def read_frame(content: bytes, kind: str, limit: Limit, encoding: str | None) -> Sheet:
    if kind == "Parquet":
        frame = _parquet(content, limit)
    else:
        frame = _in_chunks(content, kind, limit, encoding)
    with _as_damage(kind):
        return Frame(frame, limit, None if kind == "Parquet" else "1960-01-01")
