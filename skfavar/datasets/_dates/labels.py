"""The spellings of one period."""

import re
from functools import lru_cache

FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "half-yearly", "annual")  # finest first
_SPELLED = {
    "daily": r"d|b|days?|daily|business.*",
    "weekly": r"w|weeks?|weekly",
    "monthly": r"m|months?|monthly",
    "quarterly": r"q|quarters?|quarterly",
    "half-yearly": r"[sh]|half.?year(ly|s)?|semi.?annual(ly)?|semesters?",
    "annual": r"[ay]|years?|yearly|annual(ly)?",
}
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_FOREIGN = {  # German, French, Spanish and Italian, where the first three letters differ
    "jan": "jän|jänner|ene|enero|gen|gennaio",
    "feb": "fév|févr|février|fevrier",
    "mar": "mär|märz|mrz",
    "apr": "avr|avril|abr|abril",
    "may": "mai|mag|maggio",
    "jun": "juin|giu|giugno",
    "jul": "juil|juillet|lug|luglio",
    "aug": "août|aout|ago|agosto",
    "sep": "set|settembre",
    "oct": "okt|oktober|ott|ottobre",
    "dec": "dez|dezember|déc|décembre|dic|diciembre|dicembre",
}
_ENGLISH = {word: month for month, words in _FOREIGN.items() for word in words.split("|")}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_MARK = re.compile(
    r"(?:(?<=\d)[pre]|\s[pref]|\s*[*†]+|\s*[(\[](?:[a-z]{1,11}\.?|\d)[)\]]|\s\d\)"
    r"|\s(?:prov|prel|rev|est)[a-z]*\.?)$"
)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r" ?\[yr\w+\]$|^yr(?=\d{4}$)", ""),  # the World Bank's DataBank
        (r"^(\d{4})[- ]?(?:m13|q05|s03|a0?1|jj00|a|annual|year)$", r"\1"),  # a year's average
        (r"^(\d{4})[- ]?(?:mm|monat)(\d\d)$", r"\1m\2"),
        (r"^(\d{4})[-/: ]*(?:t|k|qtr|quart(?:er|al)?) ?(0?[1-4])$", r"\1q\2"),
        (r"^(\d{4})[-/: ]+([1-4])(?:q|\. ?quartal|(?:st|nd|rd|th) quarter)$", r"\1q\2"),
        (r"^([1-4])(?:q|t|\. ?quartal|(?:st|nd|rd|th) quarter)[-/ ]*(\d{4})$", r"\2q\1"),
        (r"^(?:t|qtr|quarter) ?([1-4])[-/ ]*(\d{4})$", r"\2q\1"),
        (r"^(\d{4})[-/: ]*(?:[hs]|half) ?0?([12])$", r"\1h\2"),
        (r"^(?:[hs]([12])|([12])h)[-/ ]*(\d{4})$", r"\3h\1\2"),
        (r"^(\d{4})[- ]?w(\d\d?)$", r"\1w\2"),
        (r"^(\d{4})[-_. ]{1,3}([qm]\d\d?)$", r"\1\2"),
        (r"^fy ?(\d{4})", r"fy\1"),
        (r"(?<=\d)\u2013(?=\d)", "-"),
    )
]
_SHAPE = re.compile(
    rf"(?:\d{{4,8}}|\d{{1,4}}(?:[-/.: ]|[-/: ]?[mq])\d{{1,4}}(?:[-/.]\d{{1,4}})?|q\d[-/ ]?\d{{2,4}}"
    rf"|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/.,' \d]*\d|\d{{4}}[- ]?{MONTH}"
    r"|\d{4}(?:h[12]|w\d\d?|\.\d+)|(?:fy\d{4}(?:[-/]\d{2,4})?|\d{4}[-/]\d{2,4})(?:[- ]?q[1-4])?)"
    r"(?:[ t]\d{1,2}:\d\d[-+:.\d zutcapm]*)?",
    re.ASCII,
)
_DIGIT = re.compile(r"\d")
_PLAIN = re.compile(r"[-/.:\d]*")
_FORMS = {
    "annual": re.compile(r"\d{4}(\.0)?|fy[-/\d]+|\d{4}[-/]\d{4}"),
    "half-yearly": re.compile(r"\d{4}h\d"),
    "quarterly": re.compile(r".*q.*"),
    "weekly": re.compile(r"\d{4}w\d+"),
    "monthly": re.compile(rf"\d{{6}}|(\d{{1,4}}|{MONTH})[-/.:m ']*(\d{{1,4}}|{MONTH})"),
}


def frequency_named(word: str) -> str | None:
    """Also SDMX's "M" and "M: Monthly"."""
    word = re.split(r"[:,(]| - ", word.casefold())[0].strip()
    return next((name for name, spelled in _SPELLED.items() if re.fullmatch(spelled, word)), None)


def is_marked(cell: str) -> bool:
    """As provisional, revised or footnoted."""
    return not cell[-1:].isdigit() and bool(_MARK.search(cell.lower()))


@lru_cache(maxsize=4096)
def tidy(cell: str) -> str:
    """In lower case, in English, without a mark, and with one spelling for each kind of period."""
    text = cell.lstrip("'").lower()
    if _PLAIN.fullmatch(text):
        return text
    text = _MARK.sub("", " ".join(text.split()))
    text = re.sub(r"[^\W\d_]{3,}", lambda word: _ENGLISH.get(word[0], word[0]), text)
    text = re.sub(r"^(\d{4})[-:. ]*(i{1,3}|iv)$", lambda m: f"{m[1]}q{_ROMAN[m[2]]}", text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def looks_like_date(cell: str) -> bool:
    if len(cell) >= 40:
        return False
    return bool(_SHAPE.fullmatch(cell) or (_DIGIT.search(cell) and _SHAPE.fullmatch(tidy(cell))))


def is_part_of_year(cell: str) -> bool:
    """Such as "Jan", "M01" or "Q1", which make a date when a year is put before them."""
    if not re.match(r"[^\W\d]|[1-4]\.? ?[QqHhsnrt]", cell) or not looks_like_date(f"2000 {cell}"):
        return False
    average = re.fullmatch(r"(?i)m13|q05|s03|annual", cell)
    return bool(average) or frequency_spelled(f"2000 {cell}") not in ("annual", "daily")


def frequency_spelled(cell: str) -> str:
    """The frequency that a label's form tells; "daily" for any whole date."""
    text = tidy(cell)
    return next((name for name, form in _FORMS.items() if form.fullmatch(text)), "daily")
