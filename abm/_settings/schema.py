"""The keys of a scenario, with their types, domains and defaults.

The docstring under a key is its meaning in the reference, and its first sentence is the key's comment in `abm new`.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import cycle, islice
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
from abm._settings.uncertain import JointDraws, Uncertain
from abm._terms import BREEDING, SEXES, STRATEGIES, WINTER

MAX_YEARS = 10_000_000
MAX_CHANGING_YEARS = 100_000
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
    """What multiplies a newborn female's inherited chance to migrate. It needs two sexes."""
    male: Chance = 1.0
    """What multiplies a newborn male's inherited chance to migrate. It needs two sexes."""


class OneLocus(Checked):
    kind: Literal["one-locus"] = "one-locus"
    """One locus, with a resident allele a and a migratory allele A. It is the default for `griswold` and `custom`."""
    x: Chance = 1.0
    """The chance that an AA newborn becomes a migrant. An aa newborn never does."""
    h: Chance = 0.5
    """The dominance of A, so that an Aa newborn migrates with the chance `h * x`."""
    chances: Annotated[float | ByLabel | None, CHANCE, WITH_LABELS] = None  # with these, x and h are UNSET
    """The chance to migrate by genotype and sex, in place of `x` and `h`. An example is `{ aa = 0.3, Aa = { female =
    0.7, male = 0.4 }, AA = 0.9 }`.
    """
    mutation: Chance = 0.0
    """The chance that an allele turns into the other, at each birth."""


class Maternal(Checked):
    kind: Literal["maternal"] = "maternal"
    """The young follow their mother's strategy. It is the default for `taylor-norris` and `liu`.

    Where animals switch, the young follow the strategy that their mother has when she breeds.
    """
    p: Chance = 1.0
    """The chance that a resident mother's young is a resident."""
    q: Chance = 1.0
    """The chance that a migrant mother's young is a migrant."""
    mutation: Chance = 0.0
    """The chance that a newborn's strategy is turned into the other."""


class Polygenic(Checked):
    kind: Literal["polygenic"] = "polygenic"
    """Many loci and chance add up to a liability, and a newborn migrates if that passes a threshold.

    The census gains `breeding_value_mean` and `breeding_value_variance`, and its `allele_frequency` is the mean over
    the loci. The counts engine refuses many loci, since nearly every animal has a genotype of its own. The
    deterministic engine uses the infinitesimal model, which never runs out of alleles, so a few loci under long
    selection fall short of it.
    """
    loci: Annotated[int, Domain(ge=1, le=1024, whole=True)] = 64
    """The number of unlinked diploid loci."""
    heritability: Chance = 0.45
    """The heritability of the liability to migrate, at the start. It is not that of the yes or no of migrating."""
    mutation: Chance = 0.0
    """The chance that an allele turns into the other, at each locus and birth."""


Inheritance = OneLocus | Maternal | Polygenic
INHERITANCE: dict[str, type[Inheritance]] = {"one-locus": OneLocus, "maternal": Maternal, "polygenic": Polygenic}


class BroodSizes(Checked):
    """It has just one of the two."""

    most: Annotated[int, Domain(ge=1, le=1000, whole=True)] | None = None
    """The largest brood that a mother can have. Her brood is then binomial, with this many tries.

    A stated mean above it is refused, and a mean that a covariate has raised is cut off there.
    """
    dispersion: Annotated[float, Domain(ge=1e-6, le=1e12)] | None = None
    """The lower this is, the more broods vary. They are negative binomial, with the variance `m + m² / dispersion` at a
    mean of m.
    """


def _brood_sizes(value: Any) -> Any:
    if value is None or value == "poisson":
        return None
    if not isinstance(value, dict) or not value or value.keys() >= BroodSizes.model_fields.keys():
        raise ValueError('give just one of "poisson", a table such as { most = 1 }, or one such as { dispersion = 2 }')
    return value


