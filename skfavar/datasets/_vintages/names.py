"""The date in the name of a vintage's file or column."""

import re

import pandas as pd

_DATE = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?:[-_. ]rev)?"
    r"(?:[-_.: ]?q(?P<quarter>[1-4])|[-_.:/ ]?m?(?P<month>\d\d?)(?:[-_./ ]?(?P<day>\d\d))?)(?!\d)",
    re.IGNORECASE,
)
_PHILADELPHIA = re.compile(r"(?P<name>.*[A-Za-z]\d?)(?P<year>\d\d)(?P<kind>[MQ])(?P<part>\d\d?)")


def date_in(name: str) -> tuple[str, pd.Timestamp] | None:
    """What precedes the date, and the date. A month or a quarter is known only by its end."""
    found = list(_DATE.finditer(name))
    if len(found) != 1:
        return None
    year, quarter, month, day = found[0].group("year", "quarter", "month", "day")
    try:
        date = pd.Timestamp(int(year), 3 * int(quarter) if quarter else int(month), int(day or 1))
    except ValueError:
        return None
    return name[: found[0].start()].strip("-_. "), date if day else date + pd.offsets.MonthEnd()


def column_date(name: str, last_year: int) -> tuple[str, pd.Timestamp] | None:
    """Also the Philadelphia Fed's ROUTPUT08M11, which is known in the middle of its period.

    Its century is the first in which it is no older than its last value.
    """
    if (found := date_in(name)) or not (short := _PHILADELPHIA.fullmatch(name)):
        return found
    part, year = int(short["part"]), last_year + (int(short["year"]) - last_year) % 100
    month = part if short["kind"] == "M" else 3 * part - 1
    return (short["name"], pd.Timestamp(year, month, 15)) if 1 <= month <= 12 else None
