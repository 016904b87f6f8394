"""Downloading FRED-MD and FRED-QD."""

import hashlib
import http.client
import io
import os
import re
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd

from .._common.arguments import check_integer, check_number
from .._common.warn import gather_warnings, warn
from ..exceptions import DownloadError, FileWarning
from ._download import Answer, Busy, Refused, download
from ._read import Panel, read_panel
from ._vintages.names import date_in

PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
BASE_URL = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
_CURRENT_LASTS = 86_400  # seconds
_PAUSE = 0.5  # seconds before the first retry; it doubles
_LAG = {"md": 1, "qd": 4}  # the most months from a release's last row to its vintage, as a rule
_SLACK, _AHEAD = 3, 9  # how many months earlier, and past its vintage, a trusted file may end

Folder = str | os.PathLike[str] | None


def _site(url: str) -> str:
    return urlsplit(url).netloc.casefold().removeprefix("www.")


@dataclass(frozen=True)
class _Release:
    kind: str  # "md" or "qd"
    vintage: str

    @property
    def path(self) -> str:
        name = "current" if self.vintage == "current" else f"{self.vintage}-{self.kind}"
        return f"{'monthly' if self.kind == 'md' else 'quarterly'}/{name}.csv"

    def read(self, content: bytes, trusted: bool = True) -> Panel:
        """A file that was cut short ends in the middle of a line, or too early."""
        with gather_warnings() as doubts:
            panel = read_panel(io.BytesIO(content), dayfirst=False)
        last, current = panel.data.index[-1], self.vintage == "current"
        lag = (pd.Period("2015-01" if current else self.vintage) - last.to_period("M")).n
        if doubts or panel.tcodes is None or lag > _LAG[self.kind] + _SLACK * trusted:
            raise ValueError(f"the file is not a whole release: it ends in {last:%Y-%m}")
        if not current and lag < (-_AHEAD if trusted else 1):
            raise ValueError(f"the file is of a later vintage: it ends in {last:%Y-%m}")
        return panel

    def _check_redirect(self, url: str) -> None:
        folder, name = ["", *unquote(urlsplit(url).path).casefold().split("/")][-2:]
        other = r"quarterly|(?<![a-z])qd" if self.kind == "md" else r"monthly|\d-md|^fred.md"
        named = f"{found[1]:%Y-%m}" if (found := date_in(name)) else self.vintage
        named = "current" if "current" in name else named
        mistaken = any(re.search(other, part) for part in (name, folder.replace("fred-md", "")))
        if mistaken or self.vintage not in ("current", named):
            raise Refused(f"the server redirects to another file, {url}")

    def accept(self, answer: Answer, url: str) -> tuple[Panel, str | None]:
        """The panel, and why it is not to be cached."""
        if answer.url != url:
            self._check_redirect(answer.url)
        if not (answer.counted or answer.content.endswith((b"\n", b"\r"))):
            raise ValueError("the file ends in the middle of a line")
        panel = self.read(answer.content, trusted=answer.counted and answer.url == url)
        if _site(answer.url) != _site(url):
            return panel, f"It came from another site, {answer.url}; to trust it, pass base_url."
        last = panel.data.index[-1]
        old = last < pd.Timestamp.now() - pd.DateOffset(months=_LAG[self.kind] + 2)
        if self.vintage == "current" and old and not answer.counted:
            return panel, f"It came without a length and ends in {last:%Y-%m}, so it may be cut."
        return panel, None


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


def _cached(release: _Release, paths: list[Path]) -> Panel | None:
    for path in paths:
        try:
            if release.vintage != "current" or time.time() - path.stat().st_mtime <= _CURRENT_LASTS:
                return release.read(path.read_bytes())
        except (OSError, ValueError):
            pass  # absent or damaged
    return None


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
    deadline = time.monotonic() + check_number("timeout", timeout, 0, strict=True)
    release, tries = _Release(kind, vintage), 1 + check_integer("retries", retries, minimum=0)
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "skfavar")
    folder = Path(default if cache_dir is None else cache_dir).expanduser()
    base = base_url.rstrip("/")
    # Each address has a folder. Older releases kept files at the top, without their address.
    paths = [
        folder / hashlib.sha256(base.encode()).hexdigest()[:12] / release.path,
        folder / release.path,
    ]
    if not refresh and (panel := _cached(release, paths)) is not None:
        return panel
    url = f"{base}/{release.path}"
    for attempt in range(tries):
        try:
            panel, doubt = release.accept(answer := download(url, deadline), url)
        except (Refused, OSError, ValueError, http.client.HTTPException) as error:
            failure = error
            asked = error.wait if isinstance(error, Busy) else 0
            pause = max(min(_PAUSE * 2 ** min(attempt, 9), 8), asked)
            late = time.monotonic() + pause >= deadline
            if isinstance(error, Refused) or attempt + 1 == tries or late:
                break
            time.sleep(pause)
        else:
            if doubt:
                warn(f"The download is not cached. {doubt}", FileWarning)
            else:
                _store(answer.content, paths[0])
            return panel
    earlier = next((f" An earlier download is at {path}." for path in paths if path.is_file()), "")
    raise DownloadError(
        f"Could not get {url} with timeout={timeout:g}: {failure}. Download the file in a browser "
        f"from {PAGE} (older vintages are in zip archives there), and open it with "
        f"read_panel(path).{earlier}"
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
        as served, only whole ones, in a folder for each ``base_url``.
    timeout : float, default=30
        Seconds in all, for every try and the waits between them.
    retries : int, default=2
        Further tries after a server error or a broken transfer, as late as ``Retry-After`` asks.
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
        Seconds in all, for every try and the waits between them.
    retries : int, default=2
        Further tries after a server error or a broken transfer, as late as ``Retry-After`` asks.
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
