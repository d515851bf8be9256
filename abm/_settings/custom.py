"""The parameters of `model = "custom"`: the general form, into which every paper's parameters are turned."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from immutabledict import immutabledict
from pydantic import Field

from abm._errors import ScenarioError, check_among, wrong
from abm._settings.checked import CHANCE, FROZEN, NOT_NEGATIVE, UNSET, Checked, Derived, Several
from abm._settings.labels import Labels
from abm._settings.rates import FORMULA_KEYS, IN_WINTER, Brood, ChanceRate, Rate, WinterChanceRate, is_always, read_rate
from abm._settings.routes import Homes, patches_in, read_destination
from abm._terms import BREEDING, GENOTYPES, SEXES, STRATEGIES, WINTER


class Kinds(NamedTuple):
    """What tells animals apart, beyond [parameters]."""

    sexes: int
    has_genotypes: bool

    def narrowed(self, labels: Labels, stages: Sequence[str] = ()) -> Labels:
        if self.sexes == 1:
            labels = labels.without(SEXES, "rates by sex need mating.sexes = 2.")
        if not self.has_genotypes:
            genotypes = [name for name in GENOTYPES if name not in stages]
            labels = labels.without(genotypes, 'only inheritance.kind = "one-locus" has these genotypes.')
        return labels


class Custom(Checked):
    patches: Annotated[Several[str], Field(min_length=1, max_length=8)]
    """The places where animals live and compete."""
    stages: Annotated[Several[str], Field(min_length=2, max_length=1000)] = ("juvenile", "adult")
    """The life stages, in order. The first is the newborns', and lasts until their first spring."""
    breeding_stages: Derived[Annotated[Several[str], Field(min_length=1, max_length=1000)]] = UNSET
    """The stages that breed. By default, all but the first do."""
    resident: Homes
    """The routes of the residents. If both are the same plain patch, residents never travel."""
    migrant: Homes
    """The routes of the migrants."""
    year_round: Derived[Several[str]] = UNSET
    """The patches where residents can last the year. By default they are the residents' own. A further patch gives weak
    seasonality, in which residents can live there too.
    """
    strays: Literal["die", "travel"] | None = None
    """What becomes of residents that are born on, or disperse to, a patch where they cannot last the year. It is needed
    if there can be any.

    With `"die"` they crowd that patch for a winter, and none survives it. With `"travel"` they make the autumn journey
    to the residents' winter patch, at the risk of `autumn_survival`.
    """
    dispersal_to: Derived[Annotated[Mapping[str, str], FROZEN]] = UNSET
    """Where newborns disperse to from each patch. An example is `{ home = "away", away = "home" }`. With two patches,
    it is by default the other one.
    """
    brood_per: Literal["breeder", "female"] = "breeder"
    """Whom the brood was measured for.

    The papers state broods per breeder of either sex. With two sexes a female then has twice the stated brood, whatever
    the sex ratio, so that an even ratio gives the same expected numbers as one sex does. With `"female"`, a female has
    just the stated brood, and with one sex each animal has half of it.
    """
    # Each key with one of these types is a rate that the seasons can name, and that weather and changes can reach.
    brood: Brood
    """The mean number of young in a year."""
    summer_survival: ChanceRate = 1.0
    """The chance of surviving the summer, after the births. It is for adults and newborns alike."""
    dispersal: ChanceRate = 0.0
    """The chance that a resident newborn disperses in its first autumn."""
    dispersal_survival: ChanceRate = 1.0
    """The chance of surviving dispersal."""
    autumn_survival: ChanceRate = 1.0
    """The chance of surviving the autumn journey. Only an animal that changes its patch runs this risk."""
    winter_survival: WinterChanceRate
    """The chance of surviving the winter."""
    spring_survival: WinterChanceRate = 1.0
    """The chance of surviving the spring journey. Only an animal that changes its patch runs this risk."""
    advance: WinterChanceRate = 1.0
    """The chance of reaching the next stage each spring. It is for the stages between the first and the last."""

    def general(self) -> Self:
        return self

    def completed(self) -> Self:
        """With the defaults that depend on other keys."""
        crossing = zip(self.patches, reversed(self.patches), strict=True) if len(self.patches) == 2 else ()
        defaults = {
            "breeding_stages": self.stages[1:],
            "year_round": patches_in(self.resident.breeding, self.resident.wintering),
            "dispersal_to": immutabledict(crossing),
        }
        return self.changed(**(RATE_DEFAULTS | defaults | self.entries()))

    def labels(self, census: int, kinds: Kinds) -> Labels:
        """Those that an animal can have, from this census to the next."""
        summer, winter, born = ([f"{when}_{patch}" for patch in self.patches] for when in ("summer", "winter", "born"))
        own = [STRATEGIES, self.stages, summer, SEXES, winter]
        # A stage may have taken such a name, and then keeps it.
        labels = Labels([*own, *(sort for sort in (born, GENOTYPES) if set(sort).isdisjoint(self.stages))], {})
        if census == BREEDING:
            labels = labels.without(winter, "animals meet this before they reach a winter patch. Use summer_PATCH.")
        return kinds.narrowed(labels, self.stages)

    def read_rate(self, written: Any, key: str, kinds: Kinds) -> Rate:
        """Check a rate against the labels that an animal of this life cycle can have when it meets it."""
        name = key.partition(".")[2]
        if type(written) is float and 0 <= written <= 1:  # most are, and a sweep may read thousands
            return written
        labels = neighbours = self.labels(WINTER if name in WINTER_RATES else BREEDING, kinds)
        if name in BEFORE_BIRTHS:
            neighbours = labels.without(self.stages[:1], "the year's young are not born yet. Remove this label.")
        if name == "brood":
            labels = Labels([*labels.sorts, [f"mate_{strategy}" for strategy in STRATEGIES]], labels.refused)
            labels = labels.without(SEXES, "a brood is the mother's. Remove this label.")
        return read_rate(written, key, labels, neighbours, NOT_NEGATIVE if name in BEFORE_BIRTHS else CHANCE)


