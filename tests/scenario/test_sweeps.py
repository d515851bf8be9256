"""Sweeps: which points they make, and that each point is run as written."""

import math
import random
from itertools import product

import pytest
from expected_warnings import EXPECTED_OF_ANY
from ordinary import ordinary
from small_runs import SMALL, command, saved, small, watch

import abm
from abm._scenario import uncertain
from abm._settings.keys import leaves

POINTS = [{"parameters.b_M": 1.25, "start.size": 1500}, {"parameters.b_M": 0.9, "start.size": 200}]


def values(scenario, key):
    return [point[key] for point in scenario.points]


def test_every_combination_with_the_last_key_fastest():
    results = abm.simulate(small(sweep={"start.size": [30, 50], "years": [1, 2, 3]}, replicates=2), workers=1)
    firsts = results.census.query("year == 0 and season == 'breeding' and replicate == 0")
    assert firsts["point"].tolist() == [0, 1, 2, 3, 4, 5]
    assert firsts["start.size"].tolist() == firsts["total"].tolist() == [30, 30, 30, 50, 50, 50]
    assert results.outcomes["last_year"].tolist() == results.outcomes["years"].tolist() == [1, 1, 2, 2, 3, 3] * 2


@pytest.mark.parametrize(
    ("key", "span", "expected"),
    [
        ("inheritance.h", {"from": 0, "to": 0.4, "steps": 5}, [0, 0.1, 0.2, 0.3, 0.4]),
        ("inheritance.h", {"from": 1, "to": 0, "steps": 3}, [1, 0.5, 0]),
        ("scale", {"from": 0.01, "to": 1, "steps": 3, "log": True}, [0.01, 0.1, 1]),
        ("years", {"from": 10, "to": 1000, "steps": 3, "log": True}, [10, 100, 1000]),
    ],
)
def test_a_range_gives_the_values_that_one_would_type(key, span, expected):
    assert values(small(sweep={key: span}), key) == expected


def test_a_dotted_key_needs_no_quotes():
    assert small(sweep={"parameters": {"b_M": [1, 2]}}) == small(sweep={"parameters.b_M": [1, 2]})


@pytest.mark.parametrize(
    "sweep",
    [
        {"model": ["griswold", "liu", "taylor-norris"]},
        {"engine": ["counts", "deterministic", "individuals"]},
        {"inheritance.kind": ["maternal", "one-locus"]},
        {"mating.sexes": [1, 2]},
        {"seed": [3, 2**62]},
        {"replicates": [2, 5]},
        {"record.classes": [False, True]},
        {"stop.above.total": [10, 1000]},
        {"environment.noise.brood.sd": [0, 0.2]},
    ],
    ids=lambda sweep: next(iter(sweep)),
)
def test_any_key_can_be_swept_and_labels_its_rows(sweep, tmp_path):
    ((key, listed),) = sweep.items()
    abm.simulate(small(sweep=sweep), workers=1, out=tmp_path)
    results = abm.load_results(tmp_path)
    assert values(results.scenario, key) == listed
    label = "replicates_asked" if key == "replicates" else key
    for table, column in ((results.census, key), (results.summary(), label), (results.probabilities(), label)):
        assert table.groupby("point")[column].first().tolist() == listed


@pytest.mark.parametrize(
    "content",
    [
        b"parameters.b_M,start.size\n1.25,1500\n0.9,200\n",
        b"\xef\xbb\xbfparameters.b_M;start.size\r\n1,25;1.500\r\n0,9;200\r\n;\r\n",
        "parameters.b_M\tstart.size\r\n1.25\t1500\r\n0.9\t200\r\n".encode("utf-16"),
        b'"","parameters.b_M","start.size"\n"1",1.25,1500\n"2",0.9,2e+02\n',
        b"```csv\nparameters.b_M,Notes,start.size\n1.25,,1500\n0.9,a poor year,200\n```\n",
    ],
    ids=["plain", "European Excel", "Unicode text", "R", "pasted, with notes"],
)
def test_points_from_a_file_beside_the_scenario(content, tmp_path):
    (tmp_path / "points.csv").write_bytes(content)
    (tmp_path / "s.toml").write_text('model = "griswold"\n[sweep]\npoints = "points.csv"\nyears = [1, 2]\n')
    scenario = abm.load_scenario(tmp_path / "s.toml")
    assert scenario["sweep.points"] == POINTS  # the values are saved, so results do not need the file
    assert values(scenario, "start.size") == [1500, 1500, 200, 200]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("parameters.b_M,scale\n1.2,\n", "row 2, column scale: the cell is empty"),
        ("parameters.b_M,scale\n1,2,0,5\n", "row 2"),
        ("parameters.b_m,scale\n1.2,1\n", "Did you mean 'b_M'"),
        ("scale,years\n1,5\n#DIV/0!,6\n", "#DIV/0!"),
        ("parameters.b_M,scale\n", "at least one row"),
    ],
)
def test_a_bad_file_of_points_is_explained(content, message, tmp_path):
    (tmp_path / "points.csv").write_text(content)
    with pytest.raises(abm.ScenarioError, match=message):
        small({"sweep.points": str(tmp_path / "points.csv")})


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"scale": []}, "give a list"),
        ({"scale": 2}, "give a list"),
        ({"scale": {"from": 0, "to": 1, "steps": 3, "log": True}}, "cannot touch or cross 0"),
        ({"scale": {"from": 1, "to": 2}}, "steps"),
        ({"inheritance.h": [0.5, 1.5]}, r"sweep point 1 \(inheritance.h = 1.5\)"),
        ({"scale": [1], "points": [{"scale": 2}]}, "only once"),
        ({"inheritance.h": [0, 1], "inheritance": [{"x": 0.5}]}, "part of inheritance"),
        ({"points": [{"scale": 2}, {"years": 2}]}, "same keys"),
        ({"environment.changes.dry": [{"key": "parameters.d_M", "kind": "series", "file": "a.csv"}]}, "from a file"),
        ({key: {"from": 1, "to": 2, "steps": 10_000} for key in ("scale", "parameters.b_M")}, "100,000,000 points"),
    ],
)
def test_a_bad_sweep_is_refused(sweep, message):
    with pytest.raises(abm.ScenarioError, match=message):
        abm.Scenario.from_dict(SMALL | {"sweep": sweep})


