"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile

from ..._common.names import listing
from .sheet import Limit, Sheet, as_cell

_FORMULA = re.compile(
    rb'<c r="(\w+)"([^<>]*)><f[^<]*(?:</f>)?(?:<v ?/>|<v>([^<]*)</v>)?</c>',
)
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')


def unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the declared size is ever read."""
    try:
        with archive.open(name) as file:
            return file.read(archive.getinfo(name).file_size)
    except (ValueError, OSError, KeyError) as error:
        raise zipfile.BadZipFile(error) from None


def _check_formulas(sheet: Sheet, title: str, xml: bytes, stale: bool) -> None:
    """A program that cannot compute leaves nothing or 0, and asks that the book be computed."""
    formulas = [found for found in _FORMULA.findall(xml) if b't="str"' not in found[1]]
    empty = [cell for cell, _, value in formulas if not value]
    zeros = [cell for cell, _, value in formulas if stale and value in (b"0", b"0.0")]
    remedy = "Open the workbook in a spreadsheet, recalculate it and save it."
    if empty or (zeros and len(zeros) == len(formulas)):
        place = f"Cell {(empty or zeros)[0].decode()} of {title!r}"
        sheet.fault = f"{place} has a formula that was never computed. {remedy}"
    elif zeros:
        place = f"Cell {zeros[0].decode()} of {title!r}"
        sheet.doubt = f"{place} has 0 for a formula that may never have been computed. {remedy}"


def read_xlsx(content: bytes, sheet: str | int | None, limit: Limit) -> dict[str, Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise ImportError("Reading a workbook needs openpyxl: pip install openpyxl") from None
    archive, out, n_cells = zipfile.ZipFile(io.BytesIO(content)), {}, 0
    limit.check(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that it would not save
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages = [
                p for i, p in enumerate(book.worksheets) if sheet is None or sheet in (i, p.title)
            ]
            for page in pages:
                page.reset_dimensions()
                rows = []
                for line, values in enumerate(page.iter_rows(values_only=True), 1):
                    if (n_cells := n_cells + len(values) + 1) > limit.cells:
                        break
                    if values and any(cells := [as_cell(value) for value in values]):
                        rows.append((line, cells))
                out[page.title] = Sheet(
                    rows, limit, "1904-01-01" if book.epoch.year == 1904 else None
                )
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from None
    limit.check_cells(n_cells)
    if not pages:
        raise ValueError(f"sheet must be one of {listing(book.sheetnames)}; got {sheet!r}.")
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    stale = any(_TO_BE_COMPUTED.search(unpacked(archive, name)) for name in parts)
    for page in pages:
        _check_formulas(out[page.title], page.title, unpacked(archive, page._worksheet_path), stale)
    return out
