"""The benchmark. Run it on a quiet machine. Words on the command line pick the measures whose names hold them."""

import argparse
import os
import platform
import statistics
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import measures as m
from baselines import with_mesa, with_numpy
from beside import answer, ask, has_commit, side_by_side

import abm

RELEASE = "85f6049"
CANNOT = "cannot"


class Measure(NamedTuple):
    name: str
    unit: str
    read: Callable[[], float]
    limit: float | None = None
    readings: int = 7
    at_least: bool = False
    of_the_release: tuple[float, float] | None = None  # the most that it must be of the release's, and the aim


def as_fast(must, aim):
    return {"of_the_release": (1 / must, 1 / aim)}


def preset(name, replicates):
    return abm.load_scenario(name, {"replicates": replicates, "seed": 1})


def counts(replicates, **changes):
    return m.case(replicates, engine="counts", **changes)


def large_over_small():
    large, small = (counts(1000, scale=scale, start={}) for scale in (10_000, 1))
    return m.per_replicate_year(large) / m.per_replicate_year(small)


def many_loci_over_one():
    polygenic = m.case(8, inheritance={"kind": "polygenic", "loci": 128}, start={"size": 10_000})
    return m.per_adult_year(polygenic) / m.per_adult_year(m.case(8))


def small_songbird():
    return abm.load_scenario("songbird", {"equilibrium_size": 150, "start": {}, "environment.noise.brood.sd": 0.2})


def own(measure, name, replicates, scale=1):
    """Imported only now, since an earlier commit may not have what these classes use."""
    import own_models

    model = getattr(own_models, name)
    # To compile its seasons, and start the other process.
    abm.simulate(m.case(8, 0.02, years=50), workers=2, model=model)
    return measure(m.case(replicates, scale), model=model)


