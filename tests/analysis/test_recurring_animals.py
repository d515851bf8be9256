"""An animal that was followed for several years counts once."""

import pandas as pd
import pytest

import abm

# Newest first, so that the order of the rows is no guide to the years.
STEADY = [(0, 1993, "M"), (1, 1993, "NA"), (0, 1992, "M"), (1, 1992, "R"), (0, 1991, "M"), (2, 1991, "R")]
STEADY += [(3, 1991, "R")]
CHANGING = [(4, 1993, "R"), (4, 1992, "M"), (4, 1991, "M"), (5, 1992, "M"), (5, 1991, "R"), (6, 1992, "R")]
CHANGING += [(6, 1991, "M"), *STEADY]


def table(rows, heading="animal", label="cow {}"):
    frame = pd.DataFrame(rows, columns=[heading, "year", "status"]).assign(site="Ridge")
    return frame.assign(**{heading: frame[heading].map(label.format)})


def counts(frame, **options):
    (herd,) = abm.transient_test(frame, **options).samples
    return round(herd.migrant_share * herd.animals), herd.animals


@pytest.mark.parametrize("label", ["cow {}", "{}", "1400{}"])
@pytest.mark.parametrize("heading", ["animal", "AnimalID", "ring_no", "id", "individual.local.identifier", "Tier"])
def test_animals_are_found_under_any_heading(heading, label):
    frame = table(STEADY, heading, label)
    assert counts(frame) == (1, 4)
    test = abm.transient_test(frame)
    assert f"7 rows are of 4 animals, by column {heading!r}" in test.notes[0]
    assert test.missing_statuses == 0


@pytest.mark.parametrize("label", ["cow {}", "{}", "1400{}", "150.1{}1", "200{}"])
@pytest.mark.parametrize("years", [None, "Jahrgang"])
@pytest.mark.parametrize("fixes", [1, 30])
def test_a_column_that_may_name_the_animals_needs_a_flag(label, years, fixes):
    frame = table(STEADY * fixes, "Tier", label)
    frame = frame.rename(columns={"year": years}) if years else frame.drop(columns="year")
    with pytest.raises(abm.DataError, match=r"'Tier'.*--animal.*--repeats rows"):
        abm.transient_test(frame)
    assert counts(frame, animal="Tier") == counts(frame.rename(columns={"Tier": "tag"})) == (1, 4)
    assert counts(frame, repeats="rows") == (3 * fixes, 6 * fixes)


def test_one_animal_that_recurs_among_many_is_not_overlooked():
    frame = table([(0, 1992, "M"), *((n, 1991, "R" if n else "M") for n in range(20))], "Tier", "{}")
    with pytest.raises(abm.DataError, match=r"'Tier'.*--animal"):
        abm.transient_test(frame)


def test_a_change_of_status_stops_until_the_user_chooses():
    with pytest.raises(abm.DataError, match=r"'cow 4' is a migrant here.* 3 of the 7 animals.*--repeats"):
        abm.transient_test(table(CHANGING))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        *[("first", (3, 7)), ("last", (2, 7)), ("majority", (2, 5))],
        *[("migrant", (4, 7)), ("resident", (1, 7)), ("missing", (1, 4)), ("rows", (7, 13))],
    ],
)
def test_rules_for_a_change_of_status(rule, expected):
    assert counts(table(CHANGING), repeats=rule) == expected


@pytest.mark.parametrize(
    ("frame", "rule", "message"),
    [
        (table(CHANGING).drop(columns="year"), "last", "needs a column 'year'"),
        (table([*STEADY, (0, 1993, "R")]), "last", "both statuses in its last year"),
        (table(STEADY), "latest", "Did you mean 'last'"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(frame, rule, message):
    with pytest.raises(abm.DataError, match=message):
        abm.transient_test(frame, repeats=rule)


def test_what_only_looks_like_a_name_merges_nobody():
    herd = pd.DataFrame({"site": "Ridge", "year": [1991, 1992] * 10, "status": ["M"] * 5 + ["R"] * 15})
    used_again = [f"C{n // 2}" for n in range(20)]
    for columns in (
        {"collar": ["GPS", "GPS", "VHF", "VHF"] * 5},
        {"animal": range(20), "collar": used_again},
        {"tag": ["unmarked"] * 4 + list(range(16))},
        {"girth": [100.5, 100.5, *range(101, 119)], "age": [1, 2, 3, 4, 5] * 4, "habitat": list("abc" * 7)[1:]},
    ):
        assert counts(herd.assign(**columns)) == (5, 20)


def test_populations_may_number_their_animals_separately():
    test = abm.transient_test(pd.concat([table(STEADY), table(STEADY).assign(site="Vale")]))
    assert [herd.animals for herd in test.samples] == [4, 4]
    assert "in several populations" in test.notes[1]
