"""Numbers, lists and rates as they stand in a sentence."""

from collections.abc import Callable
from typing import Any

from abm._errors import listed
from abm._settings.labels import REST, ByLabel, Shares
from abm._settings.rates import Formula

_FORMULAS = {
    "constant": "{a}",
    "linear": "{a} − {crowding}",
    "exponential": "exp({a} + {crowding})",
    "logistic": "{span}/(1 + exp(−({a} + {crowding})))",
    "beverton-holt": "{a}/(1 + {crowding})",
}
_LABELS = {"summer_": "summering in {}", "winter_": "wintering in {}", "born_": "born in {}", "mate_": "with a {} mate"}
_RATES = {
    "brood": "mean brood per breeder",
    "dispersal": "resident juveniles' chance to disperse",
    "autumn_survival": "survival of the autumn journey",
    "spring_survival": "survival of the spring journey",
    "advance": "yearly chance of reaching the next stage",
    "to_migrant": "residents' yearly chance to become migrants",
    "to_resident": "migrants' yearly chance to become residents",
}


def year(value: Any) -> str:
    """A calendar year has no comma."""
    return str(value) if isinstance(value, int) and value < 10_000 else number(value)


def number(value: Any) -> str:
    """With every figure that was given. Text stands in for a value that the sweep varies."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"({', '.join(map(number, value))})"
    if isinstance(value, dict):
        return f"({', '.join(f'{key} = {number(each)}' for key, each in value.items())})"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.12g}".replace("e-0", "e-").replace("-", "−")
    return str(value)


def several(count: Any, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def scaled(slope: Any, scale: Any) -> Any:
    """A density slope as the run had it. Text stands in for a value that the sweep varies."""
    if scale == 1 or slope == 0:
        return slope
    return f"({number(slope)}/{number(scale)})" if str in (type(slope), type(scale)) else float(f"{slope / scale:.6g}")


def rate_name(name: str) -> str:
    return _RATES.get(name, name.replace("_", " "))


def by_label(tree: Any, leaf: Callable[[Any], str] = number) -> str:
    """A table of labels, branch by branch."""
    if not isinstance(tree, ByLabel):
        return leaf(tree)
    return "; ".join(
        f"{_label(label)}: " + ("[{}]" if isinstance(branch, ByLabel) else "{}").format(by_label(branch, leaf))
        for label, branch in tree.items()
    )


def by_class(tree: Any, leaf: Callable[[Any], str] | None = None) -> str:
    text = by_label(tree, leaf or _formula)
    return f"by class ({text})" if isinstance(tree, ByLabel) else text


def shares(stated: Shares, each: str) -> str:
    """`each` has a place for the name, and one for its share."""
    is_known = not any(isinstance(share, str) and share != REST for share in stated.values())
    rest = stated.as_numbers() if is_known else dict.fromkeys(stated, "1 less the others")
    return listed(
        each.format(name=name, share=number(rest[name] if share == REST else share)) for name, share in stated.items()
    )


def _formula(stated: float | Formula) -> str:
    if not isinstance(stated, Formula):
        return number(stated)
    slope, theta = stated.b, stated.theta
    sign, size = ("−", -slope) if isinstance(slope, float) and slope < 0 else ("", slope)
    crowding = f"{sign}{number(size)} N" if theta == 1 else f"{sign}({number(size)} N)^{number(theta)}"
    a = " + ".join([number(stated.a), *(f"{number(each)} × {name}" for name, each in (stated.effects or {}).items())])
    low, high = stated.bounds
    text = _FORMULAS[stated.form].format(
        a=f"({a})" if stated.effects and stated.form == "beverton-holt" else a,
        crowding=crowding,
        span=f"{number(low)} + ({number(high)} − {number(low)})" if low else number(high),
    )
    if isinstance(stated.weights, ByLabel):
        others = "" if "default" in stated.weights else "; otherwise: 0"
        text += f", where N weighted the animals by class [{by_label(stated.weights)}{others}]"
    elif stated.weights is not None:
        text += f", where N gave each animal a weight of {number(stated.weights)}"
    return text.replace("+ −", "− ").replace("− −", "+ ")


def _label(label: str) -> str:
    for prefix, words in _LABELS.items():
        if label.startswith(prefix):
            return words.format(label.removeprefix(prefix))
    return "otherwise" if label == "default" else label
