"""Field data as people keep them, through `abm.transient_test` and `abm transient`."""

import io
import json
import sys

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import abm
from abm._cli.app import main
from abm.papers import singh_leonardsson

CLEAN = "site,migrants,total\nAre,3,20\nBäck,30,40\nCam,10,25\n"
COUNTS = [("Are", 3, 20), ("Bäck", 30, 40), ("Cam", 10, 25)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, encoding="utf-8", **options):
    with open("data.csv", "w", encoding=encoding) as file:
        file.write(text)
    return abm.transient_test("data.csv", **options)


def animals(migrant="M", resident="R", header="site,status"):
    rows = [f"{name},{migrant if i < m else resident}" for name, m, n in COUNTS for i in range(n)]
    return "\n".join([header, *rows, ""])


def command(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["abm", "transient", *arguments])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code, *capsys.readouterr()


def test_the_trout_example():
    test = abm.transient_test("trout")
    numbers = [test.populations, test.f_min, test.loglik_transient, test.loglik_uniform]
    assert numbers == pytest.approx([7, 0.01112878, 0.3896336, 5.009593], rel=1e-6)
    assert "too few to tell" in test.verdict
    assert "Drift" in test.verdict
    assert "Lavender" in str(test)


@pytest.mark.parametrize(
    "text",
    [
        "Population\tN residents\tNo. of migrants\nAre\t17\t3\nBäck\t10\t30\nCam\t15\t10\n",
        "Survey, 2015\n\nSITE;NON-MIGRANTS;Sample size\n\nAre;17;20\nBäck;10;40\nCam;15;25\nTotal:;42;85\n",
        "site,M,R,total\nAre,3.0,17,20\nBäck,30,10,40\nCam,10,15,25\n,43,42,85\n",
        "Proportion of migrants\nsite;prop_migrant;n\nAre;0,15;20\nBäck;0,75;40\nCam;0,4;25\nMean;0,43;\n",
        "site,Residents (%),n\nAre,85,20\nBäck,25,40\nCam,60,25\n",
        "Bach,migrants,n\nAre,15%,20\nBäck,75 %,40\nCam,40%,25\n",
        animals(),
        animals("1", "0") + "Total,43\n",
        animals("MIGRATORY", " sedentary"),
        animals("Migrant", "Resident").replace("Are,Resident", "are ,Resident", 1),
        animals("yes", "no", "site,migrant"),
        animals("FALSE", "TRUE", "site,is_resident"),
    ],
)
def test_every_form_gives_the_result_of_the_clean_file(text):
    assert run(text, "cp1252").to_dict() == run(CLEAN).to_dict()


def test_columns_can_be_named():
    text = CLEAN.replace("site,migrants,total", "Bach,Wanderer,Fische")
    assert run(text, migrants="wanderer", total="Fische") == run(CLEAN)


def test_data_frames():
    frame = pd.read_csv(io.StringIO(CLEAN))
    shares = frame.assign(migrants=frame.migrants / frame.total).rename(columns={"migrants": "migrant share"})
    each = pd.read_csv(io.StringIO(animals("1.0", "0.0")))
    for data in (frame, frame.set_index("site"), frame.set_index("site", drop=False), shares, each):
        assert abm.transient_test(data) == run(CLEAN)
    frame.loc[1, "migrants"] = 50
    with pytest.raises(abm.DataError, match="row 1, column 'migrants'"):
        abm.transient_test(frame)


def test_workbooks():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    shares, each = book.create_sheet("Shares"), book.create_sheet("Each")
    shares.append(["site", "% migrants", "n"])
    for name, m, n in COUNTS:
        shares.append([name, m / n, n])
        shares.cell(shares.max_row, 2).number_format = "0%"
    for line in animals().splitlines():
        each.append(line.split(","))
    each.merge_cells("A2:A21")
    book.save("data.xlsx")
    with pytest.raises(abm.DataError, match=r"More than one sheet.*'Shares'.*'Each'.*--sheet"):
        abm.transient_test("data.xlsx")
    for sheet, used in (("Shares", "Shares"), ("each", "Each")):
        test = abm.transient_test("data.xlsx", sheet=sheet)
        assert test == run(CLEAN)
        assert used in test.reading[0]
    with pytest.raises(abm.DataError, match="Did you mean 'Shares'"):
        abm.transient_test("data.xlsx", sheet="Share")