class Mating(Checked):
    sexes: Annotated[int, Domain(ge=1, le=2, whole=True)] = 1
    """It is 1 for hermaphrodites, or 2 for females and males.

    A hermaphrodite may mate with itself. A female draws a male from her patch, and has no young if there is none, so a
    lone migrant cannot found a breeding population. Males whose `mating.success` is 0 do not count.
    """
    male_share: Chance = 0.5
    """The share of males among newborns. It also holds for a start whose size is a number."""
    migration: BySex = Field(default_factory=BySex)
    success: Annotated[Rate | None, NOT_NEGATIVE, WITH_LABELS] = None
    """The weight of each animal when a mate is drawn. An animal that no label fits has a weight of 1, as all do by
    default.
    """
    brood_sizes: Annotated[BroodSizes | None, BeforeValidator(_brood_sizes)] = None
    """How broods vary around their mean. It is `"poisson"`, which is the default, or a table with just one of `most`
    and `dispersion`.
    """


class Addition(Checked):
    strategy: Literal["resident", "migrant"]
    """The strategy of these extra animals."""
    genotype: Literal["aa", "Aa", "AA"] | None = None
    """Their genotype, where there is one locus. By default it is `"Aa"`, as for new mutants. It must be given if such
    animals are over a twentieth of the start.
    """
    stage: str | None = None
    """Their stage, which cannot be the newborns'. By default it is the first breeding stage."""
    sex: Literal["female", "male"] | None = None
    """Their sex, where there are two. By default they follow the sex ratio, and at an even ratio a single animal is
    female.
    """
    born: str | None = None
    """The patch where they were born. By default they follow `start.born`."""
    count: Annotated[int, _COUNT] = 1
    """How many of them there are."""


def _size(value: Any) -> Any:
    whole = isinstance(value, int | float) and not isinstance(value, bool) and value >= 0 and value % 1 == 0
    if not whole and value != "equilibrium":
        raise ValueError('this should be a whole number of animals without quotes, or "equilibrium"')
    if whole and value > MAX_START:
        raise ValueError("no engine holds that many animals. Start with fewer")
    return int(value) if whole else value


def _frequency(value: Any) -> Any:
    if value is None or value == "equilibrium":
        return value
    if (frequency := CHANCE.take(value)) is None:
        raise ValueError('this should be a number from 0 to 1 without quotes, or "equilibrium"')
    return frequency


_Frequency = Annotated[float | Literal["equilibrium"] | None, CHANCE, PlainValidator(_frequency)]


class Start(Checked):
    size: Annotated[int | Literal["equilibrium"], _COUNT, PlainValidator(_size)] = "equilibrium"
    """The number of animals in year 0, or `"equilibrium"`.

    The equilibrium is where the expected numbers settle from a few founders, under the rates of year 0 and in calm
    weather. A population that has none cannot start there.
    """
    allele_frequency: _Frequency = None
    """The starting frequency of the migratory allele, for one locus. The genotypes are in Hardy-Weinberg proportions.

    With `"equilibrium"` it is the frequency at which selection comes to rest, from 0.5. That is the default for a start
    at the equilibrium. For a start whose size is a number, the default is 0.5.
    """
    migrant_share: _Frequency = None
    """The starting share of migrants, for maternal inheritance and many loci. It acts as `start.allele_frequency` does.

    Many loci have no settled share, so theirs is 0.5 by default, and must lie from 0.0001 to 0.9999. `mating.migration`
    lowers it, as it does for all newborns.
    """
    settle: bool | None = None
    """Whether a start at the equilibrium lets selection move the stated frequency first. Use it to choose among several
    equilibria. By default the stated frequency is kept.
    """
    stages: Annotated[Literal["stable"] | Shares | None, CHANCE, WITH_LABELS] = None
    """The shares of the stages, for a start whose size is a number. An example is `{ yearling = 0.2, adult = "rest" }`.

    With `"stable"`, each strategy and sex has the stages that growth without crowding tends to. By default, all are
    one-year-olds in the first breeding stage. A run begins just before the births, so nobody starts in the newborns'
    stage.

    A species that breeds only at one age starts with every year class filled, as if equally many were born each year.
    For such a species, this key also gives the founders of an equilibrium, which may then lack some year classes.
    """
    born: Annotated[Shares | None, CHANCE, WITH_LABELS] = None
    """The shares of the starters' birthplaces. An example is `{ north = 0.6, south = 0.4 }`.

    By default, each strategy has equal shares on its breeding patches. Each starter is put where its routes would have
    led it from its birthplace.
    """
    add: Several[Addition] = ()
    """Extra animals, as in `[{ strategy = "migrant", count = 1 }]`. N is an entry's position in this list, from 0."""

    @property
    def stated_frequency(self) -> float | str | None:
        return self.migrant_share if self.allele_frequency is None else self.allele_frequency

    @property
    def frequency(self) -> float:
        """How common migration is, before any settling."""
        stated = self.stated_frequency
        return 0.5 if stated is None or isinstance(stated, str) else stated

    @property
    def settles(self) -> bool:
        """Whether selection has run its course by year 0. It never has with many loci, whatever this says."""
        stated = self.stated_frequency
        return stated == "equilibrium" or (self.size == "equilibrium" and (stated is None or bool(self.settle)))


