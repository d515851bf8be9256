from pathlib import Path

import abm


class Conditioned(abm.MigrationModel):
    condition = abm.Trait(0.0)

    def on_birth(self, young):
        spread = float(Path(__file__).with_name("spread.txt").read_text())
        young["condition"] = self.rng.normal(0, spread, len(young))

    def observe(self):
        return {"summed_condition": self.animals["condition"].sum()}
