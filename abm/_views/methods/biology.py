"""The sentences on the life cycle, mating and inheritance. In a sweep, a number may be a span in words."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import Any

from abm._errors import listed
from abm._scenario.loading import PRESETS
from abm._settings.checked import plain
from abm._settings.custom import BEFORE_BIRTHS, RATE_DEFAULTS, WINTER_RATES, Custom
from abm._settings.keys import get_key, leaves
from abm._settings.labels import ByLabel, Shares
from abm._settings.rates import Formula, Rate
from abm._settings.routes import patches_in
from abm._settings.schema import BySex, Environment, Settings
from abm._terms import BREEDING, STRATEGIES, SWITCHES
from abm._views.methods.words import by_class, number, rate_name, scaled, shares

_PAPERS = {
    "taylor-norris": (
        "The life cycle was that of Taylor and Norris (2007): residents and migrants bred on separate patches and "
        "shared the winter, and generations did not overlap. With N the number on a patch, mean brood was "
        "b_R − b_R_prime N for residents and b_M − b_M_prime N for migrants, migrants survived their journeys with "
        "probability S, and winter survival was d − d_prime N for residents and d − delta d_prime N for migrants."
    ),
    "breeding": (
        "The life cycle was that of Griswold, Taylor and Norris (2010) with a shared breeding ground and separate "
        "winters. With N the number on a patch, mean brood was b_R − b_R_prime N for two residents and "
        "b_M − b_M_prime N if either parent migrated, and winter survival was d_R − d_R_prime N for residents and "
        "d_M − d_M_prime N for migrants. Adults outlived breeding with probability Q, and migrants each journey "
        "with s_M. Resident juveniles dispersed with probability m_12 to the migrants' winter patch, reached it "
        "with s_D, added to its density and died there."
    ),
    "non-breeding": (
        "The life cycle was that of Griswold, Taylor and Norris (2010) with separate breeding grounds and a shared "
        "winter. With N the number on a patch, mean brood was b_R − b_R_prime N at home and b_M − b_M_prime N on "
        "the migrants' breeding ground, and winter survival was d_R − d_R_prime N after a summer at home and "
        "d_M − d_M_prime N after one away. Adults outlived breeding with probability Q, and migrants each journey "
        "with s_M. Resident juveniles born at home were lost with probability m_12, and those born away reached "
        "home with m_21 s_D."
    ),
    "liu": (
        "The life cycle was that of Liu, Zhang and Coulson (2025): a shared breeding ground, separate winters, and "
        "juvenile, young and old stages, of which the last two bred. With N the number on a patch, mean brood was "
        "exp(a + b N), summer survival S_I, and winter survival 1/(1 + exp(−(c + d N))), and the young became old "
        "with yearly probability mu. Values in brackets go by stage; the software's defaults for a, c, S_I and mu "
        "are not taken from that paper."
    ),
}
_STRAYS = {
    "die": "A resident that met the winter anywhere else added to the density there, and died.",
    "travel": (
        "A resident that found itself anywhere else in autumn made the journey to the residents' winter patch, at "
        "the same risk as any other."
    ),
}


def life_cycle(settings: Settings) -> Iterator[str]:
    parameters = plain(settings.parameters)
    if isinstance(settings.parameters, Custom):
        yield from _custom(settings.parameters, _acts(settings, "parameters.dispersal"))
        if not _elk_numbers().isdisjoint(_long_numbers(parameters)):
            yield "Some or all of these rates came from the code of the elk model of Sample et al. (2018)."
    elif settings.model == "liu":
        yield _PAPERS["liu"]
        yield from (f"For {who}s, {_values(parameters[who])}." for who in STRATEGIES)
    else:
        yield _PAPERS[parameters.pop("shared", settings.model)]
        yield f"The values were {_values(parameters)}."
    heredity = settings.inheritance
    all_follow = heredity.kind == "maternal" and heredity.q == 1 and not _acts(settings, "inheritance.mutation")
    all_follow &= not _by_sex(settings) and not settings.environment.change_to("inheritance.q")
    if settings.model == "taylor-norris" and not all_follow:
        yield "A resident born on the migrants' breeding patch died there."
    weighted = {key.split(".")[1] for key, formula in _in_outline(settings).formulas() if formula.weights is not None}
    if weighted - {*BEFORE_BIRTHS, *WINTER_RATES}:
        yield "In summer and autumn, the weights in N applied also to the year's newborns, before any had died."
    yield "Rates were cut off at 0, and probabilities at 1."
    if settings.scale != 1:
        yield f"Every density slope so far was divided by {number(settings.scale)}, which scales the equilibria."
    if settings.equilibrium_size:
        when = ", in calm years at the rates of year 0," * (settings.environment != Environment())
        yield (
            f"We chose the scale so that the deterministic breeding census{when} settled at "
            f"{number(settings.equilibrium_size)} animals."
        )


def _in_outline(settings: Settings) -> Settings:
    """A paper's general form is worked out from its numbers, so its defaults stand in for any spans in words."""
    if isinstance(stated := settings.parameters, Custom):
        return settings
    return settings.changed(
        parameters=type(stated)().changed(**{key: value for key, value in stated if key == "shared"})
    )


