"""Which keys of a scenario get a slider, and the values that each can take."""

import inspect
import math
from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

from abm._errors import InputError
from abm._scenario.scenario import Scenario, as_experiment
from abm._settings.labels import branches
from abm._settings.rates import Formula
from abm._settings.schema import frequency_key
from abm._views.names import key_label

_CHANCE = (0.0, 1.0)
_SCALES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)

Span = tuple[float, float] | None  # lowest and highest; None means from 0 to three times the scenario's own

_RANGES: dict[str, dict[str, Span]] = {
    "taylor-norris": {"S": _CHANCE, "b_M": None, "b_R": None, "d": _CHANCE, "delta": None},
    "griswold": {"s_M": _CHANCE, "b_M": None, "b_M_prime": None, "d_M": _CHANCE, "d_M_prime": None},
    "liu": {"migrant.d": (-0.003, 0), "resident.d": (-0.003, 0), "migrant.c.0": (-2, 2), "resident.c.0": (-2, 2)},
}
_INHERITANCE = {"one-locus": ("x", "h"), "maternal": ("p", "q"), "polygenic": ("heritability",)}


class Slider(NamedTuple):
    key: str
    values: list[float]  # the scenario's own is among them, however odd

    @property
    def label(self) -> str:
        return key_label(self.key)


def sliders_for(scenario: Scenario) -> list[Slider]:
    kind = scenario["inheritance.kind"]
    rates = _RANGES.get(scenario.model) or _custom_ranges(scenario)
    ranges = {f"parameters.{name}": span for name, span in rates.items()}
    stated = as_experiment(scenario).stated
    chances = getattr(stated.inheritance, "chances", None)
    names = _INHERITANCE[kind] if chances is None else [".".join(path) for path, _ in branches(chances, "chances")]
    ranges |= {f"inheritance.{name}": _CHANCE for name in names}
    ranges[f"start.{frequency_key(kind)}"] = _CHANCE
    sliders = [*_of_own_model(scenario), *(Slider(key, _values(scenario[key], span)) for key, span in ranges.items())]
    if stated.mating.brood_sizes and stated.mating.brood_sizes.most:
        sliders = [_as_far_as_allowed(each, scenario) for each in sliders]
    return [*sliders, Slider("scale", sorted({scenario.scale, *(_rounded(scenario.scale * by) for by in _SCALES)}))]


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
    return slider._replace(values=slider.values[: bisect(slider.values, False, key=is_refused)])


def with_defaults(scenario: Scenario, model: type) -> Scenario:
    """With the numbers that a user's class takes by default in [extension], so that they get sliders too."""
    parameters = list(inspect.signature(model.__init__).parameters.values())[2:]  # type: ignore[misc]
    numbers = {p.name: p.default for p in parameters if type(p.default) in (int, float) and math.isfinite(p.default)}
    defaults = {name: value for name, value in numbers.items() if name not in ("rng", "replicate")}
    return scenario.replace({"extension": defaults | scenario["extension"]})


def _of_own_model(scenario: Scenario) -> Iterator[Slider]:
    """Only the class knows their ranges. So they reach three times as far from 0, and a fraction stays one."""
    for name, value in scenario["extension"].items():
        if type(value) in (int, float):
            far = 1 if 0 <= value < 1 and type(value) is float else 3 * value or 10
            values = _values(value, (min(far, 0), max(far, 0)))
            yield Slider(f"extension.{name}", sorted({round(v) for v in values}) if type(value) is int else values)


def moved(scenario: Scenario, values: dict[str, float]) -> Scenario:
    """The scenario with the sliders' values. A start follows the habitat's size, or it would soon be overcrowded."""
    changes = {"scale": scenario.scale} | values
    if scenario["start.size"] != "equilibrium":
        changes["start.size"] = round(scenario["start.size"] * values.get("scale", scenario.scale) / scenario.scale)
    return scenario.replace(changes)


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


def _values(own: float, span: Span) -> list[float]:
    """Up to a hundred round numbers."""
    low, high = span or (0, 3 * own or 1e-4)
    decade = 10 ** math.floor(math.log10((high - low) / 100))
    step = next(by * decade for by in (1, 2, 5, 10) if (high - low) / (by * decade) < 101)
    return sorted({own, *(_rounded(k * step) for k in range(round(low / step), round(high / step) + 1))})


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")
