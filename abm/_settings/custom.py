"""The parameters of `model = "custom"`: the general form, into which every paper's parameters are turned."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from immutabledict import immutabledict
from pydantic import Field

from abm._errors import ScenarioError, check_among, wrong
from abm._settings.checked import CHANCE, FROZEN, UNSET, Checked, Derived, Several
from abm._settings.rates import IN_WINTER, Brood, ChanceRate, Formula, Rate, WinterChanceRate, is_always, read_rate
from abm._terms import BREEDING, SEXES, STRATEGIES, WINTER


class Homes(Checked):
    breeding: str
    wintering: str


class Custom(Checked):
    patches: Annotated[Several[str], Field(min_length=1, max_length=8)]
    stages: Annotated[Several[str], Field(min_length=2)] = ("juvenile", "adult")
    breeding_stages: Derived[Annotated[Several[str], Field(min_length=1)]] = UNSET
    resident: Homes
    migrant: Homes
    year_round: Derived[Several[str]] = UNSET
    dispersal_to: Derived[Annotated[Mapping[str, str], FROZEN]] = UNSET
    # Each key with one of these types is a rate that the seasons can name, and that weather and changes can reach.
    brood: Brood
    summer_survival: ChanceRate = 1.0
    dispersal: ChanceRate = 0.0
    dispersal_survival: ChanceRate = 1.0
    autumn_survival: ChanceRate = 1.0
    winter_survival: WinterChanceRate
    spring_survival: WinterChanceRate = 1.0
    advance: WinterChanceRate = 1.0

    def general(self) -> Self:
        return self

    @property
    def switching_census(self) -> int:
        """Animals switch just before migrants leave a patch where they could also stay."""
        return BREEDING if self.migrant.breeding in self.year_round else WINTER

    def completed(self) -> Self:
        """With the defaults that depend on other keys."""
        crossing = zip(self.patches, reversed(self.patches), strict=True) if len(self.patches) == 2 else ()
        defaults = {
            "breeding_stages": self.stages[1:],
            "year_round": (self.resident.breeding,),
            "dispersal_to": immutabledict(crossing),
        }
        return self.changed(**(RATE_DEFAULTS | defaults | self.entries()))

    def read_rate(self, written: Any, key: str, sexes: int) -> Rate:
        """Check a rate against the labels that an animal of this life cycle can have when it meets it."""
        name = key.partition(".")[2]
        sorts: list[Sequence[str]] = [STRATEGIES, self.stages, [f"summer_{patch}" for patch in self.patches]]
        if name == "brood":
            sorts.append([f"mate_{strategy}" for strategy in STRATEGIES])
        elif sexes == 2:
            sorts.append(SEXES)
        if name in WINTER_RATES:
            sorts.append([f"winter_{patch}" for patch in self.patches])
        return read_rate(written, key, sorts, (name in RATE_DEFAULTS and self.domain_of(name)) or CHANCE)


_RATES = {name: field for name, field in Custom.model_fields.items() if field.annotation == Rate}
RATE_DEFAULTS: dict[str, Any] = {name: None if field.is_required() else field.default for name, field in _RATES.items()}
WINTER_RATES = [name for name, field in _RATES.items() if IN_WINTER in field.metadata]


def read_custom(table: Any, sexes: int) -> Custom:
    custom = Custom.read(table, "parameters").completed()
    _check_names(custom)
    _check_places(custom)
    rates = {name: custom.read_rate(getattr(custom, name), f"parameters.{name}", sexes) for name in RATE_DEFAULTS}
    if not is_always(rates["dispersal"], 0) and set(custom.dispersal_to) != set(custom.patches):
        raise ScenarioError(
            "parameters.dispersal_to: say where juveniles disperse to from every patch, "
            'such as { home = "away", away = "home" }.'
        )
    return custom.changed(**rates)


def _check_names(custom: Custom) -> None:
    reserved = {*STRATEGIES, *SEXES, "default", *Formula.model_fields}
    for key, names in (("patches", custom.patches), ("stages", custom.stages)):
        for name in names:
            if not re.fullmatch(r"\w[\w -]*", name) or names.count(name) > 1:
                raise wrong(f"parameters.{key}", name, "use each name once, and only letters, digits, _ and -.")
            if key == "stages" and (name in reserved or name.startswith(("summer_", "winter_", "mate_"))):
                raise wrong("parameters.stages", name, "this word already labels rates. Choose another name.")


def _check_places(custom: Custom) -> None:
    for who in STRATEGIES:
        for when, patch in getattr(custom, who):
            check_among(f"parameters.{who}.{when}", [patch], custom.patches)
    check_among("parameters.year_round", custom.year_round, custom.patches)
    check_among("parameters.dispersal_to", [*custom.dispersal_to, *custom.dispersal_to.values()], custom.patches)
    check_among("parameters.breeding_stages", custom.breeding_stages, custom.stages[1:])
    home = custom.resident.breeding
    if custom.resident.wintering != home:
        raise wrong("parameters.resident.wintering", custom.resident.wintering, f"residents stay: give {home!r}.")
    if home not in custom.year_round:
        raise wrong("parameters.year_round", list(custom.year_round), f"add the residents' own patch, {home!r}.")
