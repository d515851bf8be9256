"""A slip in a scenario or its files is refused with its real cause, and with no far-fetched guess."""

from functools import reduce

import pytest

import abm
from abm._errors import suggest
from abm._scenario.points_file import read_points_file
from abm._scenario.series import read_series
from abm._scenario.toml import parse_setting, parse_toml


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("a = { b = [1,2], }", "Remove the comma before"),
        ('a = { form = "linear",\n  b = 1 }', "cannot have a line break"),
        ("a = {  # per cow\n  b = 1 }", "cannot have a line break"),
        ("a = { b = { c = 1 }\n}", "cannot have a line break"),
        ("a = True", "small letters"),
        ('a = { b = "50%, 1,5", c = FALSE }', "small letters"),
        ("a = None", "leave the key out"),
        ("a =  # to do", "leave the key out"),
        ("a = c(1,2)", "square brackets"),
        ("a = 1/3", "Work this out"),
        ("a = 7 * 10^-6", "power of ten"),
        ("a = { b = 1 c = 2 }", "Put a comma"),
        ("a = [1, 2\nb = 3", "Close it with ]"),
        ("a = [1, 2,\n[start]\nsize = 3", "Close it with ]"),
        ("a = [1, 2,\n", "Close it with ]"),
        ('a = "elk\nb = 1', "Close the quotation marks"),
        ('a = "C:\\Users\\elk.csv"', "Windows path"),
        ("a = { b = 0,5 }", "decimal comma"),
        ("a = { b = 1, b = 2 }", "given twice"),
        ("b_M' = 1", "_prime"),
        ("a: 1", "key = value"),
        ("equilibrium_size = 1.500", "thousands or decimals"),
        ('"start.size" = [500, 1.000]', "thousands or decimals"),
    ],
)
def test_the_remedy_is_for_the_real_cause(text, remedy):
    with pytest.raises(abm.ScenarioError) as refusal:
        parse_toml(text, "slip.toml")
    assert remedy in str(refusal.value).splitlines()[-1]


def test_text_and_comments_may_hold_what_would_be_a_slip():
    prose = "size = 1.000, [1,2, 1,4] " + "a." * 60
    assert parse_toml(f'a = """\n{prose}""" # {prose}\nb = "\\" {prose}"', "") == {"a": prose, "b": f'" {prose}'}


@pytest.mark.parametrize("word", ["harvest", "hunting", "releases", "mean", "x"])
def test_another_word_gets_no_guess(word):
    assert suggest(word, ["alternatives", "replicates", "mating", "migrant", "start", "h"]).startswith("Choose from")


@pytest.mark.parametrize(
    ("preset", "key"),
    [("songbird", "parameters.winter_survival"), ("griswold-breeding", "parameters.d_M"), ("elk", "start.size")],
)
def test_an_estimate_in_place_of_a_number_is_sent_to_its_table(preset, key):
    with pytest.raises(abm.ScenarioError, match=rf'under \[uncertain\], as in "{key}" = ') as refusal:
        abm.load_scenario(preset, {key: {"mean": 0.9, "se": 0.01}})
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize("depth", [2_000, 30_000])
def test_a_key_without_end_is_refused_however_it_is_given(depth):
    key, nested = "extension" + ".a" * depth, reduce(lambda inner, _: {"a": inner}, range(depth), 1)
    spaced = " . ".join(["'a'", '"a b"'] * (depth // 2))
    for give in (
        *(lambda text=text: parse_toml(text, "") for text in (f"{key} = 1", f"[{key}]", f"{spaced} = 1")),
        lambda: parse_toml(f"sweep.'{key}' = [1]", ""),
        lambda: parse_setting(f"{key}=1"),
        lambda: parse_setting(f"extension={{ {key} = 1 }}"),
        lambda: abm.Scenario.from_dict({"model": "liu", "extension": nested}),
        lambda: abm.Scenario.from_dict({"model": "liu", "alternatives": {"other": {key: 1}}}),
        lambda: abm.load_scenario("elk", {"extension": nested}),
        lambda: abm.load_scenario("elk", {key: 1}),
    ):
        with pytest.raises(abm.ScenarioError, match="nested too deeply") as refusal:
            give()
        assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("start.size;years\n1.000;5\n", None),
        ("start.size,scale\n1.000,0.5\n", None),
        ("equilibrium_size\n1.500\n", None),
        ("scale;years\n1.000;5\n", None),
        ("start.size;scale\n1.000;0,5\n", [1000, 0.5]),
        ('start.size,scale\n"1,000",0.5\n', [1000, 0.5]),
        ("scale;parameters.b_M\n1.000;0.5\n", [1, 0.5]),
        ("scale,years\n1.125,5\n", [1.125, 5]),
    ],
)
def test_a_point_in_a_file_of_points_is_read_only_where_its_meaning_is_sure(text, read, tmp_path):
    (path := tmp_path / "points.csv").write_text(text)
    if read:
        assert [*read_points_file(path)[0].values()] == read
    else:
        with pytest.raises(abm.ScenarioError, match=r"row 2, column \S+: '1\.\d00' could mean 1\d00 or 1"):
            read_points_file(path)


@pytest.mark.parametrize("text", ["year;wolves\n1991;1.205\n", "year\twolves\n1990\t950\n1991\t1.205\n"])
def test_so_is_one_in_a_series(text, tmp_path):
    (path := tmp_path / "series.csv").write_text(text)
    with pytest.raises(abm.ScenarioError, match=r"could mean 1205 or 1\.2050"):
        read_series(path, "series")
    path.write_text(text.replace("1.205", "1.2050"))
    assert read_series(path, "series").values[-1] == 1.205
