"""From a path, an open file or an archive to rows of text cells."""

import codecs
import csv
import datetime
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._common.names import listing

Row = tuple[int, list[str]]  # the line number and the cells
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"
_BROKEN = (
    UnicodeDecodeError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    gzip.BadGzipFile,
    NotImplementedError,
    RuntimeError,
)
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


class Number(str):
    """A workbook's numeric cell, which no locale affects."""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # those that are not empty
    separator: str | None = None
    guessed_encoding: bool = False


@dataclass(frozen=True)
class Limit:
    megabytes: float

    def check(self, n_bytes: float, what: str) -> None:
        if n_bytes > self.megabytes * 1e6:
            raise ValueError(
                f"{what} takes {n_bytes / 1e6:.4g} MB or more, and the limit is {self.megabytes:g} "
                "MB. If it is what you meant to read, raise max_megabytes."
            )

    def check_cells(self, n_cells: float) -> None:
        self.check(10 * n_cells, f"A table of {n_cells:,.0f} cells, at ten bytes each,")

    def read(self, file: Any, what: str = "The file") -> Any:
        """A stream may hand over less than it is asked for."""
        parts, size = [file.read(0)], 0
        while part := file.read(1 << 20):
            parts.append(part)
            self.check(size := size + len(part), what)
        return parts[0].join(parts)


def _content(source: Any, member: str | None, limit: Limit) -> tuple[bytes | str, str | None]:
    if hasattr(source, "read") and not isinstance(source, zipfile.ZipFile):
        try:
            return limit.read(source), member
        except UnicodeDecodeError:
            raise ValueError("The open file has another encoding. Open it with 'rb'.") from None
    if isinstance(source, zipfile.Path):
        with source.open("rb") as file:
            return limit.read(file), member
    if isinstance(source, str) and re.match(r"(https?|ftp)://", source):
        raise ValueError("read_panel reads local files. Download it first, or see fetch_fred_md.")
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise TypeError(f"source must be a path or an open file; got {type(source).__name__}.")
    path = Path(source).expanduser()
    archive = next((parent for parent in path.parents if parent.is_file()), None)
    if archive is not None and member is None:  # as in "vintages.zip/2015-01.csv"
        path, member = archive, path.relative_to(archive).as_posix()
    with path.open("rb") as file:
        limit.check(path.stat().st_size, "The file")
        return limit.read(file), member


def _member(archive: zipfile.ZipFile, member: str | None, limit: Limit) -> bytes:
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX|~\$)", n)]
    tables = [n for n in names if n.lower().endswith((".csv", ".tsv", ".xlsx"))] or names
    found = tables if member is None else [n for n in names if member in (n, n.split("/")[-1])]
    if len(found) != 1:
        raise ValueError(f"Say which file of the archive to read: member= one of {listing(names)}.")
    limit.check(archive.getinfo(found[0]).file_size, f"Unpacked, {found[0]}")
    return _unpacked(archive, found[0])


def _unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the declared size is ever read."""
    try:
        with archive.open(name) as file:
            return file.read(archive.getinfo(name).file_size)
    except (ValueError, OSError) as error:
        raise zipfile.BadZipFile(error) from None


def _cell(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value))
    return "" if value is None else str(value).strip(_PADDING)


def _workbook(content: bytes, sheet: str | int | None, limit: Limit) -> dict[str, Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise ImportError("Reading a workbook needs openpyxl: pip install openpyxl") from None
    archive, out, n_cells = zipfile.ZipFile(io.BytesIO(content)), {}, 0
    limit.check(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        pages = [p for i, p in enumerate(book.worksheets) if sheet is None or sheet in (i, p.title)]
        for page in pages:
            page.reset_dimensions()
            rows = []
            for line, values in enumerate(page.iter_rows(values_only=True), 1):
                if (n_cells := n_cells + len(values) + 1) > limit.megabytes * 1e5:
                    break
                if values and any(cells := [_cell(value) for value in values]):
                    rows.append((line, cells))
            out[page.title] = Sheet(rows)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from None
    limit.check_cells(n_cells)
    if not pages:
        raise ValueError(f"sheet must be one of {listing(book.sheetnames)}; got {sheet!r}.")
    for page in pages:
        for formula in _UNCOMPUTED.finditer(_unpacked(archive, page._worksheet_path)):
            if b't="str"' not in formula[0]:  # that is a formula whose result is no text at all
                raise ValueError(
                    f"Cell {formula[1].decode()} of {page.title!r} has a formula that was never "
                    "computed. Open the workbook in a spreadsheet and save it."
                )
    return out


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Excel file. Save it as xlsx or CSV.")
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


def _split(lines: Iterable[str], separator: str, first_line: int, strict: bool) -> list[Row]:
    reader, rows, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), [], 0
    try:
        for cells in reader:
            if any(cells := [cell.strip(_PADDING) for cell in cells]):
                rows.append((start + first_line, cells))
            start = reader.line_num
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"Line {start + first_line}: {error}. Is a quote not closed?"
            ) from None
    return rows


def _text(
    text: str, sep: str | None, limit: Limit, score: Callable[[list[Row]], int]
) -> tuple[list[Row], str]:
    if "\0" in text:
        raise ValueError("The file is not text. Save it as CSV or xlsx, or pass its encoding=...")
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise ValueError("The file is a web page, not a table. Download it again.")
    limit.check_cells(max(map(text.count, ",;\t|")) + max(map(text.count, "\r\n")))
    lines, first_line = io.StringIO(text.lstrip("\ufeff"), newline=None).readlines(), 1
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0])):  # Excel's convention
        sep, lines, first_line = sep or declared[1], lines[1:], 2
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\n\r'):
        raise ValueError(f"sep must be one character; got {sep!r}.")
    sep = sep or max("\t;,|", key=lambda mark: score(_split(lines[:300], mark, 1, False)))
    return _split(lines, sep, first_line, True), sep


def load(
    source: Any,
    limit: Limit,
    score: Callable[[list[Row]], int],
    member: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
) -> Sheet:
    """``score`` says how much rows look like the table sought; it picks separator and sheet."""
    content, member = _content(source, member, limit)
    try:
        for _ in range(3):  # such as a workbook in an archive
            if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
                content = limit.read(
                    gzip.GzipFile(fileobj=io.BytesIO(content)), "Unpacked, the file"
                )
            if not (isinstance(content, bytes) and content.startswith((b"PK\3\4", b"PK\5\6"))):
                break
            archive = zipfile.ZipFile(io.BytesIO(content))
            if "content.xml" in archive.namelist():
                raise ValueError("This is an OpenDocument file. Save it as xlsx or CSV.")
            if "[Content_Types].xml" in archive.namelist():
                sheets = _workbook(content, sheet, limit)
                tables = [name for name, page in sheets.items() if score(page.rows)] or [*sheets][
                    :1
                ]
                if len(tables) > 1:
                    raise ValueError(f"Say which sheet to read: sheet= one of {listing(tables)}.")
                return sheets[tables[0]]
            content, member = _member(archive, member, limit), None
    except _BROKEN as error:
        raise ValueError(f"The archive is damaged or encrypted ({error}).") from None
    if member is not None or sheet is not None:
        raise ValueError("member is for a zip archive and sheet for a workbook; this file is text.")
    text, guessed = _decode(content, encoding) if isinstance(content, bytes) else (content, False)
    return Sheet(*_text(text, sep, limit, score), guessed)
