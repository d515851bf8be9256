"""Where an animal goes is data, and a fate has as many events as its way needs."""

import pytest
from chance import assert_mean
from populations import ENGINES, counted, migrants, run, still

from abm._lifecycle import cycle
from abm._lifecycle.seasons import Route

ANIMALS, SUMMER, SWITCH, TURN, TRIP, JOURNEY = 1000, 0.9, 0.2, 0.3, 0.7, 0.6


@pytest.fixture
def three_winter_grounds(monkeypatch):
    """Migrants try the coast, then the hills, and otherwise go away. No scenario key says that yet."""
    leaving = ("migrant", "summer_home")
    autumn = (
        Route(leaving, 2, "dispersal_survival", "dispersal"),
        Route(leaving, 3, "dispersal_survival", "dispersal"),
        Route(leaving, 1, "autumn_survival"),
    )
    monkeypatch.setattr(cycle, "_routes", lambda general: (autumn * (len(general.patches) == 4), ()))
    patches = ["home", "away", "coast", "hills"]
    return still(
        migrants(ANIMALS),
        settings={"switching.to_resident": SWITCH, "record.classes": True},
        patches=patches,
        dispersal_to=dict.fromkeys(patches, "home"),
        summer_survival=SUMMER,
        dispersal=TURN,
        dispersal_survival=TRIP,
        autumn_survival=JOURNEY,
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_fates_of_five_events_over_a_split_route(engine, three_winter_grounds):
    results, setting_out = run(three_winter_grounds, engine, 400), SUMMER * (1 - SWITCH)
    for patch, chance in {
        "home": SUMMER * SWITCH,
        "coast": setting_out * TURN * TRIP,
        "hills": setting_out * (1 - TURN) * TURN * TRIP,
        "away": setting_out * (1 - TURN) * (1 - TURN) * JOURNEY,
    }.items():
        variance = ANIMALS * chance * (1 - chance) * (engine != "deterministic")
        assert_mean(counted(results, patch=patch), ANIMALS * chance, variance)