def frequency_key(kind: Any) -> str:
    """The key of [start] that gives `frequency`, under this kind of inheritance."""
    return "allele_frequency" if kind == "one-locus" else "migrant_share"


class Switching(Checked):
    to_migrant: ChanceRate = 0.0
    """The yearly chance that a resident becomes a migrant."""
    to_resident: ChanceRate = 0.0
    """The yearly chance that a migrant becomes a resident.

    One that becomes a resident where residents cannot live travels to their patch, at the risk of that season's
    journey.
    """
    season: Literal["autumn", "spring"] | None = None
    """Animals switch just before the journey of this season. It is needed where a route goes by labels.

    By default, they switch just before migrants leave a patch where they could also stay. That is in autumn if the
    migrants' breeding patch is among `parameters.year_round`, and otherwise in spring.
    """

    @property
    def rates(self) -> dict[str, Rate]:
        return {"to_migrant": self.to_migrant, "to_resident": self.to_resident}


class CarryOver(Checked):
    resident: NotNegative = 0.0
    """How much a crowded winter lowers a resident's next brood.

    Her mean brood is multiplied by `exp(-this * N)`, where N is last winter's number on the patch where she wintered. A
    start whose size is a number has had no winter, so its first broods are whole.
    """
    migrant: NotNegative = 0.0
    """How much a crowded winter lowers a migrant's next brood. It acts as `carry_over.resident` does."""


