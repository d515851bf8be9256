"""How a vital rate is stated: as a number, a formula of density, or a table of them by kind of animal."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, TypeAlias

from immutabledict import immutabledict
from pydantic import PlainValidator

from abm._errors import ScenarioError, unknown_key, wrong
from abm._settings.checked import CHANCE, NOT_NEGATIVE, Checked, Domain, Number
from abm._terms import SEXES

Form = Literal["constant", "linear", "exponential", "logistic", "beverton-holt"]


class Formula(Checked):
    form: Form
    a: Number
    b: Number = 0.0
    theta: Annotated[float, Domain(gt=0)] = 1.0

    def domain_of(self, name: str) -> Domain | None:
        return NOT_NEGATIVE if self.form == "beverton-holt" and name in ("a", "b") else super().domain_of(name)


class ByLabel(immutabledict[str, "Rate"]):
    """Rates under labels such as "migrant", "adult" or "summer_away", with "default" for the animals that none fits."""


Rate: TypeAlias = float | Formula | ByLabel

# The types of keys that hold a rate. `read_rate` checks them, once the stages and patches are known.
_LATER = PlainValidator(lambda rate: rate)
IN_WINTER = "met between the winter census and the next breeding census"
Brood = Annotated[Rate, NOT_NEGATIVE, _LATER]
ChanceRate = Annotated[Rate, CHANCE, _LATER]
WinterChanceRate = Annotated[Rate, CHANCE, IN_WINTER, _LATER]


def formula(form: Form, a: float, b: float) -> Formula:
    return _ANY_FORMULA.changed(form=form, a=a, b=b)


_ANY_FORMULA = Formula.model_construct(form="constant", a=0.0)


def branches(rate: Rate, *labels: str) -> Iterator[tuple[tuple[str, ...], float | Formula]]:
    """Each number or formula, with the labels that lead to it."""
    if isinstance(rate, ByLabel):
        for label, branch in rate.items():
            yield from branches(branch, *labels, label)
    else:
        yield labels, rate


def is_always(rate: Rate, *values: float) -> bool:
    """Whether the rate is one of these constants for every animal."""
    return all(leaf in values for _, leaf in branches(rate))


def read_rate(written: Any, key: str, sorts: Sequence[Sequence[str]], domain: Domain) -> Rate:
    """The labels side by side in a table must be of one of the `sorts`, so that only one can fit an animal."""
    if not isinstance(written, dict):
        return _read_number(written, key, domain)
    if written.keys() & Formula.model_fields.keys() or not written:
        return _read_formula(written, key, domain)
    labels = [label for label in written if label != "default"]
    for label in labels:
        if label in SEXES and SEXES not in sorts:
            needed = "rates by sex need mating.sexes = 2." * (domain == CHANCE)
            raise ScenarioError(f"{key}.{label}: " + (needed or "a brood is the mother's. Remove this label."))
        if not any(label in sort for sort in sorts):
            raise unknown_key(f"{key}.{label}", [*(each for sort in sorts for each in sort), "default"])
    if not any(set(labels) <= set(sort) for sort in sorts):
        raise ScenarioError(
            f"{key}: an animal could fit more than one of {', '.join(labels)}. Put one inside the other, "
            "as in migrant.adult = 0.8, and use `default` for the rest."
        )
    return ByLabel({label: read_rate(branch, f"{key}.{label}", sorts, domain) for label, branch in written.items()})


def _read_number(value: Any, key: str, domain: Domain) -> float:
    if (number := domain.take(float(value) if isinstance(value, float) else value)) is None:
        wanted = "a chance from 0 to 1" if domain == CHANCE else "a number from 0 up"
        raise wrong(key, value, f'give {wanted}, or a formula such as {{ form = "linear", a = 1, b = 1e-4 }}.')
    return number


def _read_formula(table: dict[str, Any], key: str, domain: Domain) -> float | Formula:
    if str(table.get("form")).lower() == "ricker":
        raise wrong(f"{key}.form", table["form"], 'the Ricker curve is "exponential", exp(a + b N), with b below 0.')
    stated = Formula.read(table, key)
    if stated.form == "constant":
        if stated.b or stated.theta != 1:
            raise wrong(f"{key}.form", "constant", "a constant has no b or theta. Choose another form.")
        return _read_number(stated.a, f"{key}.a", domain)
    for name in ("a", "b"):
        _read_number(getattr(stated, name), f"{key}.{name}", stated.domain_of(name) or domain)
    rises = stated.b < 0 if stated.form == "linear" else stated.b > 0 and stated.form != "beverton-holt"
    if rises and key.split(".")[1].endswith(("brood", "survival")):
        # The papers write a - b N but exp(a + b N), so this is more often a slip than an Allee effect.
        warnings.warn(
            f"{key} rises with density. If crowding should lower it, turn the sign of b: the forms are a - b N, "
            "exp(a + b N) and 1 / (1 + exp(-(a + b N))).",
            stacklevel=1,
        )
    return stated
