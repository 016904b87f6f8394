"""Reading a sheet, and choosing among several."""

from dataclasses import replace

from .._common.names import listing
from .._common.warn import Doubt, gather_warnings, warn_of_each
from ._assemble import Assembled, Options, assemble
from ._dates.labels import FREQUENCIES
from ._dates.rules import frequency_of
from ._formats.sheet import Sheet
from ._layouts import find_table
from ._layouts.table import Request
from ._source import trusted


def _read(sheet: Sheet, request: Request, options: Options) -> Assembled:
    found = assemble(find_table(trusted(sheet), request), sheet, request, options)
    wanted, seen = options.dates.frequency, frequency_of(found.data.index)
    if wanted and seen and wanted != seen:
        raise ValueError(
            f"frequency={wanted!r}, but the dates are {seen}. The argument chooses among the "
            "frequencies of a file, and converts none."
        )
    return found


def best_sheet(sheets: dict[str, Sheet], request: Request, options: Options) -> Assembled:
    """The first of the finest frequency, among those that are not small beside the others."""
    if len(sheets) == 1:
        return _read(next(iter(sheets.values())), request, options)
    read: dict[str, tuple[Assembled, list[Doubt]]] = {}
    failed: dict[str, ValueError] = {}
    for name, sheet in sheets.items():
        with gather_warnings() as doubts:
            try:
                read[name] = _read(sheet, request, options), doubts
            except ValueError as error:
                failed[name] = error
    ask = f"Say which sheet to read: sheet= one of {listing(sheets)}."
    frequencies = {name: frequency_of(found.data.index) for name, (found, _) in read.items()}
    if None in frequencies.values():
        raise ValueError(ask)
    longest = max((len(sheets[name].rows) for name in read), default=0)
    narrowed = options.dates.frequency or request.select or request.value_columns
    # What was meant may be a sheet that fails.
    meant = [
        name for name in failed if not read or (len(sheets[name].rows) > longest and not narrowed)
    ]
    if meant:
        raise ValueError("".join(f"Sheet {name!r}: {failed[name]}\n" for name in meant[:3]) + ask)
    sizes = {name: len(found.data) for name, (found, _) in read.items()}
    rivals = [name for name in read if 20 * sizes[name] >= max(sizes.values())]
    best = min(rivals, key=lambda name: FREQUENCIES.index(frequencies[name]))
    found, doubts = read[best]
    warn_of_each(doubts)
    rest = listing(name for name in sheets if name != best)
    return replace(found, notes=[f"Read the sheet {best!r}, not {rest} (sheet=).", *found.notes])