ADULT_YEAR, REPLICATE_YEAR = "draws per adult-year", "draws per replicate-year"
WEATHER = {"environment.noise.brood.sd": 0.2, "environment.noise.brood.autocorrelation": 0.5}
SPECIES = ("elk", "sea-trout", "seabird")
MEASURES = [
    Measure("individuals", ADULT_YEAR, lambda: m.per_adult_year(m.case(20)), 5, **as_fast(1.2, 1.9)),
    Measure("individuals, scale 0.02", ADULT_YEAR, lambda: m.per_adult_year(m.case(500, 0.02)), 10, **as_fast(1.3, 2)),
    Measure("individuals, 50 animals", ADULT_YEAR, lambda: m.per_adult_year(m.case(2000, 0.002)), **as_fast(1.5, 3)),
    Measure("individuals, scale 0.02 with weather", ADULT_YEAR, lambda: m.per_adult_year(m.case(500, 0.02, **WEATHER))),
    Measure("individuals, scale 100", ADULT_YEAR, lambda: m.per_adult_year(m.case(1, 100)), 10, readings=3),
    Measure("individuals, taylor-norris preset", ADULT_YEAR, lambda: m.per_adult_year(preset("taylor-norris", 100))),
    Measure("individuals, liu preset", ADULT_YEAR, lambda: m.per_adult_year(preset("liu", 500))),
    *(
        Measure(f"individuals, {name} preset", ADULT_YEAR, lambda name=name: m.per_adult_year(preset(name, 10)))
        for name in SPECIES
    ),
    Measure("individuals, 128 loci over one", "times", many_loci_over_one, 3),
    Measure("baseline, NumPy", ADULT_YEAR, lambda: m.baseline_per_adult_year(with_numpy, 200)),
    Measure("baseline, plain Mesa", ADULT_YEAR, lambda: m.baseline_per_adult_year(with_mesa, 200), readings=1),
    Measure("own model, traits, parents and shifts", ADULT_YEAR, lambda: own(m.per_adult_year, "Conditioned", 4), 40),
    Measure("own model, the same at scale 0.02", ADULT_YEAR, lambda: own(m.per_adult_year, "Conditioned", 20, 0.02)),
    Measure("own model, only observe", ADULT_YEAR, lambda: own(m.per_adult_year, "Observed", 10), 12),
    Measure("own model, a cull through agents", ADULT_YEAR, lambda: own(m.per_adult_year, "Hunted", 1), 800, 3),
    Measure("own model, two workers over one", "times", lambda: own(m.speed_up, "Conditioned", 24), 1.7, 3, True),
    Measure("counts", REPLICATE_YEAR, lambda: m.per_replicate_year(counts(2000)), 2000, **as_fast(1.5, 2.2)),
    Measure("counts, with weather", REPLICATE_YEAR, lambda: m.per_replicate_year(counts(2000, **WEATHER))),
    Measure("counts, 100 replicates", REPLICATE_YEAR, lambda: m.per_replicate_year(counts(100)), 2000),
    *(
        Measure(
            f"counts, {name} preset",
            REPLICATE_YEAR,
            lambda name=name: m.per_replicate_year(preset(name, 2000).replace({"engine": "counts"})),
        )
        for name in ("taylor-norris", "liu")
    ),
    *(
        Measure(
            f"counts, {name} preset",
            REPLICATE_YEAR,
            lambda name=name: m.per_replicate_year(preset(name, 300).replace({"engine": "counts"})),
        )
        for name in SPECIES
    ),
    Measure("counts, scale 10,000 over scale 1", "times", large_over_small, 1.5),
    Measure("two workers over one, individuals", "times", lambda: m.speed_up(m.case(100)), 1.7, 5, at_least=True),
    Measure("two workers over one, counts", "times", lambda: m.speed_up(counts(5000)), 1.7, 5, at_least=True),
    Measure(
        "memory at scale 100",
        "bytes per individual",
        lambda: m.bytes_per_individual(m.case(1, 100)),
        48,
        1,
        of_the_release=(1.1, 1.0),
    ),
    Measure("memory at ten times the replicates", "times", lambda: m.memory_growth(counts(3000)), 1.2, 1),
    Measure("memory of the comparison, at ten times the replicates", "times", m.comparison_growth, 1.2, 1),
    Measure("five uncertain rates", "times", lambda: m.cost_of_drawing(counts(10_000), m.CASE_RATES), 2, 3),
    Measure("five uncertain rates, a deer herd", "times", lambda: m.cost_of_drawing(m.deer(), m.DEER_RATES), 2, 3),
    Measure(
        "five uncertain values, with the start and the dominance",
        "times",
        lambda: m.cost_of_drawing(counts(10_000), [*m.CASE_RATES[:3], "start.size", "inheritance.h"]),
        2,
        3,
    ),
    Measure(
        "five uncertain rates, memory at ten times the replicates",
        "times",
        lambda: m.memory_growth(m.unsure_of(counts(3000), m.CASE_RATES)),
        1.2,
        1,
    ),
    Measure("command, --help", "s", lambda: m.command("--help"), 0.4),
    Measure("command, a small run", "s", lambda: m.command("run", "partial-migration"), 3),
    Measure(
        "command, the first run ever",
        "s",
        lambda: m.command("run", "partial-migration", compiled=False),
        30,
        3,
        of_the_release=(0.7, 0.4),
    ),
    Measure("checking a sweep of 100,000 points", "s", lambda: m.checking(1000, 100), 5, readings=3),
    Measure("theory, one prediction", "ms", lambda: 1000 * m.prediction("griswold-breeding"), 50),
    Measure("theory, the sensitivities of a deer herd", "s", m.deer_sensitivity, 2),
    Measure("theory, a 100 × 100 map", "s", lambda: m.outcome_map(100), 30, readings=1),
    Measure("coexistence, a sweep to its figure", "s", lambda: m.run_to_its_figure(m.size_and_dominance())[0], 60, 3),
    Measure("coexistence, that sweep's folder", "MB", lambda: m.run_to_its_figure(m.size_and_dominance())[1], 5, 1),
    Measure(
        "coexistence, a loss after 10⁸ years", "s", lambda: m.time_to_loss(m.size_and_dominance().points[9]), 20, 3
    ),
    Measure("coexistence, two sexes and weather", "s", lambda: m.time_to_loss(small_songbird()), 20, 3),
]


