"""How a vital rate is stated: as a number, a formula of density, or a table of them by kind of animal."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import PlainValidator

from abm._errors import wrong
from abm._settings.checked import CHANCE, FROZEN, NOT_NEGATIVE, Checked, Domain, Number
from abm._settings.labels import ByLabel, Labels, branches

Form = Literal["constant", "linear", "exponential", "logistic", "beverton-holt"]
FORMULA_KEYS = {"form", "a", "b", "theta"}  # any of them marks a formula, so no stage has such a name

# For a key with labels in it, which can be checked only once the stages and patches are known.
WITH_LABELS = PlainValidator(lambda tree: tree)


class Formula(Checked):
    form: Form
    """How the rate depends on the density N.

    | Form | Value | Crowding harms if b is |
    | --- | --- | --- |
    | `constant` | `a` | |
    | `linear` | `a - b * N` | positive |
    | `beverton-holt` | `a / (1 + b * N)` | positive |
    | `exponential` | `exp(a + b * N)` | negative |
    | `logistic` | `low + (high - low) / (1 + exp(-(a + b * N)))` | negative |

    The signs are those of the papers, and the exponential form is the Ricker curve. Every rate is cut off at 0, and a
    chance at 1. A brood or a survival that rises with density is allowed, with a warning.
    """
    a: Number
    """The intercept, which sets the rate where nobody else is. In `beverton-holt` it cannot be negative."""
    b: Number = 0.0
    """The slope on density. In `beverton-holt` it cannot be negative."""
    theta: Annotated[float, Domain(gt=0)] = 1.0
    """The power to which the size of `b * N` is raised, keeping its sign. So `linear` becomes `a - (b * N)^theta`, and
    `1 / b` stays the density at which crowding reaches 1.
    """
    low: float | None = None  # these two have the domain of their rate
    """The floor of a `logistic` formula. By default it is 0."""
    high: float | None = None
    """The ceiling of a `logistic` formula. By default it is 1."""
    weights: Annotated[float | ByLabel | None, NOT_NEGATIVE, WITH_LABELS] = None
    """How much each kind of animal counts in N, by label. With `{ fry = 1 }` only fry count, since an animal that no
    label fits counts 0. By default, N is the number of animals on the patch.
    """
    effects: Annotated[Mapping[str, Number], FROZEN] | None = None
    """The slope for each covariate, as in `{ snow = -0.5 }`. Each slope, times that year's value of its covariate, is
    added to `a`.
    """

    def domain_of(self, name: str) -> Domain | None:
        return NOT_NEGATIVE if self.form == "beverton-holt" and name in ("a", "b") else super().domain_of(name)

    @property
    def bounds(self) -> tuple[float, float]:
        """Of a logistic."""
        return 0.0 if self.low is None else self.low, 1.0 if self.high is None else self.high


Rate: TypeAlias = float | Formula | ByLabel

# The types of keys that hold a rate. `read_rate` checks them.
IN_WINTER = "met between the winter census and the next breeding census"
Brood = Annotated[Rate, NOT_NEGATIVE, WITH_LABELS]
ChanceRate = Annotated[Rate, CHANCE, WITH_LABELS]
WinterChanceRate = Annotated[Rate, CHANCE, IN_WINTER, WITH_LABELS]


def formula(form: Form, a: float, b: float) -> Formula:
    return _ANY_FORMULA.changed(form=form, a=a, b=b)


_ANY_FORMULA = Formula.model_construct(form="constant", a=0.0)


def is_always(rate: Rate, *values: float) -> bool:
    """Whether the rate is one of these constants for every animal."""
    return all(leaf in values for _, leaf in branches(rate))


def read_rate(written: Any, key: str, labels: Labels, neighbours: Labels, domain: Domain) -> Rate:
    """`labels` are for the animals that meet the rate, and `neighbours` for those that crowd them."""

    def read(leaf: Any, where: str) -> float | Formula:
        if isinstance(leaf, dict):
            return _read_formula(leaf, where, neighbours, domain)
        return _read_number(leaf, where, domain, ', or a formula such as { form = "linear", a = 1, b = 1e-4 }')

    return labels.read(written, key, lambda table: bool(table.keys() & FORMULA_KEYS), read)


def read_numbers(written: Any, key: str, labels: Labels, domain: Domain) -> float | ByLabel:
    """A number, or a table of them by kind of animal."""
    return labels.read(written, key, lambda table: False, partial(_read_number, domain=domain))


def _read_number(value: Any, key: str, domain: Domain, otherwise: str = "") -> float:
    if (number := domain.take(float(value) if isinstance(value, float) else value)) is None:
        raise wrong(
            key, value, f"give {'a chance from 0 to 1' if domain == CHANCE else 'a number from 0 up'}{otherwise}."
        )
    return number


def _read_formula(table: dict[str, Any], key: str, neighbours: Labels, domain: Domain) -> float | Formula:
    if str(table.get("form")).lower() == "ricker":
        raise wrong(f"{key}.form", table["form"], 'the Ricker curve is "exponential", exp(a + b N), with b below 0.')
    stated = Formula.read(table, key)
    for name in sorted(stated.entries().keys() & {"low", "high"}):
        if stated.form != "logistic":
            raise wrong(f"{key}.{name}", table[name], 'only form = "logistic" has a low and a high. Remove it.')
        _read_number(table[name], f"{key}.{name}", domain)
    if stated.form == "constant":
        if stated.b or stated.theta != 1 or stated.weights is not None:
            raise wrong(f"{key}.form", "constant", "a constant has no b, theta or weights. Choose another form.")
        return stated if stated.effects else _read_number(stated.a, f"{key}.a", domain)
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
    if stated.weights is None:
        return stated
    return stated.changed(weights=read_numbers(stated.weights, f"{key}.weights", neighbours, NOT_NEGATIVE))
