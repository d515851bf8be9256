"""The keys of a scenario, with their types, domains and defaults. docs/scenarios.md describes each."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from immutabledict import immutabledict
from pydantic import BeforeValidator, Field, GetPydanticSchema, PlainValidator
from pydantic_core import core_schema

from abm._settings.checked import (
    CHANCE,
    FROZEN,
    NOT_NEGATIVE,
    UNSET,
    Chance,
    Checked,
    Derived,
    Domain,
    NotNegative,
    Number,
    Several,
)
from abm._settings.custom import RATE_DEFAULTS, Custom
from abm._settings.labels import ByLabel, Shares, branches
from abm._settings.papers import Paper
from abm._settings.rates import WITH_LABELS, ChanceRate, Formula, Rate
from abm._settings.routes import patches_in
from abm._settings.uncertain import Uncertain
from abm._terms import BREEDING, SEXES, STRATEGIES, WINTER

MAX_YEARS = 10_000_000
MAX_COUNT = 10**12
MAX_START = 10**18
F_MIN, F_MINS = 0.01, Domain(ge=1e-9, lt=0.5)  # the smallest share at which a strategy counts as visible

Year = Annotated[int, Domain(ge=0, le=MAX_YEARS, whole=True)]
CalendarYear = Annotated[int, Field(ge=1000, le=2999)]  # with no Domain, so a sweep reads each point in full
_COUNT = Domain(ge=0, le=MAX_START, whole=True)
_Animals = Annotated[float, Domain(gt=0)]
_Share = Annotated[float, Domain(gt=0, le=1)]


class BySex(Checked):
    female: Chance = 1.0
    male: Chance = 1.0


class OneLocus(Checked):
    kind: Literal["one-locus"] = "one-locus"
    x: Chance = 1.0
    h: Chance = 0.5
    chances: Annotated[float | ByLabel | None, CHANCE, WITH_LABELS] = None  # with these, x and h are UNSET
    mutation: Chance = 0.0


class Maternal(Checked):
    kind: Literal["maternal"] = "maternal"
    p: Chance = 1.0
    q: Chance = 1.0
    mutation: Chance = 0.0


class Polygenic(Checked):
    kind: Literal["polygenic"] = "polygenic"
    loci: Annotated[int, Domain(ge=1, le=1024, whole=True)] = 64
    heritability: Chance = 0.45
    mutation: Chance = 0.0


Inheritance = OneLocus | Maternal | Polygenic
INHERITANCE: dict[str, type[Inheritance]] = {"one-locus": OneLocus, "maternal": Maternal, "polygenic": Polygenic}


class BroodSizes(Checked):
    """It has just one of the two."""

    most: Annotated[int, Domain(ge=1, le=1000, whole=True)] | None = None
    dispersion: Annotated[float, Domain(ge=1e-6, le=1e12)] | None = None


def _brood_sizes(value: Any) -> Any:
    if value is None or value == "poisson":
        return None
    if not isinstance(value, dict) or not value or value.keys() >= BroodSizes.model_fields.keys():
        raise ValueError('give just one of "poisson", a table such as { most = 1 }, or one such as { dispersion = 2 }')
    return value


class Mating(Checked):
    sexes: Annotated[int, Domain(ge=1, le=2, whole=True)] = 1
    male_share: Chance = 0.5
    migration: BySex = Field(default_factory=BySex)
    success: Annotated[Rate | None, NOT_NEGATIVE, WITH_LABELS] = None
    brood_sizes: Annotated[BroodSizes | None, BeforeValidator(_brood_sizes)] = None  # Poisson, if none


class Addition(Checked):
    strategy: Literal["resident", "migrant"]
    genotype: Literal["aa", "Aa", "AA"] | None = None
    stage: str | None = None
    sex: Literal["female", "male"] | None = None
    born: str | None = None
    count: Annotated[int, _COUNT] = 1


def _size(value: Any) -> Any:
    whole = isinstance(value, int | float) and not isinstance(value, bool) and value >= 0 and value % 1 == 0
    if not whole and value != "equilibrium":
        raise ValueError('this should be a whole number of animals without quotes, or "equilibrium"')
    if whole and value > MAX_START:
        raise ValueError("no engine holds that many animals. Start with fewer")
    return int(value) if whole else value


class Start(Checked):
    size: Annotated[int | Literal["equilibrium"], _COUNT, PlainValidator(_size)] = "equilibrium"
    allele_frequency: Chance | None = None  # a resolved scenario has just one of these two
    migrant_share: Chance | None = None
    stages: Annotated[Literal["stable"] | Shares | None, CHANCE, WITH_LABELS] = None
    born: Annotated[Shares | None, CHANCE, WITH_LABELS] = None
    add: Several[Addition] = ()

    @property
    def frequency(self) -> float:
        """How common migration is."""
        return next((each for each in (self.allele_frequency, self.migrant_share) if each is not None), 0.5)


def frequency_key(kind: Any) -> str:
    """The key of [start] that gives `frequency`, under this kind of inheritance."""
    return "allele_frequency" if kind == "one-locus" else "migrant_share"


class Switching(Checked):
    to_migrant: ChanceRate = 0.0
    to_resident: ChanceRate = 0.0
    season: Literal["autumn", "spring"] | None = None

    @property
    def rates(self) -> dict[str, Rate]:
        return {"to_migrant": self.to_migrant, "to_resident": self.to_resident}


class CarryOver(Checked):
    resident: NotNegative = 0.0
    migrant: NotNegative = 0.0


class Change(Checked):
    key: str
    kind: Literal["step", "ramp", "series"]
    year: Derived[Year] = UNSET
    to: Number | None = None
    until: Year | None = None
    values: Several[Number] | None = None
    first_year: CalendarYear | None = None  # that of the first value, where a file was lined up by it
    file: str | None = None  # this and the next two give way to `values` when the scenario is resolved
    column: str | None = None
    sheet: str | None = None

    @property
    def last_year(self) -> int:
        """From this year on the number stays as it is."""
        return self.until or self.year + len(self.values or [self.to]) - 1

    def by_year(self, before: float) -> list[float]:
        """The number in each year up to `last_year`."""
        if self.to is None:
            return [before] * self.year + list(self.values or ())
        span = self.last_year - self.year
        return [before] * self.year + [before + (self.to - before) * (k / span) for k in range(span)] + [self.to]


class Covariate(Checked):
    values: Several[Number] = UNSET
    first_year: CalendarYear | None = None  # that of the first value; without it, that is the value of year 0
    after: Literal["last", "repeat"] | None = None  # as "last", but with a warning if the run gets that far
    file: str | None = None  # as for a change
    column: str | None = None
    sheet: str | None = None

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    def years_before(self, first_year: int | None) -> int:
        """How many of the values come before year 0."""
        return first_year - self.first_year if first_year and self.first_year else 0


WEATHERED = [*RATE_DEFAULTS, "to_migrant", "to_resident"]
WeatheredRate = Annotated[str, GetPydanticSchema(lambda *_: core_schema.literal_schema(WEATHERED))]


class Noise(Checked):
    sd: Annotated[float, Domain(ge=0, le=10)]
    patches: Derived[Several[str]] = UNSET
    autocorrelation: Annotated[float, Domain(gt=-1, lt=1)] = 0.0
    correlation: Annotated[float, Domain(ge=-1, le=1)] = 0.0


class Catastrophe(Checked):
    chance: Chance
    factor: Chance
    rate: WeatheredRate = "winter_survival"
    patches: Derived[Several[str]] = UNSET


class Environment(Checked):
    changes: Annotated[Mapping[str, Change], FROZEN] = immutabledict()
    noise: Annotated[Mapping[WeatheredRate, Noise], FROZEN] = immutabledict()
    catastrophes: Annotated[Mapping[str, Catastrophe], FROZEN] = immutabledict()
    covariates: Annotated[Mapping[str, Covariate], FROZEN] = immutabledict()

    def change_to(self, key: str) -> str | None:
        """The name of the first change that sets this dotted key, or a number inside it."""
        return next((name for name, each in self.changes.items() if f"{each.key}.".startswith(f"{key}.")), None)


class Levels(Checked):
    residents: NotNegative | None = None
    migrants: NotNegative | None = None
    total: NotNegative | None = None
    migrant_share: Chance | None = None
    allele_frequency: Chance | None = None


class Stop(Checked):
    lost: Literal["never", "resident", "migrant", "either"] = "never"
    above: Levels = Field(default_factory=Levels)
    below: Levels = Field(default_factory=Levels)

    def on_losing(self, heritable_type: int) -> bool:
        return self.lost in (STRATEGIES[heritable_type], "either")


class Risk(Checked):
    """The levels that a run watches for, by census column."""

    residents: _Animals | None = None
    migrants: _Animals | None = None
    total: _Animals | None = None
    migrant_share: _Share | None = None
    allele_frequency: _Share | None = None


class Record(Checked):
    every: Annotated[int, Domain(ge=1, le=MAX_YEARS, whole=True)] = 1
    outcomes_only: bool = False
    patches: bool = False
    classes: bool = False
    individuals: bool = False
    f_min: Annotated[float, F_MINS] = F_MIN


class Limits(Checked):
    individuals: Annotated[int, Domain(ge=1, le=2_000_000_000, whole=True)] = 50_000_000
    counts: Annotated[int, Domain(ge=1, le=MAX_COUNT, whole=True)] = MAX_COUNT


# For a table whose keys depend on another key. It is checked, and gets its type, when the scenario is resolved.
_LATER = GetPydanticSchema(lambda *_: core_schema.dict_schema(core_schema.str_schema()))


def table_of(rate: str) -> str:
    """The table of the scenario in which a rate is stated."""
    return {"to_migrant": "switching", "to_resident": "switching", "success": "mating"}.get(rate, "parameters")


class Settings(Checked):
    """Every key but the sweep and the alternatives."""

    title: Annotated[str, Field(max_length=1000)] = ""
    model: Literal["taylor-norris", "griswold", "liu", "custom"]
    engine: Literal["individuals", "counts", "deterministic"] = "individuals"
    years: Year = 200
    first_year: CalendarYear | None = None
    replicates: Annotated[int, Domain(ge=1, le=100_000_000, whole=True)] = 100
    seed: Annotated[int, Domain(ge=0, lt=2**63, whole=True)] | None = None
    scale: Annotated[float, Domain(gt=0)] = 1.0
    equilibrium_size: Annotated[float, Domain(ge=1, le=MAX_START)] | None = None  # if given, it decides the scale
    parameters: Annotated[Custom | Paper, _LATER] = UNSET
    inheritance: Annotated[Inheritance, _LATER] = UNSET
    mating: Mating = Field(default_factory=Mating)
    switching: Switching = Field(default_factory=Switching)
    carry_over: CarryOver = Field(default_factory=CarryOver)
    environment: Environment = Field(default_factory=Environment)
    start: Start = Field(default_factory=Start)
    stop: Stop = Field(default_factory=Stop)
    record: Record = Field(default_factory=Record)
    limits: Limits = Field(default_factory=Limits)
    extension: Annotated[Mapping[str, Any], _LATER] = immutabledict()  # keywords for a user's own model
    uncertain: Annotated[Mapping[str, Uncertain], FROZEN] = immutabledict()  # by dotted key
    risk: Risk = Field(default_factory=Risk)

    def may_differ(self, key: str) -> bool:
        """Whether this key, or a number inside it, may have another value elsewhere in the run."""
        return any(f"{each}.".startswith(f"{key}.") for each in self.uncertain)

    def rates(self, general: Custom) -> dict[str, Rate]:
        """Every rate, by its name. `general` is the general form of the parameters."""
        success = {} if self.mating.success is None else {"success": self.mating.success}
        return {name: getattr(general, name) for name in RATE_DEFAULTS} | self.switching.rates | success

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Each that the scenario states, with its dotted key."""
        for name, rate in self.rates(self.parameters.general()).items():
            for path, leaf in branches(rate, table_of(name), name):
                if isinstance(leaf, Formula):
                    yield ".".join(path), leaf

    def switching_census(self, general: Custom) -> int:
        """Unless it is stated, animals switch just before migrants leave a patch where they could also stay."""
        if self.switching.season:
            return BREEDING if self.switching.season == "autumn" else WINTER
        return BREEDING if set(patches_in(general.migrant.breeding)) <= set(general.year_round) else WINTER

    def broods_per_mother(self, general: Custom) -> float:
        """How many times the stated brood one mother has. With one sex, half the animals stand for females."""
        return self.mating.sexes / (2 if general.brood_per == "female" else 1)

    @property
    def female_lines(self) -> bool:
        """Whether the sexes differ in who migrates, so that a male says nothing of his mother's line."""
        labels = {label for rate in self.switching.rates.values() for path, _ in branches(rate) for label in path}
        differ = self.mating.migration.female != self.mating.migration.male or not labels.isdisjoint(SEXES)
        may_differ = self.environment.change_to("mating.migration") or self.may_differ("mating.migration")
        return self.inheritance.kind == "maternal" and bool(differ or may_differ)
