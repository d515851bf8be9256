"""Settings that are each fine alone, and cannot be had together."""

import warnings

from abm._errors import ScenarioError, wrong
from abm._files.years import CALENDAR
from abm._settings.rates import is_always
from abm._settings.schema import MAX_COUNT, MAX_START, Mating, Settings

MAX_CHANGING_YEARS = 100_000


def check_numbers_together(settings: Settings) -> None:
    """The rules that tie one number to another. A sweep runs these at every point, so they must be quick.

    It tries all other rules only at each number's lowest and highest value.
    """
    start = settings.start
    animals = 0 if start.size == "equilibrium" else start.size
    check_start_fits(settings, settings.engine, animals + sum([each.count for each in start.add]))
    for name, change in settings.environment.changes.items():
        if change.until is not None and change.until <= change.year:
            remedy = f"the ramp must end after its first year, {change.year}."
            raise wrong(f"environment.changes.{name}.until", change.until, remedy)
        if change.last_year > MAX_CHANGING_YEARS:
            remedy = f"rates can change only until year {MAX_CHANGING_YEARS:,}. End it earlier."
            raise ScenarioError(f"environment.changes.{name}: {remedy}")
        if settings.years < change.year and change.year in CALENDAR:
            warnings.warn(
                f"environment.changes.{name}.year = {change.year} comes after the last year of the run. Years count "
                "from 0, not by the calendar.",
                stacklevel=1,
            )


def check_start_fits(settings: Settings, engine: str, animals: float) -> None:
    limit, size = getattr(settings.limits, engine, MAX_START), settings.start.size
    if animals > limit:
        remedy = 'raise limits.individuals, or use engine = "counts"'
        if engine == "deterministic":
            remedy = "check that some rate falls with density"
        elif engine == "counts":
            remedy = 'use engine = "deterministic"' if limit == MAX_COUNT else "raise limits.counts"
        fewer = "Lower the scale" if size == "equilibrium" else "Start with fewer"
        raise ScenarioError(
            f"start.size = {size!r}: the start, with start.add, has {round(animals):,} animals, and "
            f"the {engine} engine holds at most {limit:,}. {fewer}, or {remedy}."
        )


def needs_a_model(keyword: str) -> ScenarioError:
    return ScenarioError(
        f"extension.{keyword}: [extension] holds keywords for a model of your own, and none was given. Name its class, "
        "as in abm.simulate(scenario, model=Mine) or --model mine.py:Mine, or remove the table."
    )


def check_sexes(mating: Mating) -> None:
    if mating.sexes == 1 and mating != Mating():
        raise wrong("mating.sexes", 1, "male_share and migration by sex need mating.sexes = 2.")


def check_the_rest(settings: Settings) -> None:
    kind, engine, stop = settings.inheritance.kind, settings.engine, settings.stop
    if not 1e-30 <= settings.scale <= 1e30:
        raise wrong("scale", settings.scale, "give a number from 1e-30 to 1e30.")
    if kind == "polygenic" and engine == "counts":
        raise wrong(
            "engine",
            engine,
            "with polygenic inheritance nearly every animal has its own genotype, so there are no classes to "
            'count. Use "individuals" or "deterministic".',
        )
    if settings.record.individuals and engine != "individuals":
        raise wrong("record.individuals", True, f'the {engine} engine has no individuals. Set engine = "individuals".')
    for side, level in (("above", stop.above.allele_frequency), ("below", stop.below.allele_frequency)):
        if kind == "maternal" and level is not None:
            raise wrong(
                f"stop.{side}.allele_frequency", level, "maternal inheritance has no alleles. Use migrant_share."
            )
    if kind == "polygenic" and stop.lost != "never":
        raise wrong("stop.lost", stop.lost, "with many loci, stop on migrant_share instead.")
    if not all(is_always(rate, 0) for _, rate in settings.switching):
        general = settings.parameters.general()
        if not {general.migrant.breeding, general.migrant.wintering} & set(general.year_round):
            raise ScenarioError(
                "switching: migrants never visit a patch of parameters.year_round, so nobody can switch."
            )