def test_what_is_left_out_is_counted_and_listed():
    test = run(animals() + "Are,\nAre,NA\nCam,N/A\nCam,NaN\nDee,M\nDee,M\nEsk,R\n")
    assert (test.paper, test.binomial) == (run(CLEAN).paper, run(CLEAN).binomial)
    assert test.missing_statuses == 4
    assert test.left_out == {"Dee": "only migrants", "Esk": "only residents"}
    assert "Dee (only migrants)" in str(test)


def test_an_unknown_status_is_named_and_can_be_mapped():
    text = animals().replace("Are,R", "Are,Intermediate", 1)
    with pytest.raises(abm.DataError, match=r"row 5, column 'status'.*--map \"Intermediate=migrant\""):
        run(text)
    assert run(text, status_map={"intermediate": "resident"}) == run(CLEAN)
    assert run(text, status_map={"Intermediate": "missing"}).missing_statuses == 1


def test_a_count_beside_a_status_is_not_ignored():
    text = "site,status,count\n" + "".join(f"{name},M,{m}\n{name},R,{n - m}\n" for name, m, n in COUNTS)
    with pytest.raises(abm.DataError, match="--total 'count'"):
        run(text)
    assert run(text, total="count") == run(CLEAN)


def test_two_spellings_of_a_name_are_refused():
    with pytest.raises(abm.DataError, match="'Bäck' and 'Back' may be one"):
        run(animals() + "Back,M\nBack,R\n")
    assert run(animals().replace("Are", "Plot 1.1").replace("Cam", "Plot 11")).populations == 3


def test_a_share_below_the_default_f_min_lowers_it():
    test = run(CLEAN + "Dee,1,100\n")
    assert test.f_min == 0.01
    assert "smallest 1/n" in test.notes[0]
    assert run("site,proportion,n\nA,0.01,83\nB,0.5,20\n").f_min == 1 / 83


def test_shares_without_counts():
    test = run("F\n0,15\n0,25\n0,4\n", f_min=3 / 85)
    assert test.loglik_transient == pytest.approx(run(CLEAN).loglik_transient)
    assert test.binomial is None
    assert run("site,proportion,n\nA,0.25,50\nB,0.1,50\nC,0.4,100\n").binomial is None


def test_years_count_as_populations_only_when_asked_and_with_a_warning():
    test = run("year,migrants,n\n1991,3,20\n1992,5,20\n", group="year")
    assert test.populations == 2
    assert "'year' holds years" in test.notes[0]
    assert run("site,year,migrants,total\nAre,1991,3,20\nBäck,1992,30,40\nCam,1992,10,25\n") == run(CLEAN)


@pytest.mark.parametrize("heading", ["Brood year", "Jahrgang"])
@pytest.mark.parametrize("label", ["201{}", "BY201{}", "201{}/1x", "1{0}/1{0}", "{}", "15.3.201{}", "Ridge 201{}"])
def test_rows_that_may_be_years_need_a_flag_under_any_heading(heading, label):
    frame = pd.DataFrame({heading: map(label.format, (1, 2, 3)), "migrants": [3, 30, 10], "n": [20, 40, 25]})
    with pytest.raises(abm.DataError, match=f"years of one population.*--group '{heading}'"):
        abm.transient_test(frame)
    assert abm.transient_test(frame, group=heading).paper == run(CLEAN).paper
    assert abm.transient_test(frame.assign(site=["Are", "Bäck", "Cam"])) == run(CLEAN)


def test_one_herd_needs_no_group():
    test = run("condition,status\naverage,migrant\ngood,resident\ngood,resident\ngood,resident\n")
    assert [(herd.animals, herd.migrant_share) for herd in test.samples] == [(4, 0.25)]
    assert any("--group: condition" in note for note in test.notes)
    assert test.outcome == "too-few"
    assert "Kolmogorov" not in str(test)  # its one F is F_min, which is no evidence against either distribution


