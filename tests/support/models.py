"""Small models, and ways to look at them, for the tests of the Mesa layer."""

import mesa

import abm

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


class Conditioned(abm.MigrationModel):
    """Uses every part of the interface."""

    condition = abm.Trait(0.0)

    def __init__(self, scenario, *, effect=0.4, **keywords):
        super().__init__(scenario, **keywords)
        self.effect = effect
        self.animals["condition"] = self.rng.normal(size=len(self.animals))

    def on_birth(self, young):
        young["condition"] = 0.5 * young.mothers["condition"] + self.rng.normal(size=len(young))
        young[young["condition"] < -1]["strategy"] = "migrant"

    def autumn(self):
        animals = self.animals
        animals[(animals["strategy"] == "migrant") & (self.rng.random(len(animals)) < 0.05)].remove()
        super().autumn()

    def overwinter(self):
        self.animals.shift("winter_survival", self.effect * self.animals["condition"])
        super().overwinter()

    def observe(self):
        return {"mean_condition": self.animals["condition"].mean()}
