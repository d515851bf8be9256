"""Which keys of a scenario get a slider, and the values that each can take."""

import inspect
import math
from bisect import bisect
from collections.abc import Iterator
from typing import Any, NamedTuple

from abm._engines.individuals.model import MigrationModel
from abm._errors import InputError
from abm._scenario.scenario import Scenario, as_experiment
from abm._scenario.uncertain import overlap
from abm._settings.labels import branches
from abm._settings.rates import Formula
from abm._settings.schema import frequency_key
from abm._views.methods.words import number
from abm._views.names import key_label

_CHANCE = (0.0, 1.0)
_SCALES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)

Value = float | str  # a frequency at the start may be "equilibrium"
Span = tuple[float, float] | None  # lowest and highest; None means from 0 to three times the scenario's own

_RANGES: dict[str, dict[str, Span]] = {
    "taylor-norris": {"S": _CHANCE, "b_M": None, "b_R": None, "d": _CHANCE, "delta": None},
    "griswold": {"s_M": _CHANCE, "b_M": None, "b_M_prime": None, "d_M": _CHANCE, "d_M_prime": None},
    "liu": {"migrant.d": (-0.003, 0), "resident.d": (-0.003, 0), "migrant.c.0": (-2, 2), "resident.c.0": (-2, 2)},
}
_INHERITANCE = {"one-locus": ("x", "h"), "maternal": ("p", "q"), "polygenic": ("heritability",)}


class Slider(NamedTuple):
    key: str
    own: Value  # the scenario's
    others: list[float]

    @property
    def values(self) -> list[Value]:
        """Its own is among them, however odd."""
        return [self.own, *self.others] if isinstance(self.own, str) else [*sorted({self.own, *self.others})]

    @property
    def labels(self) -> list[str]:
        return [f"{key_label(self.key)} = {each if isinstance(each, str) else number(each)}" for each in self.values]


def sliders_for(scenario: Scenario, model: type[MigrationModel] = MigrationModel) -> list[Slider]:
    kind = scenario["inheritance.kind"]
    rates = _RANGES.get(scenario.model) or _custom_ranges(scenario)
    ranges = {f"parameters.{name}": span for name, span in rates.items()}
    stated = as_experiment(scenario).stated
    chances = getattr(stated.inheritance, "chances", None)
    names = _INHERITANCE[kind] if chances is None else [".".join(path) for path, _ in branches(chances, "chances")]
    ranges |= {f"inheritance.{name}": _CHANCE for name in names}
    ranges[f"start.{frequency_key(kind)}"] = _CHANCE
    sliders = [
        *_of_own_model(_defaults_of(model) | scenario["extension"]),
        *(
            Slider(key, scenario[key], _round_numbers(span or (0, 3 * scenario[key] or 1e-4)))
            for key, span in ranges.items()
        ),
        Slider("scale", scenario.scale, [_rounded(scenario.scale * by) for by in _SCALES]),
    ]
    sliders = [each for each in sliders if not _is_drawn(each.key, scenario)]
    if stated.mating.brood_sizes and stated.mating.brood_sizes.most:
        return [_as_far_as_allowed(each, scenario) for each in sliders]
    return sliders


def _is_drawn(key: str, scenario: Scenario) -> bool:
    return any(overlap(key, each) for each in as_experiment(scenario).stated.uncertain)


def _as_far_as_allowed(slider: Slider, scenario: Scenario) -> Slider:
    """A mean brood must stay below the largest."""

    def is_refused(value: float) -> bool:
        try:
            scenario.replace({slider.key: value})
        except InputError:
            return True
        return False

    if not slider.key.startswith("parameters.brood"):
        return slider
    return slider._replace(others=slider.others[: bisect(slider.others, False, key=is_refused)])


def _defaults_of(model: type[MigrationModel]) -> dict[str, Any]:
    """Of the keywords that reach a user's class or its parents."""
    defaults, spoken_for = dict[str, Any](), {"rng", "replicate"}
    for constructor in (vars(each)["__init__"] for each in model.__mro__ if "__init__" in vars(each)):
        parameters = list(inspect.signature(constructor).parameters.values())[1:]
        defaults |= {each.name: each.default for each in parameters if each.name not in spoken_for}
        if not any(each.kind == each.VAR_KEYWORD for each in parameters):
            break
        # A constructor that names a parent's keyword may give it a value of its own, which no signature shows.
        for constant in inspect.unwrap(constructor).__code__.co_consts:
            spoken_for |= set(constant if isinstance(constant, tuple) else [constant])
        spoken_for |= {each.name for each in parameters}
    return defaults


def _of_own_model(keywords: dict[str, Any]) -> Iterator[Slider]:
    """Only the class knows their ranges. So they reach three times as far from 0, and a fraction stays one."""
    for name, value in keywords.items():
        if type(value) in (int, float) and math.isfinite(value):
            far = 1 if 0 <= value < 1 and type(value) is float else 3 * value or 10
            others = _round_numbers((min(far, 0), max(far, 0)))
            yield Slider(f"extension.{name}", value, [*map(round, others)] if type(value) is int else others)


def moved(scenario: Scenario, values: dict[str, Value]) -> dict[str, Value]:
    """The keys to set, for sliders at these values."""
    changes = dict(values)
    if values and scenario["equilibrium_size"] and not _is_drawn("scale", scenario):
        changes.setdefault("scale", scenario.scale)  # or the habitat would change to make up for each slider
    if "scale" in values and scenario["start.size"] != "equilibrium" and not _is_drawn("start.size", scenario):
        # A start follows the habitat's size, or it would soon be overcrowded.
        changes["start.size"] = round(scenario["start.size"] * float(values["scale"]) / scenario.scale)
    return changes


def _custom_ranges(scenario: Scenario) -> dict[str, Span]:
    """Of each main rate, the first number and the middle one: most often the residents' and the migrants'."""
    chosen = []
    for rate in ("spring_survival", "brood", "winter_survival"):
        found = list(_at_low_density(scenario, rate))
        chosen += [found[0], found[len(found) // 2]]
    return dict(chosen)


def _at_low_density(scenario: Scenario, rate: str) -> Iterator[tuple[str, Span]]:
    for path, leaf in branches(getattr(as_experiment(scenario).stated.parameters, rate), rate):
        if isinstance(leaf, Formula) and leaf.form in ("logistic", "exponential"):
            yield ".".join([*path, "a"]), (math.floor(leaf.a) - 2, math.ceil(leaf.a) + 2)
        else:
            yield ".".join([*path, *["a"] * isinstance(leaf, Formula)]), None if rate == "brood" else _CHANCE


def _round_numbers(span: tuple[float, float]) -> list[float]:
    """Up to a hundred."""
    low, high = span
    decade = 10 ** math.floor(math.log10((high - low) / 100))
    step = next(by * decade for by in (1, 2, 5, 10) if (high - low) / (by * decade) < 101)
    return [_rounded(k * step) for k in range(round(low / step), round(high / step) + 1)]


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")