@cache
def _elk_numbers() -> set[float]:
    return _long_numbers(tomllib.loads((PRESETS / "elk.toml").read_text("utf-8"))["parameters"])


def _long_numbers(parameters: dict[str, Any]) -> set[float]:
    """No two scenarios share one of these by accident, so they show where rates came from, whatever the title."""
    return {value for _, value in leaves(parameters) if isinstance(value, float) and len(repr(value)) > 15}


def _acts(settings: Settings, key: str) -> bool:
    """Whether a rate that is 0 by default has another value, from the start or by a change."""
    return bool(get_key(settings, key) or settings.environment.change_to(key))


def _by_sex(settings: Settings) -> bool:
    return settings.mating.migration != BySex() or bool(settings.environment.change_to("mating.migration"))


def _with_scaled_slopes(tree: Rate, scale: Any) -> Rate:
    if isinstance(tree, ByLabel):
        return ByLabel({label: _with_scaled_slopes(branch, scale) for label, branch in tree.items()})
    return tree.changed(b=scaled(tree.b, scale)) if isinstance(tree, Formula) else tree


def _values(parameters: dict[str, Any]) -> str:
    return listed(f"{symbol} = {number(value)}" for symbol, value in parameters.items())


def _custom(cycle: Custom, disperses: bool) -> Iterator[str]:
    resident, migrant = cycle.resident, cycle.migrant
    yield (
        f"The life cycle had the patches {listed(cycle.patches)} and the stages {listed(cycle.stages)}, of "
        f"which {listed(cycle.breeding_stages)} bred."
    )
    yield from _routes(cycle)
    if cycle.year_round != patches_in(resident.breeding, resident.wintering):
        yield f"Residents could last the year in {listed(cycle.year_round)}."
    if cycle.strays and (disperses or not set(patches_in(migrant.breeding)) <= set(cycle.year_round)):
        yield _STRAYS[cycle.strays]
    yield "The rates, with N the number on the animal's patch, were as follows."
    for name, default in RATE_DEFAULTS.items():
        if (stated := getattr(cycle, name)) != default:
            words = f"mean brood per {cycle.brood_per}" if name == "brood" else rate_name(name)
            yield f"The {words} was {by_class(stated)}."
    if disperses:
        yield f"Dispersal led {listed(f'from {a} to {b}' for a, b in cycle.dispersal_to.items())}."
    yield "Where no rate is given, survival and the passage to the next stage were certain."


def _routes(cycle: Custom) -> Iterator[str]:
    resident, migrant = cycle.resident, cycle.migrant
    if resident.stays and migrant.are_names:
        yield (
            f"Residents stayed in {resident.breeding}; migrants bred in {migrant.breeding} and wintered in "
            f"{migrant.wintering}."
        )
        return
    for who, homes in zip(STRATEGIES, (resident, migrant), strict=True):
        if homes is resident and homes.stays:
            yield f"Residents stayed {f'in {homes.breeding}' if len(cycle.year_round) == 1 else 'where they were'}."
            continue
        autumn, spring = (by_class(each, _destination) for each in (homes.wintering, homes.breeding))
        yield f"A {who}'s destination in autumn was {autumn}, and in spring it was {spring}."
    by_stage = ", in spring by the stage that it had just reached" * any(
        isinstance(homes.breeding, ByLabel) for homes in (resident, migrant)
    )
    yield f"An animal took its route afresh each season{by_stage}, and risked a journey only if it changed its patch."