_RATES = {name: field for name, field in Custom.model_fields.items() if field.annotation == Rate}
RATE_DEFAULTS: dict[str, Any] = {name: None if field.is_required() else field.default for name, field in _RATES.items()}
WINTER_RATES = [name for name, field in _RATES.items() if IN_WINTER in field.metadata]
BEFORE_BIRTHS = ("brood", "success")  # and these two are no chances


def read_custom(table: Any, kinds: Kinds) -> Custom:
    custom = Custom.read(table, "parameters")
    _check_names(custom)
    custom = custom.changed(**{who: _read_homes(custom, who, kinds) for who in STRATEGIES}).completed()
    _check_places(custom)
    rates = {name: custom.read_rate(getattr(custom, name), f"parameters.{name}", kinds) for name in RATE_DEFAULTS}
    if not is_always(rates["dispersal"], 0) and set(custom.dispersal_to) != set(custom.patches):
        raise ScenarioError(
            "parameters.dispersal_to: say where juveniles disperse to from every patch, "
            'such as { home = "away", away = "home" }.'
        )
    return custom.changed(**rates)


def _read_homes(custom: Custom, who: str, kinds: Kinds) -> Homes:
    autumn, spring = (
        custom.labels(census, kinds).without(STRATEGIES, f"this table is for {who}s already. Remove the label.")
        for census in (BREEDING, WINTER)
    )
    spring = spring.without(
        custom.stages[:1], "here a stage is the one after the spring's advance, so nobody is in the first. Remove it."
    )
    homes, key = getattr(custom, who), f"parameters.{who}"
    return homes.changed(
        breeding=read_destination(homes.breeding, f"{key}.breeding", spring, custom.patches),
        wintering=read_destination(homes.wintering, f"{key}.wintering", autumn, custom.patches),
    )


def _check_names(custom: Custom) -> None:
    reserved = {*STRATEGIES, *SEXES, "default", *FORMULA_KEYS}
    for key, names in (("patches", custom.patches), ("stages", custom.stages)):
        for name in names:
            if not re.fullmatch(r"\w[\w +-]*", name) or names.count(name) > 1:
                raise wrong(
                    f"parameters.{key}", name, "use each name once, and only letters, digits, spaces, _, + and -."
                )
            if key == "stages" and (name in reserved or name.startswith(("summer_", "winter_", "mate_"))):
                raise wrong("parameters.stages", name, "this word already labels rates. Choose another name.")


def _check_places(custom: Custom) -> None:
    check_among("parameters.year_round", custom.year_round, custom.patches)
    check_among("parameters.dispersal_to", [*custom.dispersal_to, *custom.dispersal_to.values()], custom.patches)
    check_among("parameters.breeding_stages", custom.breeding_stages, custom.stages[1:])
    summer, winter = custom.resident.breeding, custom.resident.wintering
    for home in (patch for patch in patches_in(summer, winter) if patch not in custom.year_round):
        raise wrong("parameters.year_round", list(custom.year_round), f"add the residents' own patch, {home!r}.")
