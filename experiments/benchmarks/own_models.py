"""Subclasses of the Mesa model, as users write them."""

import abm


class Conditioned(abm.MigrationModel):
    """An inherited condition that decides who migrates and who survives, and a cull by columns."""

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


class Observed(abm.MigrationModel):
    def observe(self):
        return {"mean_age": self.animals["age"].mean()}


class Hunted(abm.MigrationModel):
    """The same cull, animal by animal."""

    def autumn(self):
        self.agents.select(lambda animal: animal.strategy == "migrant" and self.random.random() < 0.05).do("remove")
        super().autumn()