def _destination(leaf: str | Shares) -> str:
    return leaf if isinstance(leaf, str) else shares(leaf, "{name} with probability {share}").replace(" and ", " or ")


def mating(settings: Settings) -> Iterator[str]:
    yield from _sexes(settings)
    if (success := settings.mating.success) is not None:
        weight = by_class(_with_scaled_slopes(success, settings.scale))
        others = ", and 1 where none is given" * (isinstance(success, ByLabel) and "default" not in success)
        yield f"The chance of being drawn as a mate was in proportion to a weight, which was {weight}{others}."
    if (sizes := settings.mating.brood_sizes) and sizes.most:
        yield f"A mother's brood was at most {number(sizes.most)}, and its mean was cut off there."


def broods(settings: Settings) -> str:
    """Their distribution."""
    if not (sizes := settings.mating.brood_sizes):
        return "Poisson"
    return "binomial" if sizes.most else f"negative binomial, with variance m + m²/{number(sizes.dispersion)} at mean m"


def _sexes(settings: Settings) -> Iterator[str]:
    table, per_female = settings.mating, _in_outline(settings).parameters.general().brood_per == "female"
    if table.sexes == 1:
        yield "Every breeder was a mother, and drew one mate at random from the breeders of its patch, itself included."
        yield from ["Its mean brood was half that stated per female."] * per_female
        return
    yield (
        f"There were two sexes, and a newborn was male with probability {number(table.male_share)}. Each female "
        "drew one mate at random from the breeding males of her patch"
        f"{'' if per_female else ', and her mean brood was twice that stated per breeder'}."
    )
    if _by_sex(settings):
        yield (
            f"The inherited chance to migrate was multiplied by {number(table.migration.female)} in females and "
            f"{number(table.migration.male)} in males."
        )


def inheritance(settings: Settings) -> Iterator[str]:
    table = settings.inheritance
    if table.kind == "one-locus" and table.chances is not None:
        yield (
            "Strategy was set at birth by one diploid locus, with alleles a and A. The probability of becoming a "
            f"migrant was {by_class(table.chances)}."
        )
    elif table.kind == "one-locus":
        yield (
            "Strategy was set at birth by one diploid locus, as in Griswold, Taylor and Norris (2010): aa, Aa and AA "
            f"became migrants with probability 0, h x and x, where x = {number(table.x)} and h = {number(table.h)}."
        )
    elif table.kind == "maternal":
        yield (
            f"Strategy was inherited from the mother: a resident's young were resident with probability "
            f"{number(table.p)}, and a migrant's migrant with probability {number(table.q)}."
        )
    else:
        yield (
            f"Strategy was a threshold trait, set at birth by {number(table.loci)} unlinked diploid loci of "
            "equal effect, each starting at frequency 1/2, and a normal environmental deviation; the liability "
            f"had a starting heritability of {number(table.heritability)}, and the threshold was set to give the "
            "migrant share that the start aimed at."
        )
        if settings.engine == "deterministic":
            yield "The breeding values followed the infinitesimal model."
    if _acts(settings, "inheritance.mutation"):
        what = "The inherited strategy" if table.kind == "maternal" else "Each allele"
        yield f"{what} mutated to the other with probability {number(table.mutation)} at each birth."


def switching(settings: Settings) -> Iterator[str]:
    for name, change in (("to_migrant", "residents became migrants"), ("to_resident", "migrants became residents")):
        if stated := getattr(settings.switching, name):
            chance = _with_scaled_slopes(stated, settings.scale)
            yield f"The yearly probability that {change} was {by_class(chance)}."
    if any(_acts(settings, f"switching.{name}") for name in SWITCHES):
        season = (
            "autumn" if settings.switching_census(_in_outline(settings).parameters.general()) == BREEDING else "spring"
        )
        if settings.switching.season:
            yield f"Animals switched just before the {season} journey, and followed their new strategy at once."
        else:
            yield f"Animals switched in {season}, just before the migrants left a patch where they could have stayed."


def carry_over(settings: Settings) -> Iterator[str]:
    if any(_acts(settings, f"carry_over.{who}") for who in STRATEGIES):
        slopes = listed(f"{number(scaled(k, settings.scale))} for {who}s" for who, k in settings.carry_over)
        yield (
            "Winter density carried over to the next brood, which was multiplied by exp(−k W), with W the number "
            f"on the mother's winter patch and k = {slopes}."
        )
