"""Workbooks, for field data, series and the points of a sweep alike."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

import abm
from abm._files.sheets import read_sheets
from abm._scenario.series import read_series

SURVEY = [["site", "migrants", "total"], ["Are", 3, 20], ["Bäck", 30, 40]]
SHARES = [0.15, 0.75]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    return book


def edit(path, old, new):
    """Change the XML, to make what other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def save_ods(path, rows, more=""):
    def cell(value):
        if str(value).startswith("<"):
            return value
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    spaces = [*spaces, 'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"']
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Survey">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def shares(path):
    return [population.migrant_share for population in abm.transient_test(path).samples]


@pytest.mark.parametrize("far", ["A1048576", "XFD5000"])
def test_a_formatted_empty_cell_is_no_part_of_the_table(far, path):
    book = book_of(Survey=SURVEY)
    book.active[far].number_format = "0.00"
    book.save(path)
    assert next(read_sheets(path)).rows == [[str(value) for value in row] for row in SURVEY]


def test_a_filled_cell_far_away_takes_no_room_for_the_cells_between(path):
    book = book_of(Survey=SURVEY)
    book.active["XFD5000"] = "x"
    book.save(path)
    assert sum(map(len, next(read_sheets(path)).rows)) == 9 + 16_384
    assert shares(path) == SHARES


def test_a_custom_text_filter_does_no_harm(path):
    book_of(Survey=SURVEY).save(path)
    rule = b'<filterColumn colId="0"><customFilters><customFilter operator="notEqual" val="Cam"/></customFilters>'
    edit(path, b"</sheetData>", b'</sheetData><autoFilter ref="A1:C3">' + rule + b"</filterColumn></autoFilter>")
    assert shares(path) == SHARES


def with_formula(path, stored):
    book_of(Survey=[*SURVEY[:2], ["Bäck", "=10+20", 40]]).save(path)
    empty = b"<v></v>" if b"<v></v>" in zipfile.Path(path, "xl/worksheets/sheet1.xml").read_bytes() else b"<v />"
    edit(path, empty, stored)


@pytest.mark.parametrize("stored", [b"", b"<v/>", b"<v>0</v>"], ids=["no value", "an empty one", "a stand-in 0"])
def test_a_formula_without_its_value_is_named(stored, path):
    with_formula(path, stored)
    with pytest.raises(abm.DataError, match=r"row 3: cell 2 is a formula with no stored value.*save it again"):
        abm.transient_test(path)
    with pytest.raises(abm.ScenarioError, match="formula with no stored value"):
        read_series(path, "series", column="migrants")
    assert read_series(path, "series", column="total").values == (20, 40)


def test_a_formula_that_was_calculated_gives_its_value(path):
    with_formula(path, b"<v>30</v>")
    assert shares(path) == SHARES
    edit(path, b' fullCalcOnLoad="1"', b"")
    edit(path, b"<v>30</v>", b"<v>0</v>")
    assert abm.transient_test(path).left_out == {"Bäck": "only residents"}
    edit(path, b'<c r="B3"><f>10+20</f><v>0</v>', b'<c r="B3" t="str"><f>""</f><v></v>')
    assert abm.transient_test(path).left_out == {"Bäck": "a number is missing"}


def test_a_series_comes_from_the_sheet_that_has_it(path):
    north = [["Date", "survival"], [datetime.date(1992, 3, 1), 0.625], [datetime.date(1991, 3, 1), 0.5]]
    book = book_of(Notes=[["Counted by us"], ["in March"]], North=north, South=[["year", "survival"], [1995, 0.7]])
    book["North"]["B2"].number_format = "0%"
    book.save(path)
    with pytest.raises(abm.ScenarioError, match=r"More than one sheet.*'North'.*'South'.*`sheet`"):
        read_series(path, "series")
    book["South"].sheet_state = "hidden"
    book.save(path)
    series = read_series(path, "series")
    assert (series.first_year, series.values) == (1991, (0.5, 0.625))
    change = {"key": "parameters.d_M", "kind": "series", "file": str(path), "sheet": "south", "after": "last"}
    scenario = abm.load_scenario("griswold-breeding", {"environment.changes.winter": change})
    assert scenario["environment.changes.winter.values"] == [0.7]


def test_points_come_from_a_workbook(path):
    book_of(Points=[["Our runs"], ["parameters.b_M", "record.classes"], [1.125, True], [1, False]]).save(path)
    points = abm.load_scenario("griswold-breeding", {"sweep.points": path})["sweep.points"]
    assert [list(point.values()) for point in points] == [[1.125, True], [1, False]]


def test_two_sheets_of_points_are_refused_though_one_has_more_keys(path):
    book_of(A=[["scale"], [1]], B=[["scale", "parameters.b_M"], [2, 1]]).save(path)
    with pytest.raises(abm.ScenarioError, match=r"sweep\.points: More than one sheet.*'A'.*'B'"):
        abm.load_scenario("griswold-breeding", {"sweep.points": path})


def test_a_named_column_tells_its_sheet(path):
    book_of(Rain=[["year", "rain"], [1991, 3]], Snow=[["year", "snow"], [1991, 7]]).save(path)
    assert read_series(path, "series", column="snow").values == (7,)


def test_strict_open_xml_is_read_as_any_other(path):
    book = book_of(Survey=[["site", "date", "migrants", "n"], ["Are", datetime.date(1991, 3, 1), 0.15, 20]])
    book.active["C2"].number_format = "0%"
    book.iso_dates = True
    book.save(path)
    for part in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
        edit(path, b"schemas.openxmlformats.org/" + part, b"purl.oclc.org/ooxml/" + part.replace(b"2006/", b""))
    edit(path, b"<workbook ", b'<workbook conformance="strict" ')
    assert next(read_sheets(path)).rows[1] == ["Are", "1991-03-01", "15%", "20"]


def test_a_merged_cell_of_an_open_document_fills_its_rows(tmp_path):
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="40"/>'
    rows = [SURVEY[0], ["Are", 6, merged], ["Bäck", 30, "<table:covered-table-cell/>"]]
    assert shares(save_ods(tmp_path / "survey.ods", rows)) == SHARES


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("/>", "row 3: cell 2 is a formula with no stored value"),
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
            "</table:table-cell>",
            "row 3, column 'migrants': '#DIV/0!' is not a number",
        ),
    ],
)
def test_a_formula_that_failed_in_an_open_document_is_no_empty_cell(rest, message, tmp_path):
    rows = [*SURVEY[:2], ["Bäck", f'<table:table-cell table:formula="of:=1/0" {rest}', 40]]
    with pytest.raises(abm.DataError, match=message):
        abm.transient_test(save_ods(tmp_path / "survey.ods", rows))


def test_old_excel_and_open_document_files(tmp_path):
    assert shares(Path(__file__).parent / "workbooks" / "survey.xls") == SHARES
    padding = '<table:table-row table:number-rows-repeated="1048570"><table:table-cell/></table:table-row>'
    assert shares(save_ods(tmp_path / "survey.ods", SURVEY, padding)) == SHARES


def test_an_open_document_with_a_cell_far_away_is_refused_before_memory_is_taken(tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="1500"><table:table-cell/></table:table-row><table:table-row>'
        '<table:table-cell table:number-columns-repeated="16383"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(abm.DataError, match="as far as row 1504 and column 16384"):
        abm.transient_test(save_ods(tmp_path / "survey.ods", SURVEY, far))
