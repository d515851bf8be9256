"""The parameters of `model = "custom"`: the general form, into which every paper's parameters are turned."""

import re
import warnings
from typing import Annotated, Any, Literal

from pydantic import Field

from abm._checked import Chance, Checked, NotNegative, Positive, unknown_key, wrong
from abm._errors import ScenarioError, suggest
from abm._lifecycle.description import RATE_DEFAULTS, SEXES, STRATEGIES, WINTER_RATES
from abm._lifecycle.rates import CONSTANT, Leaf, flatten


class Homes(Checked):
    breeding: str
    wintering: str


class Parameters(Checked):
    patches: Annotated[list[str], Field(min_length=1, max_length=8)]
    stages: Annotated[list[str], Field(min_length=2)] = Field(default=["juvenile", "adult"])
    breeding_stages: Annotated[list[str], Field(min_length=1)] | None = None
    resident: Homes
    migrant: Homes
    year_round: list[str] | None = None
    dispersal_to: dict[str, str] | None = None
    brood: Any
    summer_survival: Any = None
    dispersal: Any = None
    dispersal_survival: Any = None
    autumn_survival: Any = None
    winter_survival: Any
    spring_survival: Any = None
    advance: Any = None


class Formula(Checked):
    form: Literal["constant", "linear", "exponential", "logistic", "beverton-holt"]
    a: float
    b: float = 0.0
    theta: Positive = 1.0


class _Constant(Checked):
    chance: Chance = 0.0
    amount: NotNegative = 0.0


def completed(stated: dict[str, Any]) -> dict[str, Any]:
    """The same life cycle with every default written out."""
    patches = stated["patches"]
    full = {
        "breeding_stages": stated["stages"][1:],
        "year_round": [stated["resident"]["breeding"]],
        "dispersal_to": dict(zip(patches, reversed(patches), strict=True)) if len(patches) == 2 else {},
        **RATE_DEFAULTS,
        **stated,
    }
    return {key: full[key] for key in Parameters.model_fields}


def read_custom(table: Any, sexes: int) -> dict[str, Any]:
    cycle = completed(Parameters.read(table, "parameters").model_dump(exclude_none=True))
    _check_names(cycle)
    _check_places(cycle)
    for name in RATE_DEFAULTS:
        cycle[name] = read_rate(cycle[name], f"parameters.{name}", name, cycle, sexes)
    if not is_zero(cycle["dispersal"]) and set(cycle["dispersal_to"]) != set(cycle["patches"]):
        raise ScenarioError(
            "parameters.dispersal_to: say where juveniles disperse to from every patch, "
            'such as { home = "away", away = "home" }.'
        )
    return cycle


def is_always(tree: Any, *values: float) -> bool:
    """Whether the rate is one of these constants for every animal."""
    found: list[Leaf] = []
    flatten(tree, found)
    return all(form == CONSTANT and a in values for form, a, _, _ in found)


def is_zero(tree: Any) -> bool:
    return is_always(tree, 0)


def read_rate(tree: Any, key: str, name: str, cycle: dict[str, Any], sexes: int) -> Any:
    """Check a rate tree. The labels side by side in a table must be of one sort, so that only one can fit."""
    sorts = [STRATEGIES, cycle["stages"], [f"summer_{patch}" for patch in cycle["patches"]]]
    if name == "brood":
        sorts.append([f"mate_{strategy}" for strategy in STRATEGIES])
    elif sexes == 2:
        sorts.append(SEXES)
    if name in WINTER_RATES:
        sorts.append([f"winter_{patch}" for patch in cycle["patches"]])
    return _read_tree(tree, key, sorts, is_chance=name != "brood")


