"""Numbers, lists and rates as they stand in a sentence."""

from typing import Any

from abm._settings.rates import ByLabel, Formula, Rate

_FORMULAS = {
    "linear": "{a} − {crowding}",
    "exponential": "exp({a} + {crowding})",
    "logistic": "1/(1 + exp(−({a} + {crowding})))",
    "beverton-holt": "{a}/(1 + {crowding})",
}
_RATES = {
    "brood": "mean brood per breeder",
    "dispersal": "resident juveniles' chance to disperse",
    "autumn_survival": "survival of the autumn journey",
    "spring_survival": "survival of the spring journey",
    "advance": "yearly chance of reaching the next stage",
    "to_migrant": "residents' yearly chance to become migrants",
    "to_resident": "migrants' yearly chance to become residents",
}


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


def rate_name(name: str) -> str:
    return _RATES.get(name, name.replace("_", " "))


def rate(tree: Rate) -> str:
    """A rate tree, branch by branch."""
    if isinstance(tree, ByLabel):
        return "; ".join(f"{_label(label)}: {_branch(branch)}" for label, branch in tree.items())
    if not isinstance(tree, Formula):
        return number(tree)
    slope, theta = tree.b, tree.theta
    sign, size = ("−", -slope) if isinstance(slope, float) and slope < 0 else ("", slope)
    crowding = f"{sign}{number(size)} N" if theta == 1 else f"{sign}({number(size)} N)^{number(theta)}"
    text = _FORMULAS[tree.form].format(a=number(tree.a), crowding=crowding)
    return text.replace("+ −", "− ").replace("− −", "+ ")


def _branch(tree: Rate) -> str:
    return f"[{rate(tree)}]" if isinstance(tree, ByLabel) else rate(tree)


def _label(label: str) -> str:
    for prefix, words in (("summer_", "summering in {}"), ("winter_", "wintering in {}"), ("mate_", "with a {} mate")):
        if label.startswith(prefix):
            return words.format(label.removeprefix(prefix))
    return "otherwise" if label == "default" else label