def warm_up():
    m.command("run", "partial-migration")
    m.prediction("griswold-breeding")
    abm.persistence(m.case(1, 0.001, start={}))
    for changes in ({}, {"engine": "counts"}, {"inheritance": {"kind": "polygenic"}, "start": {"size": 100}}):
        m.per_adult_year(m.case(1, 0.02, **changes))


def chosen(words):
    measures = [measure for measure in MEASURES if not words or any(word in measure.name for word in words)]
    return [measure for measure in measures if "memory" not in measure.name or sys.platform == "linux"]


def describe_the_machine():
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "mesa"))
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{libraries}. One draw takes {1e9 * m.one_draw():.2f} ns.\n")


def against(commit, measures, pairs):
    """The two take turns, and each goes first as often as the other, since a machine's speed wanders."""
    print_row("Measure", "Unit", commit, "Now", "Now over then", "Middle half", "Must", "Aim", is_head=True)
    missed = False
    with side_by_side(commit, __file__, "--serve") as both:
        for process in both:
            answer(process)  # it has warmed up
        for measure in measures:
            if not (readings := in_turn(both, measure, pairs or 2 * measure.readings)):
                print_row(measure.name, measure.unit, "cannot run it", *[""] * 5)
                continue
            ratios = [now / before for before, now in zip(*readings, strict=True)]
            (low, ratio, high), goals = statistics.quantiles(ratios, method="inclusive"), ["", ""]
            if measure.of_the_release and commit == RELEASE:
                goals = [f"≤ {most:.2f}{'' if ratio <= most else ', MISSED'}" for most in measure.of_the_release]
                missed |= ratio > measure.of_the_release[0]
            medians = (figure(statistics.median(each)) for each in readings)
            print_row(measure.name, measure.unit, *medians, f"{ratio:.2f}", f"{low:.2f} to {high:.2f}", *goals)
    return int(missed)


def in_turn(both, measure, pairs):
    """The readings of each, or None if the earlier commit lacks what is measured."""
    readings = {process: [] for process in both}
    for turn in range(pairs):
        for process in both[:: (-1) ** turn]:
            ask(process, MEASURES.index(measure))
            if (reading := answer(process)) == CANNOT:
                return None if process is both[0] else sys.exit(f"The working tree failed at {measure.name!r}.")
            readings[process].append(float(reading))
    return list(readings.values())


def serve():
    warm_up()
    print("ready", flush=True)
    for line in sys.stdin:
        try:
            print(MEASURES[int(line)].read(), flush=True)
        except Exception as error:
            print(f"{Path(abm.__file__).parent}: {error!r}"[:300], file=sys.stderr)
            print(CANNOT, flush=True)


def print_row(*cells, is_head=False):
    print("| " + " | ".join(cells) + " |" + ("\n" + "| --- " * len(cells) + "|") * is_head, flush=True)


def main(measures):
    warm_up()
    print_row("Measure", "Unit", "Median", "Range", "Limit", is_head=True)
    missed = False
    for measure in measures:
        readings = [measure.read() for _ in range(measure.readings)]
        median, limit = statistics.median(readings), ""
        if measure.limit:
            met = median >= measure.limit if measure.at_least else median <= measure.limit
            limit = f"{'≥' if measure.at_least else '≤'} {measure.limit:,}{'' if met else ', MISSED'}"
            missed |= not met
        spread = f"{figure(min(readings))} to {figure(max(readings))}" if len(readings) > 1 else ""
        print_row(measure.name, measure.unit, figure(median), spread, limit)
    if with_goals := [measure for measure in measures if measure.of_the_release]:
        print()
        if not has_commit(RELEASE):
            print(f"This copy lacks the history back to {RELEASE}, so it is not timed against that release.")
        else:
            missed |= against(RELEASE, with_goals, None)
    return int(missed)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        sys.exit(serve())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--against", metavar="COMMIT", help="time that commit and the working tree in turn")
    parser.add_argument("--pairs", type=int, help="with --against: how many readings of each, from 2 up")
    given = parser.parse_args()
    describe_the_machine()
    sys.exit(against(given.against, chosen(given.words), given.pairs) if given.against else main(chosen(given.words)))