def test_a_setting_is_never_undone_by_the_sweep():
    assert values(small(sweep={"scale": [1, 2], "years": [1, 2]}).replace({"scale": 3}), "scale") == [3, 3]
    with pytest.raises(abm.ScenarioError, match="at every point"):
        small(sweep={"points": POINTS}).replace({"start.size": 7})
    with pytest.raises(abm.ScenarioError, match="at every point"):
        small(sweep={"inheritance": [{"x": 0.5}, {"x": 1}]}).replace({"inheritance.h": 0})


def test_a_last_point_that_starts_too_large_stops_all_work(tmp_path, monkeypatch):
    seen = watch(monkeypatch)
    scenario = small(engine="individuals", sweep={"scale": [0.01, 1e6]})
    ending = command("run", saved(scenario, tmp_path), "--out", tmp_path / "run")
    assert ending.exit_code == 2
    assert "sweep point 1 (scale = 1000000.0)" in ending.stderr
    assert not seen
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("error")
def test_a_table_given_with_a_sweep_of_one_of_its_keys_undoes_nothing():
    scenario = abm.load_scenario("liu", {"inheritance": {"kind": "one-locus"}, "sweep": {"inheritance.h": [0.1, 0.9]}})
    assert [point["inheritance.h"] for point in scenario.points] == [0.1, 0.9]


@EXPECTED_OF_ANY
@pytest.mark.parametrize("number", range(20))
def test_a_point_is_what_reading_its_file_gives(number):
    scenario = abm.Scenario.from_dict(ordinary(number, decision=False))
    numbers = {key: value for key, value in leaves(scenario.to_dict()) if type(value) is float and 0 < value < 1}
    keys = random.Random(number).sample(sorted(numbers.keys() - {"mating.male_share"}), 2)
    sweep = {key: [numbers[key] * by for by in (0.9, 0.95, 1)] for key in keys}
    sweep |= {"years": [60, 80.0, 70], "start.size": [50, "equilibrium", 40]}
    for point, taken in zip(scenario.replace({"sweep": sweep}).points, product(*sweep.values()), strict=True):
        assert point.to_toml() == scenario.replace(dict(zip(sweep, taken, strict=True))).to_toml()


def test_few_points_of_a_large_sweep_are_read_in_full(monkeypatch):
    read, resolve = [], uncertain.resolve
    monkeypatch.setattr(uncertain, "resolve", lambda *given: read.append(1) or resolve(*given))
    span = {"from": 0.5, "to": 1, "steps": 50}
    assert len(small(sweep={"parameters.d_M": span, "inheritance.h": span, "mating.sexes": [1, 2]}).points) == 5000
    assert len(read) < 15


RAMP = {"environment.changes.dry": {"key": "parameters.d_M", "kind": "ramp", "until": 20, "to": 0.5}}


@pytest.mark.parametrize(
    ("keys", "points", "message"),
    [
        (["years"], [[1], [2.5], [3]], r"point 1 \(years = 2.5\): years = 2.5: this should be a whole"),
        (["scale"], [[1], [math.nan], [3]], r"point 1 \(scale = nan\): scale = nan: this should be a finite"),
        (["scale"], [[1], [True], [3]], r"point 1 \(scale = True\): scale = True: this should be a number"),
        (["scale"], [[1], [1e40], [3]], r"point 1 \(scale = 1e\+40\): scale = 1e\+40: give a number from"),
        (["mating.male_share"], [[0.5], [0.6], [0.5]], r"point 1 .*need mating.sexes = 2"),
        (["environment.changes.dry.to"], [[0.1], [1.2], [0.3]], r"point 1 .*in year 12, parameters.d_M = 1.005"),
        (["start.size", "limits.counts"], [[1, 5], [50, 40], [90, 99]], r"point 1 .*holds at most 40"),
        ([f"environment.changes.dry.{end}" for end in ("year", "until")], [[1, 2], [6, 5], [8, 9]], "point 1 .*ramp"),
    ],
)
def test_a_wrong_point_between_two_good_ones_is_named(keys, points, message):
    with pytest.raises(abm.ScenarioError, match=message):
        small(RAMP, sweep={"points": [dict(zip(keys, point, strict=True)) for point in points]})


def test_a_warning_that_only_a_later_point_earns_is_given():
    with pytest.warns(UserWarning, match="brood rises with density"):
        brood = {"form": "exponential", "a": 1, "b": -1e-3}
        abm.load_scenario("songbird", {"parameters.brood": brood, "sweep": {"parameters.brood.b": [-1e-3, 1e-3, 0]}})
