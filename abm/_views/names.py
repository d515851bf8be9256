"""What quantities, outcomes and scenario keys are called on figures and pages."""

import re

from abm._scenario.point import Point
from abm._views import style
from abm._views.table import short_key

QUANTITY_LABELS = {
    "numbers": "Number of animals",
    "residents": "Residents",
    "migrants": "Migrants",
    "total": "All animals",
    "migrant_share": "Migrant share",
    "allele_frequency": "Frequency of the migratory allele",
    "breeding_value_mean": "Mean breeding value",
    "breeding_value_variance": "Variance of the breeding value",
}
NUMBERS = ("numbers", "residents", "migrants", "total")


def quantity_label(quantity: str) -> str:
    """What a user's model observed stands as it is typed."""
    return QUANTITY_LABELS.get(quantity, quantity)


def main_quantities(point: Point) -> list[str]:
    """What a row of three panels shows."""
    third = {"one-locus": "allele_frequency", "maternal": "total", "polygenic": "breeding_value_mean"}
    return ["numbers", "migrant_share", third[point.inheritance.kind]]


def colour_of(quantity: str) -> str:
    named = {"residents": style.RESIDENT, "migrants": style.MIGRANT, "migrant_share": style.MIGRANT}
    return (named | {"total": style.TOTAL}).get(quantity, style.ALLELE)


def marker_of(quantity: str) -> str:
    return {"residents": "s", "migrants": "^"}.get(quantity, "o")


def outcome_label(outcome: str, has_alleles: bool) -> str:
    """With one locus an outcome speaks of alleles: where x < 1, a population fixed for A still has residents."""
    if has_alleles:
        held = {"resident": "Resident allele only", "partial": "Both alleles", "migrant": "Migratory allele only"}
    else:
        held = {"resident": "Residents only", "partial": "Partial migration", "migrant": "Migrants only"}
    return (held | {"bistable": "The start decides (bistable)", "stopped": "Stopped at a level"}).get(
        outcome, outcome.replace("-", " ").capitalize()
    )


_MEANINGS = {
    "parameters.d": "Winter survival at low density",
    "parameters.d_prime": "Crowding in winter",
    "parameters.delta": "Migrants' relative winter crowding",
    "parameters.S": "Survival of both journeys",
    "parameters.b_R": "Residents' brood",
    "parameters.b_M": "Migrants' brood",
    "parameters.b_R_prime": "Residents' summer crowding",
    "parameters.b_M_prime": "Migrants' summer crowding",
    "parameters.d_R": "Residents' winter survival",
    "parameters.d_M": "Migrants' winter survival",
    "parameters.d_R_prime": "Residents' winter crowding",
    "parameters.d_M_prime": "Migrants' winter crowding",
    "parameters.s_M": "Survival of a journey",
    "parameters.s_D": "Survival of dispersal",
    "parameters.m_12": "Dispersal from home",
    "parameters.m_21": "Dispersal to home",
    "parameters.resident.b": "Residents' summer density slope",
    "parameters.migrant.b": "Migrants' summer density slope",
    "parameters.resident.d": "Residents' winter density slope",
    "parameters.migrant.d": "Migrants' winter density slope",
    "inheritance.x": "Chance that AA migrates",
    "inheritance.h": "Dominance",
    "inheritance.p": "Residents' young that stay",
    "inheritance.q": "Migrants' young that migrate",
}
_PLAIN = {
    "alternative": "Alternative",
    "scale": "Habitat size (scale)",
    "equilibrium_size": "Animals at equilibrium",
    "parameters.resident.c.0": "Resident juveniles' winter survival, logit c",
    "parameters.migrant.c.0": "Migrant juveniles' winter survival, logit c",
    "parameters.shared": "Shared season",
    "start.size": "Animals at the start",
    "start.allele_frequency": "Allele frequency at the start",
    "start.migrant_share": "Migrant share at the start",
    "inheritance.mutation": "Mutation rate",
    "inheritance.heritability": "Heritability at the start",
}
_OF_THE_ENVIRONMENT = {
    r"catastrophes\.(.+)\.chance": "Yearly chance of {}",
    r"catastrophes\.(.+)\.factor": "Factor of {}",
    r"noise\.(.+)\.sd": "Noise in {}, sd",
    r"noise\.(.+)\.autocorrelation": "Noise in {}, autocorrelation",
    r"noise\.(.+)\.correlation": "Noise in {}, correlation between patches",
    r"changes\.(.+)\.to": "New value under {}",
    r"changes\.(.+)\.year": "First year of {}",
    r"changes\.(.+)\.until": "Last year of {}",
}


def key_label(key: str) -> str:
    """A dotted key in words, with its symbol. A key that has no wording here stands as it is typed."""
    if key in _MEANINGS:
        return f"{_MEANINGS[key]}, {key.rpartition('.')[2]}"
    if found := re.fullmatch(r"alternatives\.(.+?)\.((?:environment|parameters)\..+)", key):
        return f"{found[1]}: {key_label(found[2])}"
    for pattern, words in _OF_THE_ENVIRONMENT.items():
        if found := re.fullmatch(rf"environment\.{pattern}", key):
            return words.format(found[1].replace("_", " "))
    return _PLAIN.get(key, short_key(key).removeprefix("alternatives."))
