"""Life cycles whose growth and stable strategy can be worked out by hand."""

import abm


def deer(changes=()):
    """Made from field rates, with no density dependence."""
    parameters = {
        "patches": ["low", "high"],
        "stages": ["calf", "yearling", "adult"],
        "breeding_stages": ["adult"],
        "resident": {"breeding": "low", "wintering": "low"},
        "migrant": {"breeding": "high", "wintering": "low"},
        "strays": "die",
        "brood": 0.45,
        "winter_survival": {"migrant": {"calf": 0.35, "default": 0.88}, "resident": {"calf": 0.45, "default": 0.84}},
    }
    herd = {"model": "custom", "parameters": parameters, "inheritance": {"kind": "maternal"}, "mating": {"sexes": 2}}
    run = {"engine": "counts", "years": 50, "seed": 1, "start": {"size": 800, "migrant_share": 0.5}}
    return abm.Scenario.from_dict(herd | run | {"switching": {"to_migrant": 0.1, "to_resident": 0.1}}).replace(
        dict(changes)
    )


def annuals(brood, resident, migrant, changes=()):
    """They breed together, once. The last two are their winter survivals, each on a patch of its own."""
    parameters = {
        "patches": ["home", "away"],
        "stages": ["young", "adult"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": brood,
        "summer_survival": {"young": 1.0, "adult": 0.0},
        "winter_survival": {"resident": resident, "migrant": migrant},
    }
    plain = {"model": "custom", "engine": "counts", "seed": 1, "parameters": parameters, "start": {"size": 1000}}
    return abm.Scenario.from_dict(plain).replace(dict(changes))


def crowded(a, b):
    return {"form": "beverton-holt", "a": a, "b": b}


def step(key, to, year=10):
    """The keys of an alternative that changes one number from some year on."""
    return {"environment.changes.fence": {"key": key, "kind": "step", "year": year, "to": to}}


FENCE = step("parameters.spring_survival", 0.7)


def one_winter(animals, changes=()):
    """No births, so those that are left after a year are a binomial number."""
    parameters = {"parameters.summer_survival": 1.0, "parameters.winter_survival": 0.5, "start.size": animals}
    run = {"years": 1, "inheritance.kind": "maternal"}
    return annuals(0.0, 0.5, 0.5, parameters | run).replace(dict(changes))
