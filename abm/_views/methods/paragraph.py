"""The whole paragraph: the software, the biology, the start, the stop rules and the sweep."""

from collections.abc import Collection, Iterator
from typing import Any

from abm._errors import listed
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._settings.checked import plain
from abm._settings.keys import place_of, setter
from abm._settings.schema import Settings
from abm._views.methods import biology, decision, environment, start
from abm._views.methods.words import number, several
from abm._views.table import in_mid_sentence

_MOST_LISTED = 12
_ENGINES = {
    "individuals": "We followed every individual in a stochastic simulation.",
    "counts": "We drew the number of animals in each class, which is the same random process as following individuals.",
    "deterministic": "We iterated the expected numbers in each class, without demographic chance.",
}


def methods_paragraph(
    experiment: Experiment, version: str, shortfall: str = "", fingerprint: str = "", left_out: Collection[int] = ()
) -> str:
    """`shortfall` is a sentence on replicates that the scenario asks for and the run does not have.

    `fingerprint` is that of a user's own class. The points that are `left_out` had no start.
    """
    whole, experiment = experiment, experiment.without_alternatives()
    variants = _variants(experiment)
    ran = [point for at, point in enumerate(experiment.points) if at * len(whole.names) not in left_out]
    sentences = [f"We modelled partial migration with partial-migration-abm {version}."]
    if name := experiment.stated.extended_by:
        swept = [key.split(".")[1] for key in experiment.swept_keys if key.startswith("extension.")]
        fixed = {} if "extension" in experiment.swept_keys else plain(experiment.stated.extension)
        keywords = [f"{key} = {number(value)}" for key, value in fixed.items() if key not in swept]
        sentences += [
            f"We extended the model with our own Python class, {name} (fingerprint {fingerprint})"
            f"{f', with {listed(keywords)}' if keywords else ''}. [Say here what the class does.]",
            "The rules and the start that follow are those of the plain model, on which the class acted.",
        ]
    for topic in (
        _engine,
        biology.life_cycle,
        biology.mating,
        biology.inheritance,
        biology.switching,
        biology.carry_over,
        environment.covariates,
        environment.changes,
        environment.weather,
        start.as_stated,
        _length,
        _stop,
    ):
        said = [list(topic(settings)) for settings in variants]
        places = {each: place for variant in said for place, each in enumerate(variant)}
        for sentence in sorted(places, key=places.__getitem__):
            everywhere = all(sentence in variant for variant in said)
            sentences.append(sentence if everywhere else f"At some points, {in_mid_sentence(sentence)}")
        if topic is start.as_stated:
            sentences.append(start.as_made(ran))
    sentences += [*decision.uncertain(whole), *_sweep(experiment)]
    if without := len(experiment.points) - len(ran):
        sentences.append(f"We left out {without:,} of them, at which the stated start did not exist.")
    sentences += [*decision.alternatives(whole), *decision.risk(whole)]
    return " ".join([*sentences, shortfall]).strip()


def _variants(experiment: Experiment) -> list[Point]:
    """The settings of each point that differs in kind, with words in place of the numbers that the sweep varies."""
    values, variants, varied = experiment.swept_values, {}, {}
    scales = {point.scale for point in experiment.points}
    for key in (key for key in experiment.swept_keys if not key.endswith(("mating.sexes", "first_year"))):
        taken = [each[key] for each in values]
        if _all_numbers(taken) and min(taken) < max(taken):
            varied[key] = f"{number(min(taken))} to {number(max(taken))}"
    for point, changes in zip(experiment.points, values, strict=True):
        kind = repr([value for key, value in changes.items() if key not in varied])
        if kind not in variants:
            places = {place: f"[{span}]" for key, span in varied.items() if (place := place_of(point, key))}
            variants[kind] = setter(point, [*places])([*places.values()])
            if point.equilibrium_size:  # the scale then follows from the other numbers
                low, high = (number(float(f"{end(scales):.6g}")) for end in (min, max))
                variants[kind] = variants[kind].changed(scale=point.scale if low == high else f"[{low} to {high}]")
    return list(variants.values())


def _engine(settings: Settings) -> Iterator[str]:
    yield _ENGINES[settings.engine]
    yield "Each year ran through breeding, autumn migration, winter and spring migration."
    if settings.engine != "deterministic":
        yield f"Broods were {biology.broods(settings)}, and each animal's survival was an independent draw."


def _length(settings: Point) -> Iterator[str]:
    weather = any(environment.weather(settings))
    years, record = "up to " * any(_stop(settings)) + several(settings.years, "year"), settings.record
    if settings.engine == "deterministic" and not (weather or settings.uncertain or settings.is_paired):
        yield f"The run lasted {years}."
    else:
        seed = f" from seed {settings.seed}" if settings.seed is not None else ""
        yield f"We ran {several(settings.replicates, 'independent replicate')} of {years}{seed}."
        yield "A replicate that died out counts as 0 in mean numbers, and is left out of mean shares and frequencies."
    if record.outcomes_only:
        yield "Only the last census, before breeding, was kept."
    else:
        often = "each year" if record.every == 1 else f"every {number(record.every)} years"
        yield f"Animals were counted {often}, before breeding and on arrival in winter."
    yield f"Both strategies counted as visible while each was at least {number(record.f_min)} of the breeding census."


def _stop(settings: Settings) -> Iterator[str]:
    stop, rules = settings.stop, []
    if stop.lost != "never":
        noun = "allele" if settings.inheritance.kind == "one-locus" else "strategy"
        which = {"resident": "the resident", "migrant": "the migratory", "either": "either"}[stop.lost]
        among = " among the females" * settings.female_lines
        rules.append(f"{which} {noun} was lost{among}")
    for side, words in (("above", "at least"), ("below", "at most")):
        for quantity, level in getattr(stop, side).entries().items():
            name = {"residents": "number of residents", "migrants": "number of migrants"}.get(quantity, quantity)
            rules.append(f"the {name.replace('_', ' ')} was {words} {number(level)}")
    if rules:
        yield f"A replicate stopped at the first breeding census at which {listed(rules, 'or')}."
        yield "It then counted neither as surviving nor as extinct."


def _sweep(experiment: Experiment) -> Iterator[str]:
    parts = []
    for key, values in experiment.sweep.items():
        if key == "points":
            parts.append(f"{several(len(values), 'listed combination')} of {listed(values[0])}")
        else:
            parts.append(f"{key} ({_span(values)})")
    if parts:
        crossed = ", in every combination" * (len(parts) > 1)
        yield f"We varied {listed(parts)}{crossed}, which made {several(len(experiment.points), 'point')}."


def _span(values: list[Any]) -> str:
    if len(values) <= _MOST_LISTED or not _all_numbers(values):
        return listed(map(number, values))
    return f"{len(values):,} values from {number(min(values))} to {number(max(values))}"


def _all_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