def _read_tree(tree: Any, key: str, sorts: list[Any], is_chance: bool) -> Any:
    if not isinstance(tree, dict):
        return _read_number(tree, key, is_chance)
    if tree.keys() & {"form", "a", "b", "theta"} or not tree:
        return _read_formula(tree, key, is_chance)
    labels = [label for label in tree if label != "default"]
    for label in labels:
        if label in SEXES and SEXES not in sorts:
            remedy = (
                "rates by sex need mating.sexes = 2." if is_chance else "a brood is the mother's. Remove this label."
            )
            raise ScenarioError(f"{key}.{label}: {remedy}")
        if not any(label in sort for sort in sorts):
            raise unknown_key(f"{key}.{label}", [*(each for sort in sorts for each in sort), "default"])
    if not any(set(labels) <= set(sort) for sort in sorts):
        raise ScenarioError(
            f"{key}: an animal could fit more than one of {', '.join(labels)}. Put one inside the other, "
            "as in migrant.adult = 0.8, and use `default` for the rest."
        )
    return {label: _read_tree(branch, f"{key}.{label}", sorts, is_chance) for label, branch in tree.items()}


def _read_number(value: Any, key: str, is_chance: bool) -> float:
    try:
        return getattr(_Constant.read({(field := "chance" if is_chance else "amount"): value}), field)
    except ScenarioError:
        wanted = "a chance from 0 to 1" if is_chance else "a number from 0 up"
        raise wrong(
            key, value, f'give {wanted}, or a formula such as {{ form = "linear", a = 1, b = 1e-4 }}.'
        ) from None


def _read_formula(table: dict[str, Any], key: str, is_chance: bool) -> Any:
    if str(table.get("form")).lower() == "ricker":
        raise wrong(f"{key}.form", table["form"], 'the Ricker curve is "exponential", exp(a + b N), with b below 0.')
    formula = Formula.read(table, key)
    if formula.form == "constant":
        if formula.b or formula.theta != 1:
            raise wrong(f"{key}.form", "constant", "a constant has no b or theta. Choose another form.")
        return _read_number(formula.a, f"{key}.a", is_chance)
    if formula.form == "beverton-holt":
        for name in ("a", "b"):
            _read_number(getattr(formula, name), f"{key}.{name}", is_chance=False)
    rises = formula.b < 0 if formula.form == "linear" else formula.b > 0 and formula.form != "beverton-holt"
    if rises and key.split(".")[1].endswith(("brood", "survival")):
        # The papers write a - b N but exp(a + b N), so this is more often a slip than an Allee effect.
        warnings.warn(
            f"{key} rises with density. If crowding should lower it, turn the sign of b: the forms are a - b N, "
            "exp(a + b N) and 1 / (1 + exp(-(a + b N))).",
            stacklevel=1,
        )
    return formula.model_dump()


def _check_names(cycle: dict[str, Any]) -> None:
    reserved = {*STRATEGIES, *SEXES, "default", "form", "a", "b", "theta"}
    for key in ("patches", "stages"):
        for name in cycle[key]:
            if not re.fullmatch(r"\w[\w -]*", name) or cycle[key].count(name) > 1:
                raise wrong(f"parameters.{key}", name, "use each name once, and only letters, digits, _ and -.")
            if key == "stages" and (name in reserved or name.startswith(("summer_", "winter_", "mate_"))):
                raise wrong("parameters.stages", name, "this word already labels rates. Choose another name.")


def _check_places(cycle: dict[str, Any]) -> None:
    named = {f"{who}.{when}": [patch] for who in STRATEGIES for when, patch in cycle[who].items()}
    named |= {
        "year_round": cycle["year_round"],
        "dispersal_to": [*cycle["dispersal_to"], *cycle["dispersal_to"].values()],
    }
    for key, patches in named.items():
        check_among(f"parameters.{key}", patches, cycle["patches"])
    check_among("parameters.breeding_stages", cycle["breeding_stages"], cycle["stages"][1:])
    home = cycle["resident"]["breeding"]
    if cycle["resident"]["wintering"] != home:
        raise wrong("parameters.resident.wintering", cycle["resident"]["wintering"], f"residents stay: give {home!r}.")
    if home not in cycle["year_round"]:
        raise wrong("parameters.year_round", cycle["year_round"], f"add the residents' own patch, {home!r}.")


def check_among(key: str, names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise wrong(key, name, suggest(name, known))
