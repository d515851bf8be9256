"""Scenario files and yearly series, as people and their programs save them."""

import pytest

import abm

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
    series = 'key = "parameters.b_M"\nkind = "series"\nfile = "food.csv"'
    (folder / "run.toml").write_text(f'model = "griswold"\n[environment.changes.food]\n{series}\n{more}')
    return abm.load_scenario(folder / "run.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("table", "more", "first_year"),
    [
        ("brood\n1.25\n0.5\n2\n\n", "", 0),
        ("brood\r\n1,25\r\n0,5\r\n2\r\n", "year = 7", 7),
        ("year,brood\n3,1.25\n4,0.5\n\n5,2\n", "", 3),
        ("Year;Brood\n1998;1,25\n1999;0,5\n2000;2\n", "", 0),
        ('"","year","brood"\n"1",0,1.25\n"2",1,0.5\n"3",2,2\n', "", 0),
        ("# from the nest boxes\nBroods\n\nyear\tbrood\n0\t1.25\n# a cold May\n1\t0.5\n2\t2\n", "", 0),
        ("year,rain,Brood,notes\n0,NA,1.25,\n1,3,0.5,cold\n2,,2,\n", 'column = "brood"', 0),
    ],
)
def test_a_series_is_read_beside_its_scenario_and_kept_as_numbers(table, more, first_year, encoding, tmp_path):
    series = with_series(tmp_path, table, more, encoding)["environment.changes.food"]
    assert series == {"key": "parameters.b_M", "kind": "series", "year": first_year, "values": [1.25, 0.5, 2]}


SECOND_FILE = '[environment.changes.more]\nkey = "parameters.b_R"\nkind = "series"\nfile = "later.csv"\n'


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        ("brood\n\n1.2\n", "", "row 2 is empty, and each row is a year"),
        ("brood\n1.2\n#DIV/0!\n1.3\n", "", "row 3, column brood: '#DIV/0!' is not a number"),
        ("year,brood\n0,1.2\n1,NA\n", "", "row 3, column brood: 'NA' is not a number"),
        ("year,brood\n0,1.2\n1,\n2,1\n", "", "row 3, column brood: the cell is empty"),
        ("year,brood\n2001,1.2\n2003,1.3\n", "", "row 3: year 2003 is out of turn"),
        ("year,brood\n2001,1.2\n2000,1.3\n", "", "row 3: year 2000 is out of turn"),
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
