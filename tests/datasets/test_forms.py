"""One panel, saved in the many ways that people save it."""

import contextlib
import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skfavar as sf

DATES = pd.date_range("1959-01", periods=16, freq="MS", name="date")
VALUES = np.column_stack([1234.5 + 100 * np.arange(16), np.arange(16) / 4 - 1, np.arange(16.0)])
VALUES[3, 1] = VALUES[-1, 2] = np.nan
TRUTH = pd.DataFrame(VALUES, DATES, ["GDP", "S&P 500", "US$/C$"])
CODES = {"GDP": 5, "S&P 500": 2, "US$/C$": 1}


def rows(date="%Y-%m-%d", number=repr, gap=""):
    body = [
        [day.strftime(date), *(gap if np.isnan(v) else number(float(v)) for v in row)]
        for day, row in zip(DATES, VALUES, strict=True)
    ]
    return [["date", *TRUTH], ["Transform:", "5", "2", "1"], *body]


def text(table=None, sep=",", end="\n"):
    return "".join(sep.join(row) + end for row in table or rows())


def read(content, **options):
    return sf.read_panel(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, table in sheets.items():
        page = book.create_sheet(name)
        for row in table:
            page.append(row)
    book.save(file)
    return file.getvalue()


def archive(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as out:
        for name, content in members.items():
            out.writestr(f"data/{name}.csv", content)
    return file.getvalue()


def european(v):
    return f"{v:,.2f}".translate(str.maketrans(".,", ",."))


TYPED = [
    rows()[0],
    ["tcode", 5, 2.0, 1],
    *(
        [day, *(None if np.isnan(v) else v for v in row)]
        for day, row in zip(DATES, VALUES, strict=True)
    ),
]
FORMS = {
    **{
        name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{f"sep {sep!r}": text(sep=sep) for sep in (";", "\t", "|", " , ", "\xa0;")},
    **{f"end {end!r}": text(end=end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n")},
    **{f"gap {gap}": text(rows(gap=gap)) for gap in ("NA", "NaN", ".", "..", "#N/A", "n/a")},
    **{
        f"date {form}": text(rows(form), ";")
        for form in (
            *(
                "%m/%d/%Y",
                "%d/%m/%Y",
                "%d.%m.%Y",
                "%Y-%m",
                "%Y:%m",
                "%YM%m",
                "%b %Y",
                "%B %Y",
                "%Y%m",
            ),
            *(
                "%Y%m%d",
                "%d-%b-%Y",
                "%b %d, %Y",
                "%Y-%m-%dT00:00:00Z",
                "%m/%d/%Y 0:00",
                "%m/%Y",
                "%Y %b",
            ),
        )
    },
    "serial dates": text(
        [
            *rows()[:2],
            *(
                [str((d - pd.Timestamp("1899-12-30")).days), *r[1:]]
                for d, r in zip(DATES, rows()[2:], strict=True)
            ),
        ]
    ),
    "year and month": text(
        [
            ["Year", "Month", *TRUTH],
            ["tcode", "", "5", "2", "1"],
            *([*r[0].split(), *r[1:]] for r in rows("%Y %m")[2:]),
        ]
    ),
    "decimal comma": text(rows(number=european), ";"),
    "quoted decimal comma": text(rows(number=lambda v: f'"{european(v)}"')),
    "thousands": text(rows(number=lambda v: f'"{v:,.2f}"')),
    "spaced thousands": text(rows(number=lambda v: european(v).replace(".", "\xa0")), "\t"),
    "exponents": text(rows(number="{:.8E}".format)),
    "title and notes": "US data, monthly\nMarch 2024\n\n"
    + text()
    + '\nSource: FRED, 2024\n"1) Revised, twice"\n',
    "units row": text([rows()[0], ["", "bn", "index", "rate"], *rows()[1:]]),
    "empty columns": text([["", row[0], "", *row[1:]] for row in rows()]),
    "row numbers": text([[str(n - 1) * (n > 1), *row] for n, row in enumerate(rows())]),
    "codes above": text([["TCODE", "5", "2", "1"], rows()[0], *rows()[2:]]),
    "codes below": text([rows()[0], *rows()[2:], ["t-code", "5.0", "2", "1"]]),
    "newest first": text([*rows()[:2], *rows()[:1:-1]]),
    "unnamed dates": text([["", *TRUTH], *rows()[1:]]),
    "declared separator": "sep=;\n" + text(sep=";"),
    "gzip": gzip.compress(text().encode()),
    "zip": archive(only=text()),
    "workbook": workbook(about=[["Read me"]], data=[["A title"], [], *TYPED, [], ["Note: final"]]),
    "workbook of text": workbook(data=rows(number=european)),
    "workbook in a zip": archive(only=workbook(data=TYPED)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_panel(form):
    panel = read(FORMS[form])
    pd.testing.assert_frame_equal(panel.data, TRUTH, check_freq=False, check_index_type=False)
    assert panel.tcodes.to_dict() == CODES


@pytest.mark.parametrize(
    ("dates", "frequency"),
    [
        ("1959-Q1|1959-Q2|1959-Q3|1959-Q4|1960-Q1", "QS"),
        ("Q1 1959|Q2 1959|Q3 1959", "QS"),
        ("1959:1|1959:2|1959:3|1959:4|1960:1", "QS"),
        ("19591|19592|19593|19594|19601", "QS"),
        ("1959|1960|1961", "YS"),
        ("1959m1|1959m2|1959m3", "MS"),
        ("01.01.1959|02.01.1959|03.01.1959", "D"),
    ],
)
def test_other_calendars(dates, frequency):
    index = read("when,A\n" + "".join(f"{date},1\n" for date in dates.split("|"))).data.index
    assert list(index) == list(pd.date_range("1959", periods=len(index), freq=frequency))


def test_assumptions_are_announced():
    with pytest.warns(sf.AmbiguousDatesWarning, match="read as 1959 to 1960"):
        assert read(text(rows("%b-%y"))).data.index.equals(DATES)
    with pytest.warns(sf.FileWarning, match="'Prix à'"):
        read("date,Prix à\n2000-01,1\n".encode("cp1252"))
    assert list(read("date,Цена\n2000-01,1\n".encode("cp1251"), encoding="cp1251").data) == ["Цена"]
    with pytest.warns(sf.FileWarning, match="Line 3 has 2 cells"):
        read("date,A,B\n2000-01,1,2\n2000-02,1\n")


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        ('date,A\n2000-01,"1,234"\n', "can be 1234 or 1.234", {"decimal": "."}),
        ("date;A\n2000-01;1.234\n", "can be 1.234 or 1234", {"decimal": ","}),
        ("x,B\ny,A\n2000-01,1234\n", "Lines 1 and 2 could each name", {"header": 2}),
        (
            "date,A\n2000-01,1234\n2000-02,miss\n",
            "Line 3, column 2.*na_values",
            {"na_values": ["miss"]},
        ),
        ("date,A,note\n2000-01,1234,ok\n", "skip_columns", {"skip_columns": "note"}),
        (archive(a="date,A\n2000-01,1234", b="date,A\n2000-01,1"), "member=", {"member": "a.csv"}),
        (
            workbook(a=[["date", "A"], [2000, 1234]], b=TYPED),
            "sheet= one of 'a', 'b'",
            {"sheet": "a"},
        ),
    ],
    ids=range(7),
)
def test_an_ambiguity_names_the_argument_that_settles_it(content, message, remedy):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **remedy).data["A"].iloc[0] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,A\n2000-0l,1\n2000-02,2\n", "Line 2, column 1: '2000-0l'"),
        ("date,A\n2000-01,1\n2000-O2,2\n", "Line 3, column 1: '2000-O2'"),
        ("date,A\n2000-01,1\n,2\n2000-03,2\n", "Line 3, column 1"),
        (
            "date;A;B\n2000-01;1,5;2.5\n2000-02;1,5;2\n",
            r"Line 2, column 3 \('B'\).*decimal mark ','",
        ),
        ("date,A\n2000-01,1,5\n", "Line 2 has 3 cells"),
        ("date,A,B\n2000-01,1\n", "no row is complete"),
        ("2000-01,1\n2000-02,2\n", "Add a header"),
        ("date,A\n2000.09,1\n2000.2,2\n", "Line 3, column 1"),
        ("<!DOCTYPE html><p>Moved", "web page"),
        (
            workbook(a=[["date", "A"], [datetime.date(2000, 1, 1), "=1+1"], ["2000-02-01", 1]]),
            "B2 .* formula",
        ),
        (workbook(a=[["date", "A"], [2000, 1, 2]]), "column 3: the series has no name"),
        (workbook(a=TYPED)[:900], "damaged"),
    ],
    ids=range(12),
)
def test_what_would_be_misread_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_paths_into_archives(tmp_path):
    (tmp_path / "all.zip").write_bytes(archive(a=text(), b="other"))
    with zipfile.ZipFile(tmp_path / "all.zip") as files:
        for source in (
            tmp_path / "all.zip/data/a.csv",
            files.open("data/a.csv"),
            zipfile.Path(files, "data/a.csv"),
        ):
            assert sf.read_panel(source).data.shape == (16, 3)


@pytest.mark.parametrize(
    "table",
    [
        CODES,
        pd.DataFrame({"tcode": CODES}),
        "id;tcode;fred\n1;5;GDP\n2;2;S&P 500\n3;1;US$/C$\n4;7;other\n",
        "GDP,S&P 500,US$/C$\n5,2,1\n",
        "GDP,5\nUS$/C$,1\nS&P 500,2\n",
    ],
    ids=range(5),
)
def test_codes_from_a_second_table(table):
    bare = text([rows()[0], *rows()[2:]])
    assert read(bare).tcodes is None
    assert (
        read(bare, tcodes=io.StringIO(table) if isinstance(table, str) else table).tcodes.to_dict()
        == CODES
    )
    with pytest.raises(ValueError, match="no code for 'S&P 500'"):
        read(bare, tcodes={"GDP": 5})


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda b: archive(a=b),
        lambda b: workbook(a=[["x" * 30_000 + str(n)] for n in range(70)]),
    ],
    ids=range(4),
)
def test_sizes_are_limited_after_unpacking(pack):
    with pytest.raises(ValueError, match="the limit is 1 MB"):
        read(pack(b"0" * 2_000_000), max_megabytes=1)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
)
def test_numbers_survive_to_the_last_digit(values, sep):
    cells = [repr(v).replace(".", "," if sep == ";" else ".") for v in values]
    content = text([["date", "A"], *([str(2000 + n), cell] for n, cell in enumerate(cells))], sep)
    assert read(content).data["A"].tolist() == values


