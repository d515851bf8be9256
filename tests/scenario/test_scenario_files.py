"""Scenario files and yearly series, as people and their programs save them."""

import pytest

import abm
from abm._scenario.series import read_series

SCENARIO = '# Rødstrupe\ntitle = "Rotkehlchen in München"\nmodel = "liu"\n\n[parameters]\nmigrant.d = -0.001\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_scenario_reads_the_same_however_it_was_saved(encoding, line_end, tmp_path):
    (tmp_path / "robin.toml").write_bytes(SCENARIO.replace("\n", line_end).encode(encoding))
    expected = {"title": "Rotkehlchen in München", "model": "liu", "parameters": {"migrant": {"d": -0.001}}}
    assert abm.load_scenario(tmp_path / "robin.toml") == abm.Scenario.from_dict(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scale = 0,5", "decimal comma"),
        ('scale = "0,5"', "decimal comma"),
        ("parameters.resident.a = [0,9, 0,7]", "decimal comma"),
        ("sweep.scale = [1,5, 2,5]", "decimal comma"),
        ("years = 10.000", "could mark thousands or decimals"),
        ("scale = .5", "leading zero"),
        ("engine = counts", 'straight "quotes"'),
        ("title = “Robins”", "curly quotation marks"),
        ("parameters.migrant.d = −0.001", "plain minus sign"),
        ("inheritance.p = 95%", "share of 1"),
        ("years\u00a0= 10", "no-break"),
        ("```", "backticks"),
        ('model = "liu"', "given twice"),
        ("scale = nan", "scale = nan: this should be a finite number"),
        pytest.param("scale = " + "[" * 5000, "nested too deeply", id="nested"),
    ],
)
def test_a_slip_in_the_file_is_explained(line, message, tmp_path):
    (tmp_path / "slip.toml").write_text(f'model = "liu"\n{line}\n', encoding="utf-8")
    with pytest.raises(abm.ScenarioError, match=message):
        abm.load_scenario(tmp_path / "slip.toml")


def test_what_is_no_scenario_file_is_named(tmp_path):
    (tmp_path / "sheet.toml").write_bytes(b"PK\x03\x04\x00\x00\x08\x00")
    for source, message in (("griswold", "Did you mean 'griswold-breeding'"), (tmp_path / "sheet.toml", "not a text")):
        with pytest.raises(abm.ScenarioError, match=message):
            abm.load_scenario(source)


def with_series(folder, table, more="", encoding="utf-8"):
    (folder / "food.csv").write_bytes(table.encode(encoding))
    series = 'key = "parameters.b_M"\nkind = "series"\nfile = "food.csv"\nafter = "last"'
    (folder / "run.toml").write_text(f'model = "griswold"\n[environment.changes.food]\n{series}\n{more}')
    return abm.load_scenario(folder / "run.toml")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("table", "more", "first_year"),
    [
        ("brood\n1.25\n0.5\n2\n\n", "", 0),
        ("brood\r\n1,25\r\n0,5\r\n2\r\n", "year = 7", 7),
        ("year,brood\n3,1.25\n4,0.5\n\n5,2\n", "", 3),
        ("Year;Brood\n1998;1,25\n1999;0,5\n2000;2\n", "", 0),
        ('"","year","brood"\n"1",0,1.25\n"2",1,0.5\n"3",2,2\n', "", 0),
        ("# from the nest boxes\nBroods\n\nyear\tbrood\n0\t1.25\n# a cold May\n1\t0.5\n2\t2\n", "", 0),
        ("year;brood\n1 998;1,25\n1 999;0,5\n2 000;2\n", "", 0),
        ("yyyy,brood\n2000,2\n1998,1.25\n1999,0.5\n", "", 0),
        ("Date,brood\n31/12/2000,2\n31/12/1999,0.5\n31/12/1998,1.25\n", "", 0),
        ("Date,brood\n3/15/00,2\n3/15/99,0.5\n3/15/98,1.25\n", "", 0),
        ("Winter,brood\n2000/01,2\n1999/00,0.5\n1998/99,1.25\n", "", 0),
        ("Saison,brood\n2000,2\n1999,0.5\n1998,1.25\n", "", 0),
        (",brood\n2000,2\n1999,0.5\n1998,1.25\n", "", 0),
        ("date,brood\n131,1.25\n118,0.5\n131,2\n", 'column = "brood"', 0),
        ("pairs,brood\n1900,1.25\n1650,0.5\n2100,2\n", 'column = "brood"', 0),
        ("winter,brood\nmild,1.25\naverage,0.5\naverage,2\n", "", 0),
        ("Broods at the nest boxes\n1998   1.25\n1999   0.5 \n2000   2\n", "", 0),
        ("Nest boxes\n1998 1,25\n1999 0,5\n2000 2\n", "", 0),
        ("1998,1.25,\n1999,0.5,cold\n2000,2,dry\n", "", 0),
        ("1998 7 1.25\n1999 8 0.5\n2000 9 2\n", 'column = "3"', 0),
        ("# By us, 2001\n#\n# year  brood  se\n  1998 1.25 0.1\n  1999 0.5 0.1\n  2000 2 0.1\n", 'column = "brood"', 0),
        ('"year" "brood"\n"1" 1998 1.25\n"2" 1999 0.5\n"3" 2000 2\n', "", 0),
        ("year,1,2\n1998,7,1.25\n1999,8,0.5\n2000,9,2\n", 'column = "2"', 0),
        ("Site,Oslo\nyear,brood\n,young\n1998,1.25\n1999,0.5\n2000,2\nMean,1.25\nCounted by us in 2001\n", "", 0),
        ("year,brood,\n0,125%,\n1,50%,cold\n2,200%,\n", "", 0),
        ("year,rain,Brood,notes\n0,NA,1.25,\n1,3,0.5,cold\n2,,2,\n", 'column = "brood"', 0),
    ],
)
def test_a_series_is_read_beside_its_scenario_and_kept_as_numbers(table, more, first_year, encoding, tmp_path):
    series = with_series(tmp_path, table, more, encoding)["environment.changes.food"]
    assert (series["year"], series["values"], "file" in series) == (first_year, [1.25, 0.5, 2], False)


