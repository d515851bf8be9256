"""The keys of a scenario, with their types, ranges and defaults. docs/scenarios.md describes each."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from abm._checked import Chance, Checked, NotNegative, Positive, Whole

MAX_YEARS = 10_000_000
MAX_COUNT = 10**12
MAX_START = 10**18

Year = Annotated[Whole, Field(ge=0, le=MAX_YEARS)]
Count = Annotated[Whole, Field(ge=0, le=MAX_START)]


class BySex(Checked):
    female: Chance = 1.0
    male: Chance = 1.0


class OneLocus(Checked):
    kind: Literal["one-locus"] = "one-locus"
    x: Chance = 1.0
    h: Chance = 0.5
    mutation: Chance = 0.0


class Maternal(Checked):
    kind: Literal["maternal"] = "maternal"
    p: Chance = 1.0
    q: Chance = 1.0
    mutation: Chance = 0.0


class Polygenic(Checked):
    kind: Literal["polygenic"] = "polygenic"
    loci: Annotated[Whole, Field(ge=1, le=1024)] = 64
    heritability: Chance = 0.45
    mutation: Chance = 0.0


INHERITANCE: dict[str, type[Checked]] = {"one-locus": OneLocus, "maternal": Maternal, "polygenic": Polygenic}


class Mating(Checked):
    sexes: Annotated[Whole, Field(ge=1, le=2)] = 1
    male_share: Chance = 0.5
    migration: BySex = Field(default_factory=BySex)


class Addition(Checked):
    strategy: Literal["resident", "migrant"]
    genotype: Literal["aa", "Aa", "AA"] | None = None
    stage: str | None = None
    sex: Literal["female", "male"] | None = None
    count: Count = 1


def _size(value: Any) -> Any:
    whole = isinstance(value, int | float) and not isinstance(value, bool) and value >= 0 and value % 1 == 0
    if not whole and value != "equilibrium":
        raise ValueError('this should be a whole number of animals without quotes, or "equilibrium"')
    if whole and value > MAX_START:
        raise ValueError("no engine holds that many animals. Start with fewer")
    return int(value) if whole else value


class Start(Checked):
    size: Annotated[Any, BeforeValidator(_size)] = "equilibrium"
    allele_frequency: Chance | None = None
    migrant_share: Chance | None = None
    add: list[Addition] = Field(default_factory=list)


class Switching(Checked):
    to_migrant: Any = 0.0  # rate trees, checked once the stages are known
    to_resident: Any = 0.0


class CarryOver(Checked):
    resident: NotNegative = 0.0
    migrant: NotNegative = 0.0


WeatheredRate = Literal[
    "brood",
    "summer_survival",
    "dispersal",
    "dispersal_survival",
    "autumn_survival",
    "winter_survival",
    "spring_survival",
    "advance",
    "to_migrant",
    "to_resident",
]


class Change(Checked):
    key: str
    kind: Literal["step", "ramp", "series"]
    year: Year | None = None
    to: float | None = None
    until: Year | None = None
    values: list[float] | None = None
    file: str | None = None
    column: str | None = None
    sheet: str | None = None


class Noise(Checked):
    sd: Annotated[float, Field(ge=0, le=10)]
    patches: list[str] | None = None
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0


class Catastrophe(Checked):
    chance: Chance
    factor: Chance
    rate: WeatheredRate = "winter_survival"
    patches: list[str] | None = None


class Environment(Checked):
    changes: dict[str, Change] = Field(default_factory=dict)
    noise: dict[WeatheredRate, Noise] = Field(default_factory=dict)
    catastrophes: dict[str, Catastrophe] = Field(default_factory=dict)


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


class Record(Checked):
    every: Annotated[Whole, Field(ge=1, le=MAX_YEARS)] = 1
    outcomes_only: bool = False
    classes: bool = False
    individuals: bool = False


class Limits(Checked):
    individuals: Annotated[Whole, Field(ge=1, le=2_000_000_000)] = 50_000_000
    counts: Annotated[Whole, Field(ge=1, le=MAX_COUNT)] = MAX_COUNT


class Settings(Checked):
    """The whole file. The tables typed as dictionaries are checked once the model is known."""

    title: Annotated[str, Field(max_length=1000)] = ""
    model: Literal["taylor-norris", "griswold", "liu", "custom"]
    engine: Literal["individuals", "counts", "deterministic"] = "individuals"
    years: Year = 200
    replicates: Annotated[Whole, Field(ge=1, le=100_000_000)] = 100
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None
    scale: Positive = 1.0
    parameters: dict[str, Any] = Field(default_factory=dict)
    inheritance: dict[str, Any] = Field(default_factory=dict)
    mating: Mating = Field(default_factory=Mating)
    switching: Switching = Field(default_factory=Switching)
    carry_over: CarryOver = Field(default_factory=CarryOver)
    environment: Environment = Field(default_factory=Environment)
    start: Start = Field(default_factory=Start)
    stop: Stop = Field(default_factory=Stop)
    record: Record = Field(default_factory=Record)
    limits: Limits = Field(default_factory=Limits)
    sweep: dict[str, Any] = Field(default_factory=dict)
