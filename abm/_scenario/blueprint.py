"""From a resolved scenario to the tables that engines and theory work from."""

from dataclasses import dataclass, replace
from typing import Any

from abm._errors import ScenarioError
from abm._lifecycle.description import RATE_DEFAULTS, SEXES, STRATEGIES, Heredity, LifeCycle, Outline
from abm._lifecycle.environment import Catastrophe, Climate, Noise
from abm._lifecycle.structure import Structure
from abm._lifecycle.tables import Tables, compile_tables
from abm._scenario.changes import last_change, value_in
from abm._scenario.custom import is_zero, read_rate
from abm._scenario.keys import get_key, leaves, with_key
from abm._scenario.resolve import general_form, read_parameters
from abm._scenario.schema import CarryOver


@dataclass(frozen=True)
class Blueprint:
    structure: Structure
    tables: Tables
    heredity: Heredity
    climate: Climate

    @property
    def outline(self) -> Outline:
        return self.structure.outline

    @property
    def changes_with_time(self) -> bool:
        return bool((self.tables.formulas != self.tables.formulas[0]).any())

    def frozen_at(self, year: int) -> "Blueprint":
        """The same, with the rates of one year for ever. Year -1 gives the rates after all change has ended."""
        if len(self.tables.formulas) == 1:
            return self
        return replace(self, tables=self.tables._replace(formulas=self.tables.formulas[[year]]))

    def in_calm_weather(self) -> "Blueprint":
        return replace(self, climate=Climate())


def make_blueprint(data: dict[str, Any]) -> Blueprint:
    years = [_life_cycle(year) for year in year_by_year(data)]
    # A feature that is zero throughout is left out, so that it changes not even a random draw.
    for name in ("to_migrant", "to_resident"):
        if all(is_zero(cycle.rates[name]) for cycle in years):
            for cycle in years:
                del cycle.rates[name]
    if not any(tree["b"] for cycle in years for tree in cycle.rates["carry_over"].values()):
        for cycle in years:
            del cycle.rates["carry_over"]
    climate = _climate(data["environment"], years[0].outline.patches)
    return Blueprint(*compile_tables(years, climate), years[0].heredity, climate)


def year_by_year(data: dict[str, Any]) -> list[dict[str, Any]]:
    """The scenario as it stands in each year, until its rates stop changing."""
    changes = data["environment"]["changes"]
    if not changes:
        return [data]
    years = []
    for year in range(max(map(last_change, changes.values())) + 1):
        now = data
        for change in changes.values():
            now = with_key(now, change["key"], value_in(year, change, get_key(data, change["key"])))
        try:
            _check_rates(now)
        except ScenarioError as error:
            raise ScenarioError(f"environment.changes: in year {year}, {error}") from None
        years.append(now)
    return years


def _check_rates(data: dict[str, Any]) -> None:
    sexes = data["mating"]["sexes"]
    cycle = general_form(data["model"], read_parameters(data["model"], data["parameters"], sexes))
    CarryOver.read(data["carry_over"], "carry_over")
    for name, tree in data["switching"].items():
        read_rate(tree, f"switching.{name}", name, cycle, sexes)


def _life_cycle(data: dict[str, Any]) -> LifeCycle:
    stated, heredity = general_form(data["model"], data["parameters"]), _heredity(data)
    patch = stated["patches"].index
    outline = Outline(
        patches=tuple(stated["patches"]),
        stages=tuple(stated["stages"]),
        breeding_stages=tuple(sorted(map(stated["stages"].index, stated["breeding_stages"]))),
        homes=tuple((patch(stated[who]["breeding"]), patch(stated[who]["wintering"])) for who in STRATEGIES),
        year_round=tuple(map(patch, stated["year_round"])),
        dispersal_to=tuple(patch(stated["dispersal_to"].get(name, name)) for name in stated["patches"]),
        genotypes=3 if heredity.kind == "one-locus" else 1,
        sexes=data["mating"]["sexes"],
        female_lines=heredity.kind == "maternal" and migration_goes_by_sex(data),
    )
    carry_over = {who: {"form": "exponential", "a": 0.0, "b": -slope} for who, slope in data["carry_over"].items()}
    rates = {name: stated[name] for name in RATE_DEFAULTS} | data["switching"] | {"carry_over": carry_over}
    return LifeCycle(outline, heredity, rates, data["scale"])


def migration_goes_by_sex(data: dict[str, Any]) -> bool:
    labels = {label for key, _ in leaves(data["switching"]) for label in key.split(".")}
    return len(set(data["mating"]["migration"].values())) > 1 or bool(labels & set(SEXES))


def _heredity(data: dict[str, Any]) -> Heredity:
    stated, mating = data["inheritance"], data["mating"]
    heredity = Heredity(stated["kind"], stated["mutation"])
    if mating["sexes"] == 2:
        heredity = replace(
            heredity,
            by_sex=(mating["migration"]["female"], mating["migration"]["male"]),
            sex_shares=(1 - mating["male_share"], mating["male_share"]),
        )
    if heredity.kind == "one-locus":
        return replace(heredity, migration_chance=(0.0, stated["h"] * stated["x"], stated["x"]))
    if heredity.kind == "maternal":
        return replace(heredity, migration_chance=(1 - stated["p"], stated["q"]))
    return replace(
        heredity, loci=stated["loci"], heritability=stated["heritability"], migrant_share=data["start"]["migrant_share"]
    )


def _climate(environment: dict[str, Any], patches: tuple[str, ...]) -> Climate:
    noise = tuple(
        Noise(
            rate, tuple(e["sd"] * (patch in e["patches"]) for patch in patches), e["autocorrelation"], e["correlation"]
        )
        for rate, e in environment["noise"].items()
        if e["sd"]
    )
    catastrophes = tuple(
        Catastrophe(
            name, e["rate"], tuple(sorted({patches.index(patch) for patch in e["patches"]})), e["chance"], e["factor"]
        )
        for name, e in environment["catastrophes"].items()
        if e["chance"] and e["factor"] < 1
    )
    return Climate(noise, catastrophes)