class Change(Checked):
    key: str
    """The dotted key of the number that changes. It may be in `parameters`, `switching`, `carry_over`, `inheritance` or
    `mating`.

    A change to `inheritance` or `mating` acts on the young that are born from its year on, and older animals stay as
    they are. `loci`, `heritability`, `sexes` and `brood_sizes.most` describe the population itself, so they cannot
    change.
    """
    kind: Literal["step", "ramp", "series"]
    """Whether the number leaps once, moves in a straight line, or has a value for each year."""
    year: Derived[Year] = UNSET
    """When the change begins. It is the first year of a step's new value or of a series, and the last year of a ramp's
    old value.

    It is a calendar year if the scenario has a `first_year` and this is not below it. Otherwise it counts from year 0.
    A step needs it. For the others it is 0 by default, unless a series takes it from its file or its `first_year`.
    """
    to: Number | None = None
    """The new value. A step and a ramp need it."""
    until: Year | None = None
    """The year in which a ramp reaches its new value. A ramp needs it, and it is read as `year` is."""
    values: Several[Number] | None = None
    """The values of a series, one for each year."""
    first_year: CalendarYear | None = None
    """The calendar year of the first value of a series. It lines the series up on the scenario's own `first_year`."""
    after: Literal["last", "repeat"] | None = None
    """What follows a series. `"last"` keeps its last value, and `"repeat"` goes through its values again. It is needed
    if the series ends before the run does.

    Theory has a long run only with `"last"`. To ask it about years that repeat, use a covariate.
    """
    file: str | None = None  # this and the next two give way to `values` when the scenario is resolved
    """A text table or workbook to read in place of `values`. It is looked for beside the scenario."""
    column: str | None = None
    """The heading of the file's column to read. It can be left out if there is only one. Without a header, the columns
    are `"1"`, `"2"` and so on.
    """
    sheet: str | None = None
    """The workbook's sheet to read. By default it is the first that fits."""

    def in_run_years(self, first_year: int | None) -> "Change":
        """With its calendar years counted from year 0. A series that has a `first_year` of its own is so already."""
        if first_year is None or self.first_year:
            return self
        years = {"year": self.year, "until": self.until}
        calendar = {name: year - first_year for name, year in years.items() if year and year >= first_year}
        return self.changed(**calendar) if calendar else self

    def repeated_for(self, years: int) -> "Change":
        """A series that repeats, written out to the end of the run, or to just past the limit on changes."""
        needed = min(years, MAX_CHANGING_YEARS + 2) - self.year
        if self.after != "repeat" or not self.values or needed <= len(self.values):
            return self
        return self.changed(values=tuple(islice(cycle(self.values), needed)))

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
    """The covariate's values, one for each year. Give either these or a `file`."""
    first_year: CalendarYear | None = None
    """The calendar year of the first value. By default it comes from the file. Unless the scenario has a `first_year`
    too, the first value is that of year 0.

    Values from before the scenario's `first_year` are never used. A covariate is refused if it lacks that year, or has
    a gap after it.
    """
    after: Literal["last", "repeat"] | None = None
    """What happens once the values run out. `"last"` keeps the last value, and `"repeat"` goes through them all again
    from year 0. It is needed if they end before the run does, and for theory's long run.

    Theory treats `"last"` as a change, so its long run is for the last value. It treats `"repeat"` as weather that is
    the same in every replicate, and its calm years then have the covariate at its mean.
    """
    file: str | None = None  # as for a change
    """A text table or workbook to read in place of `values`. It is read like the file of a series."""
    column: str | None = None
    """The heading of the file's column to read. It can be left out if there is only one."""
    sheet: str | None = None
    """The workbook's sheet to read. By default it is the first that fits."""

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    def years_before(self, first_year: int | None) -> int:
        """How many of the values come before year 0."""
        return first_year - self.first_year if first_year and self.first_year else 0

    def since(self, first_year: int | None) -> "Covariate":
        """Without those values."""
        early = self.years_before(first_year)
        return self.changed(values=self.values[early:], first_year=first_year) if early else self


WEATHERED = [*RATE_DEFAULTS, "to_migrant", "to_resident"]
WeatheredRate = Annotated[str, GetPydanticSchema(lambda *_: core_schema.literal_schema(WEATHERED))]


class Noise(Checked):
    sd: Annotated[float, Domain(ge=0, le=10)]
    """The standard deviation of the rate's yearly ups and downs. They are normal, on the log scale for a brood and on
    the logit scale for a chance.

    Noise keeps the mean of a brood and the median of a chance. Where `mating.brood_sizes.most` cuts off the best years,
    all years are raised to make up for it. A chance of exactly 0 or 1 has no logit, and does not vary.
    """
    patches: Derived[Several[str]] = UNSET
    """The patches where the rate varies. By default it varies on all. A journey counts on the patch that it leaves."""
    autocorrelation: Annotated[float, Domain(gt=-1, lt=1)] = 0.0
    """The correlation between one year and the next. It leaves `sd` as it is."""
    correlation: Annotated[float, Domain(ge=-1, le=1)] = 0.0
    """The correlation between any two patches. At 1, all have the same weather."""


class Catastrophe(Checked):
    chance: Chance
    """The chance that it strikes in any one year. It strikes all its patches at once."""
    factor: Chance
    """What multiplies the rate in such a year. At 0.4, survival is 40% of the usual."""
    rate: WeatheredRate = "winter_survival"
    """The rate that it strikes."""
    patches: Derived[Several[str]] = UNSET
    """The patches that it strikes. By default it strikes all. A journey counts on the patch that it leaves."""


