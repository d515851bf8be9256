"""A life cycle in the words of its biology. Every scenario, whichever its paper, is turned into one."""

from dataclasses import dataclass
from typing import Any, NamedTuple

STRATEGIES = ("resident", "migrant")
RESIDENT, MIGRANT = 0, 1
GENOTYPES = ("aa", "Aa", "AA")
SEXES = ("female", "male")
FEMALE, MALE = 0, 1

# The two halves of the year, each named for the census that opens it.
CENSUSES = ("breeding", "winter")
BREEDING, WINTER = 0, 1

# The rates that a life cycle states, with their value when it does not. None means that it must.
RATE_DEFAULTS = {
    "brood": None,
    "summer_survival": 1.0,
    "dispersal": 0.0,
    "dispersal_survival": 1.0,
    "autumn_survival": 1.0,
    "winter_survival": None,
    "spring_survival": 1.0,
    "advance": 1.0,
}
WINTER_RATES = ("winter_survival", "spring_survival", "advance")


class Outline(NamedTuple):
    """Everything about a life cycle but its numbers. Points of a sweep mostly share one."""

    patches: tuple[str, ...]
    stages: tuple[str, ...]  # the first is the newborns', and lasts until their first spring
    breeding_stages: tuple[int, ...]
    homes: tuple[tuple[int, int], ...]  # [strategy][census]: the patch that the strategy names
    year_round: tuple[int, ...]  # patches where residents can last the year
    dispersal_to: tuple[int, ...]  # [patch]
    genotypes: int  # 3 with one locus, otherwise 1
    sexes: int
    female_lines: bool  # a male's strategy says nothing of his mother's line, so lines are counted by females alone


@dataclass(frozen=True)
class Heredity:
    kind: str
    mutation: float = 0.0
    migration_chance: tuple[float, ...] = ()  # one-locus: by genotype; maternal: by the mother's strategy
    by_sex: tuple[float, ...] = (1.0,)  # multiplies the inherited chance to migrate
    sex_shares: tuple[float, ...] = (1.0,)
    loci: int = 0
    heritability: float = 0.0
    migrant_share: float = 0.0  # polygenic: at the start


@dataclass(frozen=True)
class LifeCycle:
    outline: Outline
    heredity: Heredity
    rates: dict[str, Any]  # name -> rate tree (see rates.py); also to_migrant, to_resident and carry_over
    scale: float
