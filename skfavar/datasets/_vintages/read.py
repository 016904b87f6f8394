"""Recognising how vintages are stored."""

import io
from inspect import signature
from pathlib import Path
from typing import Any

from ..._common.arguments import check_number
from .._formats.sheet import Limit
from .._layouts import score
from .._read import read_panel
from .._source import load, only
from .files import from_files
from .mapping import Vintages
from .tables import from_columns, from_rows, long_header


def read_vintages(source: Any, *, max_megabytes: float = 100.0, **options: Any) -> Vintages:
    """Read data as they stood at each of several dates. Files are opened when they are asked for.

    Parameters
    ----------
    source : path or open file
        A folder, zip or tar archive with a file for each vintage and its date in the name, as in
        "2015-01.csv"; a month is taken to be known by its end. Or one table with a column for each
        vintage, named like ALFRED's "GDP_20081030" or the Philadelphia Fed's "ROUTPUT08M11", which
        is known by the 15th. Or one long table with the columns "date", "release" or
        "realtime_start", perhaps "series" and "realtime_end", and the values.
    max_megabytes : float, default=100
        The limit on the unpacked size of each file.
    **options : dict
        Those of :func:`read_panel`, for every file.

    Returns
    -------
    Vintages
        Each is a :class:`Panel`, with its own names and codes.

    Examples
    --------
    >>> text = "date,release,GDP\\n2019Q4,2020-01-30,101\\n2019Q4,2020-02-27,102\\n"
    >>> read_vintages(io.StringIO(text))
    Vintages: 2 from 2020-01-30 to 2020-02-27
    """
    limit = Limit(check_number("max_megabytes", max_megabytes, 0, strict=True))
    options["max_megabytes"] = limit.megabytes
    signature(read_panel).bind(source, **options)  # now, and not when a file is first read
    if isinstance(source, str | Path):
        source = from_files(Path(source).expanduser().absolute(), limit, options)
        if isinstance(source, Vintages):
            return source
    content = limit.read(source) if hasattr(source, "read") else None

    def opened() -> Any:
        if content is None:
            return source
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)

    where = (options.get(name) for name in ("member", "sheet", "encoding", "sep"))
    sheet = only(load(opened(), limit, score, [], *where))
    if (first := long_header(sheet.head)) is not None:
        return from_rows(sheet, first, limit, options)
    return from_columns(read_panel(opened(), **options).data)