@pytest.mark.parametrize("mark", ["", "NA", "-99.99", "-9.99", "-999", "-99", "9999", "99.9", "1e20"])
def test_missing_values_at_the_ends_are_dropped_with_a_note(mark, tmp_path):
    (tmp_path / "index.csv").write_text(f"year,index\n1990,{mark}\n1991,-0.4\n1992,1.5\n1993,{mark}\n")
    with pytest.warns(UserWarning, match="left out 2 missing values .* runs from 1991 to 1992"):
        series = read_series(tmp_path / "index.csv", "index")
    assert (series.first_year, series.values) == (1991, (-0.4, 1.5))


@pytest.mark.parametrize("values", [(120, 99, 80), (1020, 999, 940), (-130, -99, 45), (0.99, 0.999, 0.9), (1, 9, 1)])
def test_nines_among_their_like_are_values(values, tmp_path):
    (tmp_path / "snow.csv").write_text("\n".join(["snow", *map(str, values)]))
    assert read_series(tmp_path / "snow.csv", "snow").values == values


def test_without_years_a_missing_first_value_leaves_the_others_in_their_years(tmp_path):
    with pytest.warns(UserWarning, match="from row 3 to row 4"):
        series = with_series(tmp_path, "brood\nNA\n1.2\n1.3\n")["environment.changes.food"]
    assert (series["year"], series["values"]) == (1, [1.2, 1.3])


def test_years_of_two_digits_do_not_delay_a_series_in_silence(tmp_path):
    with pytest.raises(abm.ScenarioError, match=r"food\.year: column yr begins with 85"):
        with_series(tmp_path, "yr,brood\n85,1.2\n86,1.3\n")


SECOND_FILE = '[environment.changes.more]\nkey = "parameters.b_R"\nkind = "series"\nfile = "later.csv"\n'


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        ("brood\n\n1.2\n", "", "row 2 is empty, and each row is a year"),
        ("brood\n1.2\n#DIV/0!\n1.3\n", "", "row 3, column brood: '#DIV/0!' is not a number"),
        ("year,brood\n0,1.2\n1,\n2,1\n", "", "row 3, column brood: an empty cell marks a missing value, in year 1"),
        ("year,brood\n0,1.2\n1,-999\n2,1\n", "", "row 3, column brood: '-999' marks a missing value"),
        ("year,brood\n2001,1.2\n2003,1.3\n", "", "no row for year 2002"),
        ("yr,brood\n1995,1.2\n1992,1.3\n1991,1\n", "", "no row for the years 1993 to 1994"),
        ("yr,month,brood\n1991,1,1.2\n1991,2,1.3\n", "", "row 3, column yr: the years repeat"),
        ("Date,brood\n15/01/1991,1.2\n15/02/1991,1.3\n", 'column = "brood"', "the years repeat"),
        ("year,brood\n1991,1.2\n199Z,1.3\n", "", "'199Z' is not a year"),
        ("year,brood\n1991,1.2\n,1.3\n", "", "row 3, column year: '' is not a year"),
        ("year,brood\n1991,NA\n", "", "has no values"),
        ("year\n1991\n1992\n", "", "no column of values"),
        ("year rain brood\n1991 3 1.2\n1992 1.3\n1993 4 1\n", 'column = "rain"', "row 3 has 2 cells for 3 columns"),
        ("winter,brood\nmild,1.2\nhard,1\nMean,1.1\n", "", "seems to sum up the years"),
        ("year,brood,brood\n1991,1.2,1\n", 'column = "brood"', "two columns called 'brood'"),
        ("year,brood\n1991,1.2\n", 'sheet = "Broods"', "not a workbook"),
        ("year,brood\n0,1.5\n1,1,3\n2,1.5\n", "", "row 3 has more cells than the header. Is there a decimal comma"),
        ("1.2\n1.3\n", "", "expected a different name for each column"),
        ("rain,brood\n1,1.2\n", "", r"food\.column: this key is needed.*Choose from: rain, brood"),
        ("rain,brood\n1,1.2\n", 'column = "broods"', "Did you mean 'brood'"),
        ("brood\n1.2\n-1\n", "", r"in year 1, parameters\.b_M = -1"),
        ("year,brood\n1990,1.2\n", SECOND_FILE, "the files begin in 1990 and 1995"),
        ("a,b\n1,1.2\n", 'column = "a"\n[sweep]\n"environment.changes.food.column" = ["a", "b"]', "read once"),
    ],
)
def test_a_series_that_could_be_misread_is_refused(table, more, message, tmp_path):
    (tmp_path / "later.csv").write_text("year,brood\n1995,1.1\n")
    with pytest.raises(abm.ScenarioError, match=message):
        with_series(tmp_path, table, more)
