"""Downloading FRED-MD and FRED-QD."""

import http.client
import io
import os
import re
import tempfile
import time
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .._common.arguments import check_integer, check_number
from .._common.warn import gather_warnings, warn
from ..exceptions import DownloadError, FileWarning
from ._read import Panel, read_panel

PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
BASE_URL = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
_MOST_BYTES = 20_000_000
_CURRENT_LASTS = 86_400  # seconds
_PAUSE = 0.5  # seconds before the first retry; it doubles

Folder = str | os.PathLike[str] | None


class _Refused(Exception):
    """An answer that asking again would not change."""


def _download(url: str, timeout: float) -> bytes:
    deadline, content = time.monotonic() + timeout, bytearray()
    request = urllib.request.Request(url, headers={"User-Agent": "skfavar"})
    try:
        with urllib.request.urlopen(request, timeout=timeout) as response:
            while part := response.read1(1 << 16):
                content += part
                if len(content) > _MOST_BYTES:
                    raise _Refused(f"the answer is longer than {_MOST_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise TimeoutError(f"timed out after {timeout:g} seconds")
            if response.length:
                raise ValueError(f"the last {response.length} bytes of the file did not arrive")
    except urllib.error.HTTPError as error:
        error.close()
        if error.code < 500 and error.code not in (408, 429):
            raise _Refused(f"the server answered {error.code} {error.reason}") from None
        raise
    if content.lstrip().startswith(b"<"):
        raise _Refused("the server sent a web page, as it does for a vintage that it lacks")
    return bytes(content)


@dataclass(frozen=True)
class _Release:
    kind: str  # "md" or "qd"
    vintage: str

    @property
    def path(self) -> str:
        name = "current" if self.vintage == "current" else f"{self.vintage}-{self.kind}"
        return f"{'monthly' if self.kind == 'md' else 'quarterly'}/{name}.csv"

    def read(self, content: bytes) -> Panel:
        """A file that was cut short ends in the middle of a line, or years too early."""
        with gather_warnings() as doubts:
            panel = read_panel(io.BytesIO(content), dayfirst=False)
        released = pd.Timestamp("2015-01" if self.vintage == "current" else self.vintage)
        last = panel.data.index[-1]
        if doubts or panel.tcodes is None or last < released - pd.DateOffset(months=9):
            raise ValueError(f"the file is not a whole release: it ends in {last:%Y-%m}")
        return panel


def _store(content: bytes, path: Path) -> None:
    """Readers see the old file or the new one, never a part."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            part = Path(scratch, path.name)
            part.write_bytes(content)
            part.replace(path)
    except OSError as error:
        warn(f"The download could not be cached ({error}). Pass another cache_dir.", FileWarning)


def _fetch(
    kind: str,
    vintage: str | None,
    cache_dir: Folder,
    timeout: float,
    retries: int,
    refresh: bool,
    base_url: str,
) -> Panel:
    vintage = "current" if vintage is None else vintage
    if not isinstance(vintage, str) or not re.fullmatch(
        r"current|(19|20)\d\d-(0[1-9]|1[0-2])", vintage
    ):
        raise ValueError(f"vintage must be a month such as '2024-03', or None; got {vintage!r}.")
    if not re.match("https?://", base_url):
        raise ValueError(f"base_url must start with https:// or http://; got {base_url!r}.")
    check_number("timeout", timeout, 0, strict=True)
    release, tries = _Release(kind, vintage), 1 + check_integer("retries", retries, minimum=0)
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "skfavar")
    path = Path(default if cache_dir is None else cache_dir).expanduser() / release.path
    url = f"{base_url.rstrip('/')}/{release.path}"
    try:
        stale = vintage == "current" and time.time() - path.stat().st_mtime > _CURRENT_LASTS
        if not (refresh or stale):
            return release.read(path.read_bytes())
    except (OSError, ValueError):
        pass  # absent or damaged
    for attempt in range(tries):
        time.sleep(min(_PAUSE * (2**attempt // 2), 8))
        try:
            panel = release.read(content := _download(url, timeout))
        except (_Refused, OSError, ValueError, http.client.HTTPException) as error:
            failure = error
            if isinstance(error, _Refused):
                break
        else:
            _store(content, path)
            return panel
    earlier = f" An earlier download is at {path}." if path.is_file() else ""
    raise DownloadError(
        f"Could not get {url}: {failure}. Download the file in a browser from {PAGE} (older "
        f"vintages are in zip archives there), and open it with read_panel(path).{earlier}"
    )


def fetch_fred_md(
    vintage: str | None = None,
    *,
    cache_dir: Folder = None,
    timeout: float = 30.0,
    retries: int = 2,
    refresh: bool = False,
    base_url: str = BASE_URL,
) -> Panel:
    """Download FRED-MD (McCracken and Ng 2016), or take it from the cache.

    The St. Louis Fed moves these files from time to time, and the address is not tested against
    its site. If it fails, download the file in a browser and use :func:`read_panel`.

    Parameters
    ----------
    vintage : str, optional
        A month such as "2024-03". By default the current file, which is cached for a day.
    cache_dir : path, optional
        By default ``skfavar`` in ``$XDG_CACHE_HOME``, or else in ``~/.cache``. It holds the files
        as served, and only whole ones.
    timeout : float, default=30
        Seconds for each try.
    retries : int, default=2
        Further tries after a time-out, a server error or a broken transfer.
    refresh : bool, default=False
        Download even what is cached.
    base_url : str, default=BASE_URL
        Of the folder that holds ``monthly/`` and ``quarterly/``; by default, the St. Louis Fed's.

    Returns
    -------
    Panel
        Monthly levels, with the file's codes. If no whole file arrives, :class:`DownloadError` is
        raised.

    Examples
    --------
    >>> panel = fetch_fred_md("2024-03")  # doctest: +SKIP
    """
    return _fetch("md", vintage, cache_dir, timeout, retries, refresh, base_url)


def fetch_fred_qd(
    vintage: str | None = None,
    *,
    cache_dir: Folder = None,
    timeout: float = 30.0,
    retries: int = 2,
    refresh: bool = False,
    base_url: str = BASE_URL,
) -> Panel:
    """Download FRED-QD (McCracken and Ng 2020), as :func:`fetch_fred_md` does FRED-MD.

    Parameters
    ----------
    vintage : str, optional
        A month such as "2024-03". By default the current file, which is cached for a day.
    cache_dir : path, optional
        By default ``skfavar`` in ``$XDG_CACHE_HOME``, or else in ``~/.cache``.
    timeout : float, default=30
        Seconds for each try.
    retries : int, default=2
        Further tries after a time-out, a server error or a broken transfer.
    refresh : bool, default=False
        Download even what is cached.
    base_url : str, default=BASE_URL
        Of the folder that holds ``monthly/`` and ``quarterly/``; by default, the St. Louis Fed's.

    Returns
    -------
    Panel
        Quarterly levels, with the file's codes.

    Examples
    --------
    >>> panel = fetch_fred_qd()  # doctest: +SKIP
    """
    return _fetch("qd", vintage, cache_dir, timeout, retries, refresh, base_url)
