"""The sentences on the life cycle, inheritance and the environment. In a sweep, a number may be a span in words."""

import re
from collections.abc import Iterator
from typing import Any

from abm._errors import listed
from abm._settings.checked import plain
from abm._settings.custom import RATE_DEFAULTS, Custom
from abm._settings.keys import get_key
from abm._settings.rates import ByLabel, Formula, Rate
from abm._settings.schema import BySex, Change, Environment, Settings
from abm._terms import STRATEGIES, SWITCHES
from abm._views.methods.words import number, rate, rate_name, several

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


def life_cycle(settings: Settings) -> Iterator[str]:
    parameters = plain(settings.parameters)
    if isinstance(settings.parameters, Custom):
        yield from _custom(settings.parameters, _acts(settings, "parameters.dispersal"))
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
    yield "Rates were cut off at 0, and probabilities at 1."
    if settings.scale != 1:
        yield f"Every density slope so far was divided by {number(settings.scale)}, which scales the equilibria."
    if settings.equilibrium_size:
        when = ", in calm years at the rates of year 0," * (settings.environment != Environment())
        yield (
            f"We chose the scale so that the deterministic breeding census{when} settled at "
            f"{number(settings.equilibrium_size)} animals."
        )


def _acts(settings: Settings, key: str) -> bool:
    """Whether a rate that is 0 by default has another value, from the start or by a change."""
    return bool(get_key(settings, key) or settings.environment.change_to(key))


def _by_sex(settings: Settings) -> bool:
    return settings.mating.migration != BySex() or bool(settings.environment.change_to("mating.migration"))


def _scaled(slope: Any, scale: Any) -> Any:
    """A density slope as the run had it. Text stands in for a value that the sweep varies."""
    if scale == 1 or slope == 0:
        return slope
    return f"({number(slope)}/{number(scale)})" if str in (type(slope), type(scale)) else float(f"{slope / scale:.6g}")


def _with_scaled_slopes(tree: Rate, scale: Any) -> Rate:
    if isinstance(tree, ByLabel):
        return ByLabel({label: _with_scaled_slopes(branch, scale) for label, branch in tree.items()})
    return tree.changed(b=_scaled(tree.b, scale)) if isinstance(tree, Formula) else tree


def _values(parameters: dict[str, Any]) -> str:
    return listed(f"{symbol} = {number(value)}" for symbol, value in parameters.items())


def _custom(cycle: Custom, disperses: bool) -> Iterator[str]:
    resident, migrant = cycle.resident, cycle.migrant
    yield (
        f"The life cycle had the patches {listed(cycle.patches)} and the stages {listed(cycle.stages)}, of "
        f"which {listed(cycle.breeding_stages)} bred. Residents stayed in {resident.breeding}; migrants bred "
        f"in {migrant.breeding} and wintered in {migrant.wintering}."
    )
    if cycle.year_round != (resident.breeding,):
        yield f"Residents could last the year in {listed(cycle.year_round)}."
    if disperses or migrant.breeding not in cycle.year_round:
        yield "A resident that met the winter anywhere else added to the density there, and died."
    yield "The rates, with N the number on the animal's patch, were as follows."
    for name, default in RATE_DEFAULTS.items():
        if (stated := getattr(cycle, name)) != default:
            yield f"The {rate_name(name)} was {_by_class(stated)}."
    if disperses:
        yield f"Dispersal led {listed(f'from {a} to {b}' for a, b in cycle.dispersal_to.items())}."
    yield "Where no rate is given, survival and the passage to the next stage were certain."


def _by_class(tree: Rate) -> str:
    text = rate(tree)
    return f"by class ({text})" if ": " in text else text


def mating(settings: Settings) -> Iterator[str]:
    table = settings.mating
    if table.sexes == 1:
        yield "Every breeder was a mother, and drew one mate at random from the breeders of its patch, itself included."
        return
    yield (
        f"There were two sexes, and a newborn was male with probability {number(table.male_share)}. Each female "
        "drew one mate at random from the breeding males of her patch, and her mean brood was twice that stated "
        "per breeder."
    )
    if _by_sex(settings):
        yield (
            f"The inherited chance to migrate was multiplied by {number(table.migration.female)} in females and "
            f"{number(table.migration.male)} in males."
        )


def inheritance(settings: Settings) -> Iterator[str]:
    table = settings.inheritance
    if table.kind == "one-locus":
        yield (
            "Strategy was set at birth by one diploid locus: aa, Aa and AA became migrants with probability 0, "
            f"h x and x, where x = {number(table.x)} and h = {number(table.h)}."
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
            yield f"The yearly probability that {change} was {_by_class(chance)}."
    if any(_acts(settings, f"switching.{name}") for name in SWITCHES):
        yield "Animals switched just before the migrants left a patch where they could also have stayed."


def carry_over(settings: Settings) -> Iterator[str]:
    if any(_acts(settings, f"carry_over.{who}") for who in STRATEGIES):
        slopes = listed(f"{number(_scaled(k, settings.scale))} for {who}s" for who, k in settings.carry_over)
        yield (
            "Winter density carried over to the next brood, which was multiplied by exp(−k W), with W the number "
            f"on the mother's winter patch and k = {slopes}."
        )


def changes(settings: Settings) -> Iterator[str]:
    yield from (_change(change, settings) for change in settings.environment.changes.values())


def weather(settings: Settings) -> Iterator[str]:
    table = settings.environment
    for name, noise in table.noise.items():
        if noise.sd:
            scale = "log scale, keeping its mean" if name == "brood" else "logit scale"
            yield (
                f"The {rate_name(name)} in {listed(noise.patches)} varied between years by normal noise on the "
                f"{scale}, with standard deviation {number(noise.sd)}, first-order autocorrelation "
                f"{number(noise.autocorrelation)} and correlation {number(noise.correlation)} between patches."
            )
    for name, event in table.catastrophes.items():
        if event.chance and event.factor != 1:
            yield (
                f"With yearly probability {number(event.chance)}, a catastrophe ({name}) multiplied the "
                f"{rate_name(event.rate)} in {listed(event.patches)} by {number(event.factor)}."
            )


def _change(change: Change, settings: Settings) -> str:
    """As far as the run got. The rates of year y act between its breeding census and the next."""
    key, kind, first, years = change.key, change.kind, change.year, settings.years
    is_slope = (
        key.startswith("carry_over.") or key.endswith(("_prime", ".b")) or re.fullmatch(r"parameters\.\w+\.d", key)
    )

    def value(stated: Any) -> str:
        return number(_scaled(stated, settings.scale) if is_slope else stated)

    what = f"The value of {key.removeprefix('parameters.')}"
    what += ", after scaling," * bool(is_slope and settings.scale != 1)
    known = all(isinstance(year, int) for year in (first, years, change.until or 0))
    if known and first >= years:
        return f"{what} was set to change in year {number(first)}, too late to affect the run."
    instead = ", so that the value given above was never used" * (first == 0 and kind != "ramp")
    if kind == "step":
        return f"{what} changed to {value(change.to)} in year {number(first)}{instead}."
    if kind == "ramp":
        unfinished = ", and the run ended on the way" * (known and change.last_year > years)
        span = f"between years {number(first)} and {number(change.until)}"
        return f"{what} changed linearly to {value(change.to)} {span}{unfinished}."
    values = (change.values or ())[: years - first if known else None]
    then = "ending at" if known and first + len(values) >= years else "and then stayed at the last,"
    return (
        f"{what} followed a series of {several(len(values), 'yearly value')} from year {number(first)}, beginning at "
        f"{value(values[0])}, {then} {value(values[-1])}{instead}."
    )