class Environment(Checked):
    changes: Annotated[Mapping[str, Change], FROZEN] = immutabledict()
    """Numbers of the scenario that change through the years. NAME is any name that you choose.

    Before a change the stated value holds, and after a step or a ramp the new one. Changes must end by year 100,000.
    """
    noise: Annotated[Mapping[WeatheredRate, Noise], FROZEN] = immutabledict()
    """Good and bad years for a rate. RATE is the name of that rate."""
    catastrophes: Annotated[Mapping[str, Catastrophe], FROZEN] = immutabledict()
    """Rare bad years. NAME is any name that you choose."""
    covariates: Annotated[Mapping[str, Covariate], FROZEN] = immutabledict()
    """Things that were measured each year, such as the depth of snow. NAME is any name that you choose. A covariate
    acts through the `effects` of a formula.
    """

    def change_to(self, key: str) -> str | None:
        """The name of the first change that sets this dotted key, or a number inside it."""
        return next((name for name, each in self.changes.items() if f"{each.key}.".startswith(f"{key}.")), None)


class Levels(Checked):
    residents: NotNegative | None = None
    """The level for the number of residents."""
    migrants: NotNegative | None = None
    """The level for the number of migrants."""
    total: NotNegative | None = None
    """The level for the number of animals."""
    migrant_share: Chance | None = None
    """The level for the share of migrants."""
    allele_frequency: Chance | None = None
    """The level for the frequency of the migratory allele."""


class Stop(Checked):
    lost: Literal["never", "resident", "migrant", "either"] = "never"
    """Stop a replicate once this allele is lost. With maternal inheritance it is that maternal line. It cannot be used
    with many loci.
    """
    above: Levels = Field(default_factory=Levels)
    """Stop a replicate once its breeding census is at or above any of these levels."""
    below: Levels = Field(default_factory=Levels)
    """Stop a replicate once its breeding census is at or below any of these levels."""

    def on_losing(self, heritable_type: int) -> bool:
        return self.lost in (STRATEGIES[heritable_type], "either")


class Risk(Checked):
    """The levels that a run watches for, by census column."""

    residents: _Animals | None = None
    """Note the first year with fewer residents than this."""
    migrants: _Animals | None = None
    """Note the first year with fewer migrants than this."""
    total: _Animals | None = None
    """Note the first year with fewer animals than this."""
    migrant_share: _Share | None = None
    """Note the first year in which the share of migrants is below this."""
    allele_frequency: _Share | None = None
    """Note the first year in which the frequency of the migratory allele is below this."""


class Record(Checked):
    every: Annotated[int, Domain(ge=1, le=MAX_YEARS, whole=True)] = 1
    """Keep the censuses of one year in this many. The last year is always kept."""
    outcomes_only: bool = False
    """Whether to keep only how each replicate ended."""
    patches: bool = False
    """Whether to keep the numbers on each patch too."""
    classes: bool = False
    """Whether to keep the count of each class of animal too. A class is a mix of genotype, strategy, sex, stage and
    patch.
    """
    individuals: bool = False
    """Whether to keep a row for each animal too. It needs the individuals engine, and a folder for the results."""
    f_min: Annotated[float, F_MINS] = F_MIN
    """The smallest share at which a strategy counts as visible. The column `years_visible` of the outcomes counts the
    years in which both strategies have at least this share of the breeding census.
    """


class Limits(Checked):
    individuals: Annotated[int, Domain(ge=1, le=2_000_000_000, whole=True)] = 50_000_000
    """The most animals that the individuals engine may hold.

    The limit is on animals, and not on bytes. With many loci each animal takes 16 bytes more for every 64 loci, so
    lower it to suit your memory.
    """
    counts: Annotated[int, Domain(ge=1, le=MAX_COUNT, whole=True)] = MAX_COUNT
    """The most animals that the counts engine may hold. For the newborns, it mostly goes by their expected number."""


