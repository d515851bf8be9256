"""The whole paragraph: the software, the biology, the start, the stop rules and the sweep."""

from collections.abc import Iterator
from typing import Any

from abm._errors import listed
from abm._scenario.blueprint import migration_goes_by_sex
from abm._scenario.keys import with_key
from abm._scenario.scenario import Scenario
from abm._views.methods import biology, start
from abm._views.methods.biology import Data
from abm._views.methods.words import number, several

_MOST_LISTED = 12
_ENGINES = {
    "individuals": "We followed every individual in a stochastic simulation.",
    "counts": "We drew the number of animals in each class, which is the same random process as following individuals.",
    "deterministic": "We iterated the expected numbers in each class, without demographic chance.",
}


def methods_paragraph(scenario: Scenario, version: str, shortfall: str = "") -> str:
    """`shortfall` is a sentence on replicates that the scenario asks for and the run does not have."""
    variants = _variants(scenario)
    sentences = [f"We modelled partial migration with partial-migration-abm {version}."]
    for topic in (
        _engine,
        biology.life_cycle,
        biology.mating,
        biology.inheritance,
        biology.switching,
        biology.carry_over,
        biology.environment,
        start.as_stated,
        _length,
        _stop,
    ):
        said = [list(topic(data)) for data in variants]
        places = {each: place for variant in said for place, each in enumerate(variant)}
        for sentence in sorted(places, key=places.__getitem__):
            everywhere = all(sentence in variant for variant in said)
            sentences.append(sentence if everywhere else f"At some points, {sentence[0].lower()}{sentence[1:]}")
        if topic is start.as_stated:
            sentences.append(start.as_made(scenario.points))
    return " ".join([*sentences, *_sweep(scenario), shortfall]).strip()


def _variants(scenario: Scenario) -> list[Data]:
    """The tables of each point that differs in kind, with words in place of the numbers that the sweep varies."""
    values, variants, varied = scenario._swept_values(), {}, {}
    for key in set(scenario.swept_keys) - {"mating.sexes"}:
        taken = [each[key] for each in values]
        if _all_numbers(taken) and min(taken) < max(taken):
            varied[key] = f"{number(min(taken))} to {number(max(taken))}"
    for point, changes in zip(scenario.points, values, strict=True):
        kind = repr([value for key, value in changes.items() if key not in varied])
        if kind not in variants:
            variants[kind] = point._data
            for key, span in varied.items():
                variants[kind] = with_key(variants[kind], key, f"[{span}]")
    return list(variants.values())


def _engine(data: Data) -> Iterator[str]:
    yield _ENGINES[data["engine"]]
    yield "Each year ran through breeding, autumn migration, winter and spring migration."
    if data["engine"] != "deterministic":
        yield "Broods were Poisson, and each animal's survival was an independent draw."


def _length(data: Data) -> Iterator[str]:
    weather = any(biology.environment(data | {"environment": data["environment"] | {"changes": {}}}))
    years, record = "up to " * any(_stop(data)) + several(data["years"], "year"), data["record"]
    if data["engine"] == "deterministic" and not weather:
        yield f"The run lasted {years}."
    else:
        seed = f" from seed {data['seed']}" if "seed" in data else ""
        yield f"We ran {several(data['replicates'], 'independent replicate')} of {years}{seed}."
        yield "A replicate that died out counts as 0 in mean numbers, and is left out of mean shares and frequencies."
    if record["outcomes_only"]:
        yield "Only the last census, before breeding, was kept."
    else:
        often = "each year" if record["every"] == 1 else f"every {number(record['every'])} years"
        yield f"Animals were counted {often}, before breeding and on arrival in winter."


def _stop(data: Data) -> Iterator[str]:
    stop, rules = data["stop"], []
    if stop["lost"] != "never":
        noun = "allele" if data["inheritance"]["kind"] == "one-locus" else "strategy"
        which = {"resident": "the resident", "migrant": "the migratory", "either": "either"}[stop["lost"]]
        among = " among the females" * (noun == "strategy" and migration_goes_by_sex(data))
        rules.append(f"{which} {noun} was lost{among}")
    for side, words in (("above", "at least"), ("below", "at most")):
        for quantity, level in stop[side].items():
            name = {"residents": "number of residents", "migrants": "number of migrants"}.get(quantity, quantity)
            rules.append(f"the {name.replace('_', ' ')} was {words} {number(level)}")
    if rules:
        yield f"A replicate stopped at the first breeding census at which {listed(rules, 'or')}."
        yield "It then counted neither as surviving nor as extinct."


def _sweep(scenario: Scenario) -> Iterator[str]:
    parts = []
    for key, values in scenario._data["sweep"].items():
        if key == "points":
            parts.append(f"{several(len(values), 'listed combination')} of {listed(values[0])}")
        else:
            parts.append(f"{key} ({_span(values)})")
    if parts:
        crossed = ", in every combination" * (len(parts) > 1)
        yield f"We varied {listed(parts)}{crossed}, which made {several(len(scenario.points), 'point')}."


def _span(values: list[Any]) -> str:
    if len(values) <= _MOST_LISTED or not _all_numbers(values):
        return listed(map(number, values))
    return f"{len(values):,} values from {number(min(values))} to {number(max(values))}"


def _all_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
