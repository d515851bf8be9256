"""Small made-up populations, in which one thing happens at a time."""

import abm

ENGINES = ("deterministic", "counts", "individuals")
STOCHASTIC = ENGINES[1:]

# Nobody is born and nobody dies, until a test says so.
STILL = {
    "model": "custom",
    "years": 1,
    "seed": 1,
    "parameters": {
        "patches": ["home", "away"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "strays": "die",
        "brood": 0.0,
        "winter_survival": 1.0,
    },
    "start": {"size": 0},
}
NO_OVERLAP = {"juvenile": 1.0, "adult": 0.0}  # a summer_survival that leaves only the young


def residents(count, **traits):
    return {"strategy": "resident", "count": count, **traits}


def migrants(count, **traits):
    return {"strategy": "migrant", "count": count, **traits}


def still(*animals, settings=(), **parameters):
    changes = {f"parameters.{name}": value for name, value in parameters.items()}
    kind = dict(settings).get("inheritance.kind") or dict(settings).get("inheritance", {}).get("kind", "one-locus")
    add = [{"genotype": "Aa"} | each if kind == "one-locus" else each for each in animals]
    return abm.Scenario.from_dict(STILL).replace(changes | {"start.add": add} | dict(settings))


def run(scenario, engine, replicates=4000, **settings):
    return abm.simulate(scenario.replace({"engine": engine, "replicates": replicates, **settings}), workers=1)


def census(results, year=1, season="breeding"):
    table = results.census
    return table[(table.year == year) & (table.season == season)]


def counted(results, year=1, **traits):
    """The animals with these traits at a breeding census, by replicate."""
    table = results.classes
    table = table[(table.year == year) & (table.season == "breeding")]
    fits = (table[list(traits)].astype(object) == list(traits.values())).all(axis=1)
    return (table["count"] * fits).groupby(table.replicate).sum().to_numpy()
