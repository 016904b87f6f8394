"""A file for each vintage, in a folder or an archive."""

import io
import lzma
import re
import tarfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ..._common.calendar import describe
from ..._common.names import listing
from ..._common.warn import warn
from ...exceptions import FileWarning
from .._formats.sheet import Limit
from .._read import Panel, read_panel
from .._source import TABLE
from .mapping import Vintages
from .names import date_in

_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX|~\$)")
_BROKEN = (tarfile.TarError, lzma.LZMAError, zlib.error, EOFError, OSError)
_MOST_FILES = 100_000


class _Tar:
    """A compressed archive can only be read forwards, so it stays open between members."""

    def __init__(self, path: Path, members: dict[str, tarfile.TarInfo]) -> None:
        self.path, self.members, self._lock = path, members, threading.Lock()
        self._archive: tarfile.TarFile | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Tar, (self.path, self.members)

    @classmethod
    def of(cls, path: Path, limit: Limit) -> "_Tar":
        members = {}
        try:
            with tarfile.open(path) as archive:
                for n, member in enumerate(archive):
                    limit.check(member.size, f"Unpacked, {member.name}")
                    if n == _MOST_FILES:
                        raise ValueError(f"The archive holds more than {_MOST_FILES:,} files.")
                    if member.isfile():
                        members[member.name] = tarfile.TarInfo(member.name)
                        members[member.name].size = member.size
                        members[member.name].offset_data = member.offset_data
        except _BROKEN as error:
            raise ValueError(f"The archive is damaged ({error}).") from None
        return cls(path, members)

    def __call__(self, name: str) -> io.BytesIO:
        with self._lock:
            if self._archive is None:
                self._archive = tarfile.open(self.path)  # noqa: SIM115
                weakref.finalize(self, self._archive.close)
            file: Any = self._archive.extractfile(self.members[name])
            return io.BytesIO(file.read())


def _is_archive(path: Path) -> bool:
    """A workbook is a zip file too."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return not {"[Content_Types].xml", "content.xml"} & set(archive.namelist())


def _contents(path: Path, limit: Limit) -> tuple[list[str], Callable[[str], Any]] | None:
    """The names of the files, and what turns one into a source for ``read_panel``."""
    if path.is_dir():
        names = [file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file()]
        return names, partial(Path, path)
    if re.search(r"\.(tar(\.\w+)?|t[gxb]z2?)$", path.name, re.IGNORECASE) and path.is_file():
        archive = _Tar.of(path, limit)
        return list(archive.members), archive
    if _is_archive(path):
        with zipfile.ZipFile(path) as zipped:
            return zipped.namelist(), partial(Path, path)
    return None


def _read(
    names: dict[pd.Timestamp, str], source: Callable[[str], Any], options: Any, date: pd.Timestamp
) -> Panel:
    try:
        return read_panel(source(names[date]), **options)
    except ValueError as error:
        raise ValueError(f"{names[date]}: {error}") from None


def from_files(path: Path, limit: Limit, options: dict[str, Any]) -> Any:
    """The vintages; or else the source of the one table that must hold them all."""
    if (contents := _contents(path, limit)) is None:
        return path
    tables = sorted(n for n in contents[0] if TABLE.search(n) and not _HIDDEN.search(n))
    dates = {name: date_in(PurePosixPath(name).name) for name in tables}
    if len(tables) == 1 and not dates[tables[0]]:
        return contents[1](tables[0])
    names: dict[pd.Timestamp, str] = {}
    for name, found in dates.items():
        if found and names.setdefault(found[1], name) != name:
            raise ValueError(
                f"{names[found[1]]!r} and {name!r} are both vintages of {describe(found[1])}. Keep "
                "one, or read each source from a folder of its own and join them."
            )
    if not names:
        raise ValueError(
            f"No CSV, TSV or Excel file in {path.name} has a date in its name, as in 2015-01.csv "
            "or 2016-12-23.xlsx."
        )
    if undated := [name for name in tables if not dates[name]]:
        warn(f"{listing(undated)}: no date in the name, so not read as a vintage.", FileWarning)
    return Vintages(pd.DatetimeIndex(sorted(names)), partial(_read, names, contents[1], options))
