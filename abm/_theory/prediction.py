"""`abm.predict`: what theory expects of a scenario."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from abm._errors import ScenarioError
from abm._lifecycle.census import QUANTITIES
from abm._lifecycle.description import BREEDING, CENSUSES, MIGRANT, RESIDENT, STRATEGIES
from abm._scenario.loading import ScenarioLike, as_scenario
from abm._scenario.scenario import Scenario
from abm._theory.analysis import Analysis, Missing
from abm._theory.attractor import Attractor
from abm._theory.formulas import paper_formulas
from abm._theory.invasion import NEUTRAL

if TYPE_CHECKING:
    import pandas as pd


def predict(scenario: ScenarioLike) -> "Prediction":
    """Equilibria, invasion rates, the outcome, establishment and fluctuations. docs/theory.md explains each."""
    return Prediction(as_scenario(scenario))


class Prediction:
    """Each part is worked out when first read. A part that theory cannot give is None, and `notes` says why.

    For a sweep, read `table`, or take one of `points`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def _analysis(self) -> Analysis:
        if self.scenario.swept_keys:
            raise ScenarioError("sweep: each point has its own prediction. Read `table`, or take one of `points`.")
        return Analysis(self.scenario)

    @cached_property
    def points(self) -> tuple["Prediction", ...]:
        return tuple(map(Prediction, self.scenario.points)) if self.scenario.swept_keys else (self,)

    @property
    def outcome(self) -> str:
        """Of the alleles: "resident", "migrant", "partial", "bistable", "neutral", "extinct" or "unbounded"."""
        return self._analysis.outcome

    @property
    def migrant_invasion_rate(self) -> float | None:
        return getattr(self._analysis.growth(MIGRANT), "rate", None)

    @property
    def resident_invasion_rate(self) -> float | None:
        return getattr(self._analysis.growth(RESIDENT), "rate", None)

    @property
    def strategies_coexist(self) -> bool:
        """Whether the scenario's start leads to both residents and migrants for ever, whatever the alleles do."""
        analysis = self._analysis
        if (analysis.is_polygenic or analysis.has_weather) and self.outcome in (*STRATEGIES, "extinct"):
            alone = analysis.alone(STRATEGIES.index(self.outcome)) if self.outcome != "extinct" else None
            return isinstance(alone, Attractor) and 0 < analysis.census(alone, BREEDING)["migrant_share"] < 1
        if analysis.has_weather and self.outcome == "partial":
            return True
        return 1e-12 < analysis.census(analysis.reached, BREEDING)["migrant_share"] < 1 - 1e-12

    @cached_property
    def equilibrium(self) -> dict[str, Any]:
        """The one reached from the scenario's start. For a cycle or chaos, the figures are long-run means."""
        return self._describe(self._analysis.reached)

    @cached_property
    def equilibria(self) -> dict[str, dict[str, Any] | None]:
        found = {f"{name}_only": self._analysis.alone(each) for each, name in enumerate(STRATEGIES)}
        found["mixed"] = self._analysis.mixed
        return {name: self._describe(each) if isinstance(each, Attractor) else None for name, each in found.items()}

    @property
    def establishment(self) -> dict[str, float | None]:
        return {name: None if isinstance(p, Missing) else p for name, p in self._establishment.items()}

    @cached_property
    def _establishment(self) -> dict[str, float | Missing]:
        return {name: self._analysis.establishment(strategy) for strategy, name in enumerate(STRATEGIES)}

    @cached_property
    def fluctuations(self) -> dict[str, float | None]:
        """`mean_` and `sd_` of each census column, among finite populations at the equilibrium breeding census."""
        moments = self._analysis.stationary
        figures: dict[str, float | None] = {}
        for quantity in QUANTITIES:
            defined = not isinstance(moments, Missing) and self.equilibrium["breeding"][quantity] is not None
            _, mean, sd = moments.of(quantity) if defined else [[math.nan]] * 3  # type: ignore[union-attr]
            figures |= {f"mean_{quantity}": _number(mean[BREEDING]), f"sd_{quantity}": _number(sd[BREEDING])}
        return figures

    @cached_property
    def formulas(self) -> list[dict[str, Any]]:
        """The paper's own formulas, each with how far it can be trusted. Empty beyond the paper's model."""
        attractors = (self._analysis.alone(RESIDENT), self._analysis.alone(MIGRANT), self._analysis.reached)
        settles = all(getattr(each, "dynamics", "extinct") in ("equilibrium", "extinct") for each in attractors)
        return [row._asdict() | {"value": _number(row.value)} for row in paper_formulas(self.scenario, settles)]

    @property
    def notes(self) -> dict[str, str]:
        """By key: why a part is missing, or how it must be read."""
        analysis = self._analysis
        parts = {f"{name}_invasion_rate": analysis.growth(each) for each, name in enumerate(STRATEGIES)}
        notes = {key: part.reason for key, part in parts.items() if isinstance(part, Missing)}
        if notes:
            notes["outcome"] = "read from the equilibrium, so a type counts however rare it is there"
        for each, name in enumerate(STRATEGIES):
            key, other = f"{name}_invasion_rate", analysis.alone(1 - each)
            if isinstance(other, Attractor) and other.dynamics == "extinct":
                notes[key] = f"the {STRATEGIES[1 - each]} type cannot persist alone, so this is growth in empty habitat"
            elif getattr(parts[key], "is_one", False) and self.outcome != "neutral":
                notes[key] = "too close to 1 to decide, so the outcome goes by growth at a frequency of 0.001"
        missing = {f"establishment.{name}": part for name, part in self._establishment.items()}
        for key, part in (missing | {"fluctuations": analysis.stationary}).items():
            if isinstance(part, Missing):
                notes[key] = part.reason
        remarks = [_DYNAMICS[dynamics]] if (dynamics := self.equilibrium["dynamics"]) in _DYNAMICS else []
        if analysis.has_weather:
            remarks.append("these are the figures of calm years; only the invasion rates allow for the weather")
        if self.scenario._blueprint.changes_with_time:
            remarks.append("every prediction is for the rates that hold once the environment has stopped changing")
        return notes | ({"equilibrium": "; ".join(remarks)} if remarks else {})

    def to_dict(self) -> dict[str, Any]:
        """What `abm theory --json` prints."""
        if self.scenario.swept_keys:
            values = self.scenario._swept_values()
            return {"points": [{"point": n, **values[n], **point.to_dict()} for n, point in enumerate(self.points)]}
        growths = {name: self._analysis.growth(each) for each, name in enumerate(STRATEGIES)}
        return {
            "outcome": self.outcome,
            "strategies_coexist": self.strategies_coexist,
            "migrant_invasion_rate": self.migrant_invasion_rate,
            "resident_invasion_rate": self.resident_invasion_rate,
            **{f"{name}_invasion_rate_se": getattr(growth, "error", None) for name, growth in growths.items()},
            "equilibrium": self.equilibrium,
            "equilibria": self.equilibria,
            "establishment": self.establishment,
            "fluctuations": self.fluctuations,
            "formulas": self.formulas,
            "notes": self.notes,
        }

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row a point: the outcome, both invasion rates, and the equilibrium in both seasons."""
        import pandas as pd

        values = self.scenario._swept_values()
        rows = [{"point": n, **values[n], **Prediction(point)._row()} for n, point in enumerate(self.scenario.points)]
        return pd.DataFrame(rows)

    def _row(self) -> dict[str, Any]:
        figures = {
            "migrant_invasion_rate": self.migrant_invasion_rate,
            "resident_invasion_rate": self.resident_invasion_rate,
            **self.equilibrium["breeding"],
            **{f"winter_{name}": value for name, value in self.equilibrium["winter"].items()},
        }
        return {
            "outcome": self.outcome,
            "strategies_coexist": self.strategies_coexist,
            "dynamics": self.equilibrium["dynamics"],
            "stable": self.equilibrium["stable"],
            **{name: math.nan if value is None else value for name, value in figures.items()},
        }

    def _describe(self, attractor: Attractor) -> dict[str, Any]:
        analysis, dynamics = self._analysis, attractor.dynamics
        stable = analysis.is_stable(attractor)
        if dynamics == "equilibrium" and not stable and abs(analysis.multiplier(attractor) - 1) <= NEUTRAL:
            dynamics = "neutral"
        return {
            **{
                season: {name: _number(value) for name, value in analysis.census(attractor, census).items()}
                for census, season in enumerate(CENSUSES)
            },
            "stable": stable,
            "dynamics": dynamics,
            "period": attractor.period,
        }

    def __repr__(self) -> str:
        return (
            f"<Prediction for {len(self.scenario.points)} points>"
            if self.scenario.swept_keys
            else f"<Prediction: {self.outcome}>"
        )


_DYNAMICS = {
    "cycle": "the population cycles, so the figures are means over the cycle",
    "chaos": "the population is chaotic, so the figures are long-run means",
    "quasi-periodic": "the population oscillates without repeating itself, so the figures are long-run means",
    "neutral": "this is one of a line of equilibria, and which one depends on the start",
    "still changing": "the infinitesimal model was still changing after 3,000 years; these are its figures then",
    "unbounded": "the population grows without bound",
}


def _number(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None
