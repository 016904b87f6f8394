"""Workbooks, and the files of Stata, SAS and Parquet."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import skfavar as sf

from .test_forms import DATES, VALUES, read

TRUTH = pd.DataFrame(VALUES, DATES, ["a", "b", "c"])


def xls(frame, dates_1904=False, serials=False):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = dates_1904
    book.add_sheet("about").write(0, 0, "Read me")
    page, style = book.add_sheet("data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for j, name in enumerate(["date", *frame]):
        page.write(2, j + 1, name)
    for i, (day, row) in enumerate(frame.iterrows(), 3):
        if serials:
            page.write(i, 1, (day - pd.Timestamp("1904-01-01")).days)
        else:
            page.write(i, 1, day.to_pydatetime(), style)
        for j, value in enumerate(row, 2):
            page.write(i, j, None if np.isnan(value) else value)
    book.save(file)
    return file.getvalue()


def stata(frame, unit="tm", version=118):
    frame.reset_index().to_stata(
        file := io.BytesIO(), convert_dates={"date": unit}, write_index=False, version=version
    )
    return file.getvalue()


def parquet(frame):
    pytest.importorskip("pyarrow", exc_type=ImportError)
    return frame.to_parquet()


def sas(frame, folder):
    table = frame.reset_index().assign(date=frame.index.date)
    pytest.importorskip("pyreadstat").write_xport(table, folder / "x.xpt", file_format_version=5)
    return (folder / "x.xpt").read_bytes()


def melted(frame):
    return frame.melt(ignore_index=False).astype({"variable": "category"})


WRITERS = {
    "xls": lambda frame, _: xls(frame),
    "xls from 1904": lambda frame, _: xls(frame, dates_1904=True, serials=True),
    "Stata": lambda frame, _: stata(frame),
    "old Stata": lambda frame, _: stata(frame.astype("float32"), "td", 114),
    "long Stata": lambda frame, _: stata(melted(frame)),
    "Parquet": lambda frame, _: parquet(frame),
    "Parquet of periods": lambda frame, _: parquet(frame.to_period("M").rename_axis(None)),
    "long Parquet": lambda frame, _: parquet(melted(frame).reset_index()),
    "SAS": sas,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_reads_back_within_the_limit_and_damage_is_named(kind, tmp_path):
    content = WRITERS[kind](TRUTH, tmp_path)
    pd.testing.assert_frame_equal(
        read(content).data, TRUTH, check_freq=False, check_index_type=False, check_exact=True
    )
    with pytest.raises(ValueError, match="damaged"):
        read(content[:300])


@pytest.mark.parametrize("write", [parquet, lambda frame: stata(frame.astype("int8"), "td")])
def test_cells_count_however_tightly_they_are_packed(write):
    days = pd.date_range("1990", periods=5000, name="date")
    content = write(pd.DataFrame(0.0, days, [f"s{n}" for n in range(30)]))
    assert len(content) < 1e6
    with pytest.raises(ValueError, match="cells, at ten bytes each.*limit is 1 MB"):
        read(content, max_megabytes=1)


def test_a_far_cell_of_an_old_workbook_counts_as_the_block_up_to_it():
    book, file = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    book.add_sheet("a").write(60_000, 200, 1)
    book.save(file)
    with pytest.raises(ValueError, match="12,060,201 cells"):
        read(file.getvalue())


def test_single_precision_gives_the_decimal_that_was_typed():
    frame = pd.DataFrame({"a": np.float32([0.1, 3121.936])}, DATES[:2])
    assert read(stata(frame)).data["a"].tolist() == [0.1, 3121.936]


def test_a_count_of_unknown_periods_in_stata_is_refused():
    pd.DataFrame({"time": [160, 161, 162], "a": 1.5}).to_stata(
        file := io.BytesIO(), write_index=False
    )
    with pytest.raises(ValueError, match="may count days, months or quarters"):
        read(file.getvalue())


def test_vintages_in_old_workbooks(tmp_path):
    for day, rows in (("1960-01-15", 12), ("1960-02-15", 13)):
        (tmp_path / f"{day}.xls").write_bytes(xls(TRUTH[:rows]))
    assert [len(panel.data) for panel in sf.read_vintages(tmp_path).values()] == [12, 13]
    content = xls(TRUTH.set_axis(["a_19600515", "a_19600615", "a_19600715"], axis=1))
    assert sf.read_vintages(io.BytesIO(content))["1960-06"].data["a"].iloc[0] == -1


def with_formulas(results, **options):
    file = io.BytesIO()
    with pytest.importorskip("xlsxwriter").Workbook(file, options) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["date", "a"])
        for i, result in enumerate(results, 1):
            page.write(i, 0, (datetime.date(2000, i, 1) - datetime.date(1904, 1, 1)).days)
            page.write_formula(i, 1, "=1+1", None, result)
    return file.getvalue()


def test_formulas_and_the_epoch_of_a_workbook():
    data = read(with_formulas([2, 2], date_1904=True)).data
    assert data["a"].to_dict() == {pd.Timestamp("2000-01"): 2, pd.Timestamp("2000-02"): 2}
    with pytest.raises(ValueError, match="B2 .* never computed"):
        read(with_formulas([0, 0]))
    with pytest.warns(sf.FileWarning, match="B3 .* may never have been computed"):
        read(with_formulas([2, 0], date_1904=True))
