"""`abm.predict`: what theory expects of a scenario."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from abm._dynamics.attractor import Attractor
from abm._dynamics.invasion import NEUTRAL, SCARCE, Growth
from abm._errors import ScenarioError
from abm._lifecycle.census import QUANTITIES
from abm._scenario.scenario import CENTRAL_VALUES, Scenario, ScenarioLike, as_experiment, for_theory
from abm._terms import CENSUSES, MIGRANT, RESIDENT, STRATEGIES
from abm._theory.analysis import TYPES, Analysis
from abm._theory.finding import Basis, Finding
from abm._theory.formulas import paper_formulas
from abm._theory.missing import Missing
from abm._theory.mixed import mixed_attractor
from abm._theory.sentences import on_the_trough, outcome_meaning

if TYPE_CHECKING:
    import pandas as pd


def predict(scenario: ScenarioLike) -> "Prediction":
    """Work out what theory expects of a scenario, without simulating it.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It may
            have a sweep and alternatives.

    Returns:
        An `abm.Prediction` of growth, invasion, equilibria, the outcome, establishment and fluctuations.
    """
    return Prediction(Scenario(for_theory(scenario)))


class Prediction:
    """What theory expects of a scenario. `abm.predict` makes it.

    Each part is worked out when it is first read. A part that theory cannot give is None, and `notes` says why. For a
    sweep or alternatives, read `table`, or take one of `points`.

    The two types are the resident and the migratory allele or, with maternal inheritance, the two maternal lines. See
    docs/theory.md for a guide, and docs/methods.md for how each part is worked out.

    Attributes:
        scenario: The `abm.Scenario` that the prediction is for.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._experiment = scenario, as_experiment(scenario)

    @cached_property
    def _finding(self) -> Finding:
        if self.scenario.swept_keys:
            table = "sweep" if self._experiment.sweep else "alternatives"
            raise ScenarioError(f"{table}: each point has its own prediction. Read `table`, or take one of `points`.")
        return Finding(self._experiment.stated)

    @property
    def _analysis(self) -> Analysis:
        return self._finding.analysis

    @cached_property
    def points(self) -> tuple["Prediction", ...]:
        """A tuple with one prediction for each point of the sweep and each alternative, or just this one."""
        return tuple(map(Prediction, self.scenario.points)) if self.scenario.swept_keys else (self,)

    @property
    def outcome(self) -> str:
        """What becomes of the two types in a large population that holds both.

        It is `"resident"` or `"migrant"` if that type wins, and `"partial"` if both persist. It is `"bistable"` if the
        start decides, and `"neutral"` if neither has an advantage. It is `"extinct"` if no population lasts, and
        `"unbounded"` if nothing stops its growth. Where theory cannot tell it is `"unknown"`, and `notes` says why.
        """
        return self._finding.outcome.name

    @property
    def migrant_invasion_rate(self) -> float | None:
        """The factor by which the migratory type grows each year while it is very rare. Above 1, it spreads."""
        return getattr(self._analysis.growth(MIGRANT), "rate", None)

    @property
    def resident_invasion_rate(self) -> float | None:
        """The factor by which the resident type grows each year while it is very rare. Above 1, it spreads."""
        return getattr(self._analysis.growth(RESIDENT), "rate", None)

    @property
    def growth_rate(self) -> float | None:
        """The factor by which the whole population grows each year without crowding.

        Under weather it is the stochastic growth rate, which is the geometric mean over the years.
        """
        return None if isinstance(free := self._analysis.free_growth, Missing) else free.growth.rate

    @property
    def growth_rate_se(self) -> float | None:
        """The standard error of `growth_rate`, which is 0 without weather."""
        return None if isinstance(free := self._analysis.free_growth, Missing) else free.growth.error

    @property
    def stable_share(self) -> float | None:
        """The share of migrants at the breeding census that growth without crowding tends to."""
        return None if isinstance(share := self._stable_share, Missing) else share

    @property
    def _stable_share(self) -> float | Missing:
        return free if isinstance(free := self._analysis.free_growth, Missing) else free.share

    @property
    def strategies_coexist(self) -> bool | None:
        """Whether the scenario's start leads to both residents and migrants for ever, whatever the alleles do."""
        return self._finding.strategies_coexist

    @cached_property
    def equilibrium(self) -> dict[str, Any]:
        """A dictionary of the state that the population reaches from the scenario's start, in calm years.

        `"breeding"` and `"winter"` each hold a census, as in `equilibrium["breeding"]["total"]`. `"stable"` says
        whether it withstands every small disturbance. `"dynamics"` names its kind, such as `"equilibrium"`, `"cycle"`
        or `"chaos"`, and `"period"` is the length of a cycle. For a cycle or chaos, the censuses are long-run means.
        """
        return described(self._analysis, self._analysis.reached)

    @cached_property
    def equilibria(self) -> dict[str, dict[str, Any] | None]:
        """A dictionary of the states `"resident_only"`, `"migrant_only"` and `"mixed"`, each like `equilibrium`.

        One that theory does not find is None. If the outcome is bistable and no mixture lasts, `"mixed"` is the
        unstable point between the other two.
        """
        analysis = self._analysis
        found = {f"{name}_only": analysis.alone(each) for each, name in enumerate(STRATEGIES)}
        found["mixed"] = mixed_attractor(analysis, self.outcome == "bistable")
        return {name: described(analysis, at) if isinstance(at, Attractor) else None for name, at in found.items()}

    @property
    def establishment(self) -> dict[str, float | None]:
        """A dictionary of the chances that one `"resident"` or one `"migrant"` founds a lasting line.

        With one locus, the founder is an Aa animal of that strategy among aa animals. With maternal inheritance, it is
        one animal among those of the other strategy.
        """
        return {name: None if isinstance(p, Missing) else p for name, p in self._establishment.items()}

    @cached_property
    def _establishment(self) -> dict[str, float | Missing]:
        return {name: self._analysis.establishment(strategy) for strategy, name in enumerate(STRATEGIES)}

    @cached_property
    def fluctuations(self) -> dict[str, float | None]:
        """A dictionary of the mean and the spread of the breeding census, among finite populations at equilibrium.

        Its keys are `mean_` and `sd_` before each census column, as in `"sd_total"`. The figures hold for as long as no
        type is lost.
        """
        figures: dict[str, float | None] = {}
        for quantity in QUANTITIES:
            found = self._fluctuations.get(quantity)
            figures[f"mean_{quantity}"], figures[f"sd_{quantity}"] = found if isinstance(found, tuple) else (None, None)
        return figures

    @cached_property
    def _fluctuations(self) -> dict[str, tuple[float, float] | Missing]:
        spread = self._analysis.stationary
        names = QUANTITIES if self._analysis.cycle.genotypes == 3 else QUANTITIES[:-1]
        return {name: spread if isinstance(spread, Missing) else spread.of(name) for name in names}

    @cached_property
    def formulas(self) -> list[dict[str, Any]]:
        """A list of the paper's own formulas, worked out for this scenario.

        Each is a dictionary with the equation's number as its `"source"`, its `"quantity"` and `"value"`, and its
        `"accuracy"`. The list is empty where the scenario goes beyond the paper's model.
        """
        attractors = (self._analysis.alone(RESIDENT), self._analysis.alone(MIGRANT), self._analysis.reached)
        settles = all(getattr(each, "dynamics", "extinct") in ("equilibrium", "extinct") for each in attractors)
        settles = settles and not any(map(self._analysis.crashes_alone, (RESIDENT, MIGRANT)))
        return [row._asdict() | {"value": _number(row.value)} for row in paper_formulas(self._finding.point, settles)]

    @property
    def notes(self) -> dict[str, str]:
        """A dictionary that says why a part is missing, or how it must be read, under the name of that part."""
        finding, notes = self._finding, {}
        if finding.outcome.basis is not Basis.INVASION or self.outcome == "unknown":
            notes["outcome"] = outcome_meaning(finding)
        if self.strategies_coexist is None:
            notes["strategies_coexist"] = (
                finding.long_run.doubt or f"{_DYNAMICS['unbounded']}, and its share of migrants is not known"
            )
        for each, name in enumerate(STRATEGIES):
            notes[f"{name}_invasion_rate"] = self._note_on_growth(each)
            notes[f"establishment.{name}"] = self._note_on_establishment(each)
        notes["fluctuations"] = next(
            (each.reason for each in self._fluctuations.values() if isinstance(each, Missing)), ""
        )
        notes["growth_rate"] = getattr(self._analysis.free_growth, "reason", "")
        notes["stable_share"] = self._note_on_the_stable_share()
        notes["trough"] = on_the_trough(finding) if finding.trough else ""
        notes["equilibrium"] = "; ".join(self._remarks())
        notes["uncertain"] = CENTRAL_VALUES * bool(finding.point.uncertain)
        return {key: note for key, note in notes.items() if note}

    def _note_on_the_stable_share(self) -> str:
        if isinstance(share := self._stable_share, Missing):
            return share.reason
        free = self._analysis.free_growth
        swings = not isinstance(free, Missing) and np.ptp(free.run.shares) > 1e-6
        return "the share differs from year to year, and this is its mean" * bool(swings)

    def _note_on_growth(self, invader: int) -> str:
        growth = self._analysis.growth(invader)
        if not isinstance(growth, Growth):
            return growth.reason
        if not (others := self._analysis.run_of(1 - invader)).persists:
            cannot = "cannot" if others.ending == "extinct" else "may not"
            return f"the {TYPES[1 - invader]} type {cannot} persist alone, so this is growth in empty habitat"
        if growth.is_one and self.outcome != "neutral":
            return f"too close to 1 to decide, so the outcome goes by growth at a frequency of {SCARCE}"
        return ""

    def _note_on_establishment(self, strategy: int) -> str:
        if isinstance(chance := self._establishment[STRATEGIES[strategy]], Missing):
            return chance.reason
        invader = MIGRANT if self._analysis.cycle.genotypes == 3 else strategy
        natives = self._analysis.run_of(1 - invader).groups[..., :2].sum(axis=-1).min()
        if abs(getattr(self._analysis.growth(invader), "rate", 0.0) - 1) * natives < 3:
            return "this is for an endless population; at this size drift matters, and a line lasts more often"
        return ""

    def _remarks(self) -> list[str]:
        remarks = [_DYNAMICS[dynamics]] if (dynamics := self.equilibrium["dynamics"]) in _DYNAMICS else []
        if self._analysis.has_weather:
            remarks = [f"in calm years {remark}" for remark in remarks]
            remarks.append("the equilibria leave out the weather, which the outcome and the invasion rates allow for")
        if self._finding.point.cycle.changes_with_time:
            remarks.append("every prediction is for the rates that hold once the environment has stopped changing")
        return remarks

    def to_dict(self) -> dict[str, Any]:
        """Work out every part, and give them as plain Python values.

        Returns:
            A dictionary of the parts by name, with the standard errors of the invasion rates too. For a sweep or
            alternatives, its `"points"` lists one such dictionary for each. `abm theory --json` prints this, among
            other things.
        """
        if self.scenario.swept_keys:
            values = self._experiment.swept_values
            return {"points": [{"point": n, **values[n], **point.to_dict()} for n, point in enumerate(self.points)]}
        growths = {name: self._analysis.growth(each) for each, name in enumerate(STRATEGIES)}
        return {
            "outcome": self.outcome,
            "strategies_coexist": self.strategies_coexist,
            "migrant_invasion_rate": self.migrant_invasion_rate,
            "resident_invasion_rate": self.resident_invasion_rate,
            **{f"{name}_invasion_rate_se": getattr(growth, "error", None) for name, growth in growths.items()},
            "growth_rate": self.growth_rate,
            "growth_rate_se": self.growth_rate_se,
            "stable_share": self.stable_share,
            "equilibrium": self.equilibrium,
            "equilibria": self.equilibria,
            "establishment": self.establishment,
            "fluctuations": self.fluctuations,
            "formulas": self.formulas,
            "notes": self.notes,
        }

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A DataFrame with a row for each point, of the outcome, both invasion rates and the equilibrium.

        If some point has no density dependence, it also has `growth_rate` and `stable_share`. If some point reaches
        its equilibrium only by way of very few animals, in all or of one type, `trough` gives how few.
        """
        import pandas as pd

        values = self._experiment.swept_values
        grows = not all(point.cycle.frozen_at(-1).feels_density for point in self._experiment.points)
        rows = [
            {"point": n, **values[n], **_row(Prediction(point), grows)} for n, point in enumerate(self.scenario.points)
        ]
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        points = len(self._experiment.swept_points)
        return f"<Prediction for {points} points>" if points else f"<Prediction: {self.outcome}>"


def finding_of(prediction: Prediction) -> Finding:
    return prediction._finding  # noqa: SLF001 - so that `abm theory` works nothing out twice


def _row(prediction: Prediction, with_growth: bool) -> dict[str, Any]:
    figures = {
        "migrant_invasion_rate": prediction.migrant_invasion_rate,
        "resident_invasion_rate": prediction.resident_invasion_rate,
        **prediction.equilibrium["breeding"],
        **{f"winter_{name}": value for name, value in prediction.equilibrium["winter"].items()},
    }
    if with_growth:
        figures |= {"growth_rate": prediction.growth_rate, "stable_share": prediction.stable_share}
    if trough := finding_of(prediction).trough:
        figures["trough"] = trough.animals
    return {
        "outcome": prediction.outcome,
        "strategies_coexist": prediction.strategies_coexist,
        "dynamics": prediction.equilibrium["dynamics"],
        "stable": prediction.equilibrium["stable"],
        **{name: math.nan if value is None else value for name, value in figures.items()},
    }


def described(analysis: Analysis, attractor: Attractor) -> dict[str, Any]:
    dynamics, stable = attractor.dynamics, analysis.is_stable(attractor)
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


_DYNAMICS = {
    "cycle": "the population cycles, so the figures are means over the cycle",
    "chaos": "the population is chaotic, so the figures are long-run means",
    "quasi-periodic": "the population oscillates without repeating itself, so the figures are long-run means",
    "neutral": "this is one of a line of equilibria, and which one depends on the start",
    "still changing": "the population was still changing after thousands of years; these are its figures then",
    "unbounded": "the population grows without bound",
}


def _number(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None
