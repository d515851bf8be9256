"""Small models, and ways to look at them, for the tests of the Mesa layer."""

import mesa

import abm
from experiments.benchmarks.own_models import Conditioned as Conditioned

WEATHER = {
    "environment.noise.brood": {"sd": 0.2, "autocorrelation": 0.5},
    "environment.catastrophes.frost": {"chance": 0.2, "factor": 0.5, "patches": ["home"]},
    "environment.changes.warming": {"key": "parameters.migrant.d", "kind": "ramp", "until": 8, "to": -0.001},
}
CASES = {
    "one locus": ("partial-migration", {}),
    "strays": ("griswold-breeding", {"scale": 0.02, "start.size": 300}),
    "shared winter": ("griswold-non-breeding", {"scale": 0.02, "start.size": 300, "inheritance.x": 0.85}),
    "maternal": ("taylor-norris", {"scale": 0.05, "start.size": 300}),
    "two sexes": ("songbird", {"scale": 0.2, "start.size": 300}),
    "switching": ("ungulate", {"scale": 0.2, "start.size": 200}),
    "weather": ("partial-migration", WEATHER),
    "carry-over": ("partial-migration", {"carry_over.migrant": 3e-4, "start.size": "equilibrium"}),
    "polygenic": ("liu", {"inheritance": {"kind": "polygenic", "loci": 70, "mutation": 0.001}, "mating.sexes": 2}),
}


def scenario(**overrides):
    return abm.load_scenario("partial-migration", {key.replace("__", "."): value for key, value in overrides.items()})


def stepped(model, years):
    for _ in range(years):
        model.step()
    return model


def roll_call(model):
    return [
        (a.unique_id, a.genotype, a.strategy, a.sex, a.stage, a.patch, a.age, a.breeding_value) for a in model.agents
    ]


def is_migrant(animal):
    return animal.strategy == "migrant"


class Ranger(mesa.Agent):
    pass
