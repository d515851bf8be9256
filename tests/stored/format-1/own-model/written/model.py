import abm


class Conditioned(abm.MigrationModel):
    condition = abm.Trait(0.0)
    winters = abm.Trait(0)
    ringed = abm.Trait(False)
    home_range = abm.Trait("east")

    def __init__(self, scenario, *, effect, ranges, **keywords):
        super().__init__(scenario, **keywords)
        self.effect, self.ranges = effect, ranges
        self.animals["ringed"] = True

    def on_birth(self, young):
        young["condition"] = 0.5 * young.mothers["condition"] + self.rng.normal(size=len(young))
        young["home_range"] = self.rng.choice(self.ranges, len(young))

    def overwinter(self):
        self.animals.shift("winter_survival", self.effect * self.animals["condition"])
        super().overwinter()
        self.animals["winters"] += 1

    def observe(self):
        seen = {"ringed_alive": self.animals["ringed"].sum()}
        return seen | ({"summed_condition": self.animals["condition"].sum()} if self.effect else {})