def finite_or_refused(content):
    with contextlib.suppress(sf.SkfavarWarning):
        try:
            panel = read(content)
        except ValueError as error:
            origin = error.__traceback__
            while origin.tb_next:
                origin = origin.tb_next
            assert origin.tb_frame.f_globals["__name__"].startswith("skfavar."), error  # noqa: PT017
            return
        assert panel.data.index.is_unique
        assert not panel.data.index.hasnans
        assert not np.isinf(panel.data.to_numpy()).any()


@settings(max_examples=400)
@given(
    st.sampled_from(list(FORMS)),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.sampled_from(
                [
                    b"",
                    b",",
                    b";",
                    b"\n",
                    b'"',
                    b"9",
                    b"0",
                    b"-",
                    b".",
                    b"Q",
                    b"\xff",
                    b"\0",
                    b" 1:",
                    b"e999",
                ]
            ),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_fuzzed_files(form, edits):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    for place, removed, added in edits:
        at = int(place * len(content))
        content = content[:at] + added + content[at + removed :]
    finite_or_refused(content)


@settings(max_examples=400)
@given(
    st.lists(
        st.lists(
            st.one_of(
                st.sampled_from(
                    [
                        "",
                        "date",
                        "year",
                        "month",
                        "tcode",
                        "A",
                        "2000",
                        "1",
                        "1,5",
                        "Jan",
                        "2000-01-01 10:30",
                    ]
                ),
                st.from_regex(r"(\d{1,5}|jan|[-/.:qm ]){1,5}", fullmatch=True),
            ),
            min_size=1,
            max_size=4,
        ),
        max_size=5,
    )
)
def test_fuzzed_tables(table):
    finite_or_refused(text([["date", "A"], *table], ";"))
    finite_or_refused(text([[""], *table], ";"))
