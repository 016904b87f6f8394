"""Old Excel workbooks, through calamine.

A damaged file can make calamine abort the interpreter, so it runs in a process of its own.
"""

import importlib.util
import json
import re
import subprocess
import sys

from ..._common.names import listing
from .sheet import Limit, Sheet, as_cell

MAGIC = b"\xd0\xcf\x11\xe0"
_DATE_MODE = re.compile(rb"\x22\x00\x02\x00([\x00\x01])\x00")  # calamine does not pass it on
_PROGRAM = """
import io, json, sys
sys.path[:], most_cells = json.loads(sys.argv[1])
from python_calamine import CalamineWorkbook
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (int(5e8 + 200 * most_cells),) * 2)
except (ImportError, ValueError, OSError, OverflowError):
    pass
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
sheets, n_cells = {}, 0
for name in book.sheet_names:
    page = book.get_sheet_by_name(name)
    n_cells += (page.end[0] + 1) * (page.end[1] + 1) if page.end else 0
    if n_cells <= most_cells:
        sheets[name] = page.to_python(skip_empty_area=False) if page.end else []
sys.stdout.write(json.dumps([n_cells, sheets], default=str))
"""


def read_xls(content: bytes, sheet: str | int | None, limit: Limit) -> dict[str, Sheet]:
    if importlib.util.find_spec("python_calamine") is None:
        raise ImportError("Reading an xls file needs calamine: pip install python-calamine")
    settings = json.dumps([list(map(str, sys.path)), limit.cells])
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-c", _PROGRAM, settings],
            input=content,
            capture_output=True,
            timeout=60 + len(content) / 1e5,
            check=True,
        )
    except subprocess.SubprocessError:
        raise ValueError(
            "The workbook is damaged or encrypted, or larger than max_megabytes allows. Save it "
            "again as xlsx or CSV."
        ) from None
    n_cells, pages = json.loads(done.stdout)
    limit.check_cells(n_cells)
    mode = _DATE_MODE.search(content)
    epoch, out = "1904-01-01" if mode and mode[1] == b"\1" else None, {}
    for i, (title, page) in enumerate(pages.items()):
        if sheet is None or sheet in (i, title):
            rows = enumerate(([as_cell(value) for value in values] for values in page), 1)
            out[title] = Sheet([row for row in rows if any(row[1])], limit, epoch)
    if not out:
        raise ValueError(f"sheet must be one of {listing(pages)}; got {sheet!r}.")
    return out
