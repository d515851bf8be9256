"""The map from a dotted key to its place and its domain agrees with reading the file."""

import math

import pytest
from expected_warnings import EXPECTED_OF_ANY
from ordinary import numbers_in, ordinary
from pydantic import ValidationError

import abm
from abm._scenario.scenario import as_experiment
from abm._settings.checked import CHANCE, NOT_NEGATIVE, Domain, plain
from abm._settings.keys import place_of, setter, with_key

pytestmark = EXPECTED_OF_ANY


def just_outside(domain):
    below, above = (max(domain.ge, domain.gt), min(domain.le, domain.lt))
    for edge, way, is_open in ((below, -1, below == domain.gt), (above, 1, above == domain.lt)):
        if abs(edge) < 1e300:
            yield edge if is_open else edge + way if domain.whole else math.nextafter(edge, way * math.inf)
    yield 1.5 if domain.whole else math.nan


@pytest.mark.parametrize("number", range(25))
def test_every_number_has_its_place_and_the_reader_refuses_what_lies_outside_its_domain(number):
    scenario = abm.Scenario.from_dict(ordinary(number, decision=False))
    point = as_experiment(scenario).stated
    for key, value in numbers_in(scenario.to_dict()):
        place = place_of(point, key)
        assert place.value == value == place.domain.take(value), key
        assert plain(setter(point, [place])([7])) == with_key(plain(point), key, 7), key
        for outside in just_outside(place.domain):
            assert place.domain.take(outside) is None, key
            with pytest.raises(abm.ScenarioError):
                scenario.replace({key: outside})


@pytest.mark.parametrize(
    ("key", "domain"),
    [
        ("parameters.brood.resident", NOT_NEGATIVE),
        ("parameters.brood.migrant.b", NOT_NEGATIVE),
        ("parameters.winter_survival.default", CHANCE),
        ("parameters.winter_survival.migrant.a", Domain()),
        ("switching.to_migrant", CHANCE),
        ("environment.changes.thaw.to", CHANCE),
        ("environment.changes.food.values.1", NOT_NEGATIVE),
        ("parameters.winter_survival", None),
        ("parameters.patches.0", None),
        ("record.classes", None),
        ("stop.above.total", None),
        ("no.such.key", None),
    ],
)
def test_a_domain_follows_from_the_rate_the_formula_and_the_key_that_is_changed(key, domain):
    changes = {
        "parameters.brood": {"resident": 2, "migrant": {"form": "beverton-holt", "a": 2, "b": 1e-3}},
        "parameters.winter_survival": {"default": 0.5, "migrant": {"form": "logistic", "a": 0, "b": -1e-3}},
        "environment.changes.thaw": {"key": "parameters.winter_survival.default", "kind": "ramp", "until": 5, "to": 1},
        "environment.changes.food": {
            "key": "parameters.brood.resident",
            "kind": "series",
            "values": [1, 3],
            "after": "last",
        },
    }
    place = place_of(as_experiment(abm.load_scenario("songbird", changes)).stated, key)
    assert (place and place.domain) == domain


def test_settings_are_frozen_all_the_way_down():
    points = [as_experiment(ordinary(number)).stated for number in range(40)]
    assert len(set(points)) == 40  # a list or a dictionary anywhere inside would have no hash
    with pytest.raises(ValidationError, match="frozen"):
        points[0].start.size = 1


def test_a_copy_gets_a_life_cycle_of_its_own():
    point = as_experiment("griswold-breeding").stated
    slopes = point.cycle.tables.formulas[..., 2]
    larger = setter(point, [place_of(point, "scale")])([2 * point.scale])
    assert (larger.cycle.tables.formulas[..., 2] == slopes / 2).all() and slopes.any()
