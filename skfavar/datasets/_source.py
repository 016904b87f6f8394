"""From a path, an open file or an archive to its sheets."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from .._common.names import listing
from .._common.warn import warn
from ..exceptions import FileWarning
from ._formats import xls
from ._formats.frames import frame_format, read_frame
from ._formats.sheet import Limit, Sheet  # stored vintages look for Limit here
from ._formats.text import Score, read_text
from ._formats.xlsx import read_xlsx, unpacked

TABLE = re.compile(r"\.(csv|tsv|xlsx?|dta|parquet|sas7bdat|xpt)(\.gz)?$", re.IGNORECASE)
_BROKEN = (
    UnicodeDecodeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    gzip.BadGzipFile,
    NotImplementedError,
    RuntimeError,
)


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


def _member(archive: zipfile.ZipFile, member: str | None, limit: Limit, notes: list[str]) -> bytes:
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX|~\$)", n)]
    tables = [n for n in names if TABLE.search(n)] or names
    if member is None:  # offices put the definitions in files of their own
        found = [n for n in tables if not re.search("meta_?data|read_?me", n, re.I)] or tables
    else:
        found = [n for n in names if member in (n, n.split("/")[-1])]
    if len(found) != 1:
        raise ValueError(f"Say which file of the archive to read: member= one of {listing(names)}.")
    if member is None and (others := [n for n in tables if n != found[0]]):
        notes.append(f"Read {found[0]!r} of the archive, not {listing(others, 3)} (member=).")
    limit.check(archive.getinfo(found[0]).file_size, f"Unpacked, {found[0]}")
    return unpacked(archive, found[0])


def load(
    source: Any,
    limit: Limit,
    score: Score,
    notes: list[str],
    member: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
) -> dict[str, Sheet]:
    """The sheets that ``score`` takes for tables, or else the first."""
    content, member = _content(source, member, limit)
    sheets = None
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
                sheets = read_xlsx(content, sheet, limit)
                break
            content, member = _member(archive, member, limit, notes), None
    except _BROKEN as error:
        raise ValueError(f"The archive is damaged or encrypted ({error}).") from None
    if isinstance(content, bytes) and content.startswith(xls.MAGIC):
        sheets = xls.read_xls(content, sheet, limit)
    if sheets is not None:
        tables = [name for name, page in sheets.items() if score(page.head)] or [*sheets][:1]
        if others := [name for name, page in sheets.items() if name not in tables and page.rows]:
            notes.append(f"Found no table on the sheets {listing(others, 4)} (sheet=).")
        return {name: sheets[name] for name in tables}
    if member is not None or sheet is not None:
        raise ValueError("member is for a zip archive and sheet for a workbook; this is neither.")
    if isinstance(content, bytes) and (kind := frame_format(content)):
        return {"": read_frame(content, kind, limit, encoding)}
    return {"": read_text(content, encoding, sep, limit, score)}


def trusted(sheet: Sheet) -> Sheet:
    if sheet.fault:
        raise ValueError(sheet.fault)
    if sheet.doubt:
        warn(sheet.doubt, FileWarning)
    return sheet


def only(sheets: dict[str, Sheet]) -> Sheet:
    if len(sheets) > 1:
        raise ValueError(f"Say which sheet to read: sheet= one of {listing(sheets)}.")
    return trusted(*sheets.values())
