"""What a table of field data comes down to."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Record(NamedTuple):
    """A row of a table of animals."""

    row: int
    population: str
    strategy: str  # migrant, resident or missing
    animals: int


@dataclass(frozen=True)
class Population:
    """One population's sample. `f` is the share of its less common strategy; what is not known is None."""

    name: str
    f: float
    animals: int | None = None
    minority: int | None = None  # animals of the less common strategy
    migrant_share: float | None = None
    place: str = field(default="", compare=False, repr=False)

    @classmethod
    def from_counts(cls, name: str, migrants: int, animals: int, place: str) -> "Population":
        minority = min(migrants, animals - migrants)
        return cls(name, minority / animals, animals, minority, migrants / animals, place)


@dataclass
class Survey:
    populations: list[Population] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # name -> why
    missing_statuses: int = 0
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    def add(self, population: Population) -> None:
        if population.f > 0:
            self.populations.append(population)
        else:
            kinds = {0.0: "only residents", 1.0: "only migrants", None: "only one strategy"}
            self.left_out[population.name] = kinds[population.migrant_share]