# For a table whose keys depend on another key. It is checked, and gets its type, when the scenario is resolved.
_LATER = GetPydanticSchema(lambda *_: core_schema.dict_schema(core_schema.str_schema()))


def table_of(rate: str) -> str:
    """The table of the scenario in which a rate is stated."""
    return {"to_migrant": "switching", "to_resident": "switching", "success": "mating"}.get(rate, "parameters")


class Settings(Checked):
    """Every key but the sweep and the alternatives."""

    title: Annotated[str, Field(max_length=1000)] = ""
    """What figures and the report call the run."""
    model: Literal["taylor-norris", "griswold", "liu", "custom"]
    """The life cycle. It is that of a paper, or `"custom"` for one that you describe yourself."""
    engine: Literal["individuals", "counts", "deterministic"] = "individuals"
    """How the population is followed.

    `"individuals"` follows each animal. `"counts"` draws the same random process for whole classes of animal, at a cost
    that does not depend on their number. `"deterministic"` follows the expected numbers.
    """
    years: Year = 200
    """How many years to run. Year 0 is the start, and the last census is the breeding census of this year."""
    first_year: CalendarYear | None = None
    """The calendar year of year 0. Every file with calendar years is lined up on it, and changes may then be given
    in calendar years. Results count their years from 0.
    """
    replicates: Annotated[int, Domain(ge=1, le=100_000_000, whole=True)] = 100
    """How many populations to run, at each point of a sweep. The deterministic engine runs just one, unless there is
    noise, a catastrophe or an uncertain value.
    """
    seed: Annotated[int, Domain(ge=0, lt=2**63, whole=True)] | None = None
    """The same seed gives the same results. By default one is drawn, and saved with the results."""
    scale: Annotated[float, Domain(gt=0)] = 1.0
    """It divides every density slope, and so multiplies every equilibrium. A start whose size is a number stays as it
    is. The scale must lie between 1e-30 and 1e30.
    """
    equilibrium_size: Annotated[float, Domain(ge=1, le=MAX_START)] | None = None
    """The total at which the breeding census should settle. The scale is chosen to give it, so a file cannot have both,
    or have one and sweep the other. Setting one with `--set` or `replace` takes the place of the other.

    It is the deterministic total from the scenario's own start, in calm years and at the rates of year 0. For a
    population that cycles, it is the mean. Each point of a sweep gets its own scale. A population that dies out or
    grows without bound has no such scale, and is refused.
    """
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
    extension: Annotated[Mapping[str, Any], _LATER] = immutabledict()
    """Keywords for the constructor of your own model. They can be finite numbers, text, true or false, or lists and
    tables of those.

    A run without such a model refuses them, and theory warns that it leaves them out.
    """
    uncertain: Annotated[Mapping[str, Uncertain], FROZEN] = immutabledict()
    """Numbers that each replicate draws for itself, once. KEY is the dotted key of such a number, in quotes.

    Give its `mean` and `se`, its `low` and `high`, or all four. The values are drawn independently of each other. For
    values that go together, use `[draws]`.
    """
    draws: JointDraws | None = None  # in a resolved scenario its columns are among `uncertain`
    """Joint draws of several numbers, such as a posterior from JAGS, NIMBLE or Stan. Each replicate takes one row."""
    risk: Risk = Field(default_factory=Risk)

    def may_differ(self, key: str) -> bool:
        """Whether this key, or a number inside it, may have another value elsewhere in the run."""
        return any(f"{each}.".startswith(f"{key}.") for each in self.uncertain)

    def changes_in_run_years(self) -> dict[str, Change]:
        """By name: each change as the run meets it."""
        changes = self.environment.changes
        return {name: each.in_run_years(self.first_year).repeated_for(self.years) for name, each in changes.items()}

    def noise_under_a_cap(self) -> float | None:
        """The standard deviation of the noise on broods, if they have a largest size."""
        noise, sizes = self.environment.noise.get("brood"), self.mating.brood_sizes
        return noise.sd if noise and sizes and sizes.most is not None else None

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