def test_verdicts():
    def outcome(migrants, n):
        return abm.transient_test(pd.DataFrame({"migrants": migrants, "n": n})).outcome

    assert outcome((1000 * singh_leonardsson.quantile([i / 20 for i in range(20)], 0.001)).round(), 1000) == (
        "transient"
    )
    assert outcome(range(25, 1000, 50), 1000) == "uniform"
    # Perfectly uniform counts, which the paper's test takes for a sweep.
    assert outcome(list(range(1, 10)) * 15, 10) == "conflicting"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN + "Dee,9,5\n", {}, "row 5, column 'migrants': 9 migrants are more than the 5"),
        (CLEAN + "Dee,-1,5\n", {}, "row 5, column 'migrants'.*not a count"),
        (CLEAN + "Dee,2.5,5\n", {}, "row 5, column 'migrants'.*not a count"),
        (CLEAN + "Dee,1,1.000\n", {}, "row 5, column 'total'.*thousands"),
        (CLEAN + "Dee,1,1,000\n", {}, "row 5 has more cells"),
        (CLEAN + "ARE,1,5\n", {}, "row 5, column 'site'.*also in row 2"),
        (CLEAN + "Yhteensä,43,85\n", {}, "row 5 equals the sum"),
        (CLEAN, {"f_min": 0.2}, "row 2: F is 0.15"),
        (CLEAN, {"f_min": float("nan")}, "--f-min must be"),
        (CLEAN, {"group": "sites"}, "Did you mean 'site'"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
        ("site,migrants,residents,n\nA,1,2,4\n", {}, "row 2, column 'n'.*not the sum"),
        ("site,migrants,migrants,n\nA,1,2,4\n", {}, "could each be the migrants"),
        ("site,proportion\nA,0.2\n", {}, "row 2.*--f-min"),
        ("site,proportion,n\nA,20,50\n", {}, "row 2, column 'proportion'.*from 0 to 1"),
        ("site,percent,n\nA,0.2,50\n", {}, "row 2, column 'percent'.*could be a percentage"),
        ("site,proportion,n\nA,0.001,50\n", {}, "less than one of the 50"),
        ("site,migrants,n\nA,0,50\n", {}, "nothing to test"),
        ("site,migrants,n\nA,1,2\n", {}, "larger samples"),
        ("year,migrants,n\n1991,3,20\n1992,5,20\n", {}, "column 'year'.*years of one population"),
        ("Winter,migrants,n,notes\n1991/92,3,20,dry\n1992/93,5,20,dry\n", {}, "column 'Winter'"),
        ("site,year,migrants,n\nA,1991,3,20\nA,1992,5,20\n", {}, "Keep one year of column 'year'"),
        ("site,migrants,n\nAre 1991,3,20\nAre 1992,5,20\n", {}, "column 'site'.*years of one population"),
        ("Jg,migrants,n,Wetter\n1991,3,20,nass\n1992,5,20,kalt\n", {}, "column 'Jg'.*years of one population"),
        (",migrants,n\n1991,3,20\n1992,5,20\n", {}, "column 1.*years of one population"),
        (CLEAN, {"repeats": "last"}, "no animals to count"),
        (CLEAN, {"animal": "site", "total": "total"}, "different kinds of table"),
        ("site,status\nA,M\n,R\n", {}, "row 3, column 'site'"),
        ("site,region,status\nA,B,M\n", {}, "Choose one with --group"),
        ("tag,sex,went\n1,F,1\n2,M,0\n", {}, "Found no table"),
        ("", {}, "is empty"),
        ("PK\3\4 cut short", {}, "damaged"),
    ],
)
def test_bad_data_are_refused_with_their_place(text, options, message):
    with pytest.raises(abm.DataError, match=message):
        run(text, **options)


def test_the_figure_shows_every_population():
    ax = Figure().subplots()
    assert abm.plots.field_data(run(CLEAN), ax=ax) is ax
    assert list(ax.lines[0].get_xdata()[1:-1]) == [0.15, 0.25, 0.4]


def test_the_command_prints_only_json_and_draws(monkeypatch, capsys, tmp_path):
    expected = run(animals("[bold]", "R"), status_map={"[bold]": "migrant"}).to_dict()
    status, out, err = command(monkeypatch, capsys, "data.csv", "--json", "--map", "[bold]=migrant")
    assert (status, json.loads(out)) == (0, expected)
    assert "'[bold]' as migrant" in err
    assert (tmp_path / "outputs" / "transient-data.png").is_file()


def test_a_figure_of_other_data_is_not_overwritten(monkeypatch, capsys):
    for text, name in ((CLEAN, "data.png"), (CLEAN + "Dee,9,50\n", "data-2.png"), (CLEAN, "data.png")):
        run(text)
        assert command(monkeypatch, capsys, "data.csv")[2].endswith(f"transient-{name}\n")


@pytest.mark.parametrize("arguments", [["absent.csv"], ["trout", "--map", "x"], ["trout", "--out", "a.csv"]])
def test_bad_input_ends_the_command_with_status_2(monkeypatch, capsys, arguments):
    status, out, err = command(monkeypatch, capsys, *arguments)
    assert (status, out) == (2, "")
    assert err.startswith("Error: ")
