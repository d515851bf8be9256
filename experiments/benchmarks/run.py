"""The benchmark. Run it on a quiet machine. Words on the command line pick the measures whose names hold them."""

import os
import platform
import statistics
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import NamedTuple

import measures as m
from baselines import with_mesa, with_numpy

import abm


class Measure(NamedTuple):
    name: str
    unit: str
    read: Callable[[], float]
    limit: float | None = None
    readings: int = 7
    at_least: bool = False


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


ADULT_YEAR, REPLICATE_YEAR = "draws per adult-year", "draws per replicate-year"
MEASURES = [
    Measure("individuals", ADULT_YEAR, lambda: m.per_adult_year(m.case(20)), 5),
    Measure("individuals, scale 0.02", ADULT_YEAR, lambda: m.per_adult_year(m.case(500, 0.02)), 10),
    Measure("individuals, scale 100", ADULT_YEAR, lambda: m.per_adult_year(m.case(1, 100)), 10, readings=3),
    Measure("individuals, taylor-norris preset", ADULT_YEAR, lambda: m.per_adult_year(preset("taylor-norris", 100))),
    Measure("individuals, liu preset", ADULT_YEAR, lambda: m.per_adult_year(preset("liu", 500))),
    Measure("individuals, 128 loci over one", "times", many_loci_over_one, 3),
    Measure("baseline, NumPy", ADULT_YEAR, lambda: m.baseline_per_adult_year(with_numpy, 200)),
    Measure("baseline, plain Mesa", ADULT_YEAR, lambda: m.baseline_per_adult_year(with_mesa, 200), readings=1),
    Measure("counts", REPLICATE_YEAR, lambda: m.per_replicate_year(counts(2000)), 2000),
    *(
        Measure(
            f"counts, {name} preset",
            REPLICATE_YEAR,
            lambda name=name: m.per_replicate_year(preset(name, 2000).replace({"engine": "counts"})),
        )
        for name in ("taylor-norris", "liu")
    ),
    Measure("counts, scale 10,000 over scale 1", "times", large_over_small, 1.5),
    Measure("two workers over one, individuals", "times", lambda: m.speed_up(m.case(100)), 1.7, 5, at_least=True),
    Measure("two workers over one, counts", "times", lambda: m.speed_up(counts(5000)), 1.7, 5, at_least=True),
    Measure("memory at scale 100", "bytes per individual", lambda: m.bytes_per_individual(m.case(1, 100)), 48, 1),
    Measure("memory at ten times the replicates", "times", lambda: m.memory_growth(counts(3000)), 1.2, 1),
    Measure("command, --help", "s", lambda: m.command("--help"), 0.4),
    Measure("command, a small run", "s", lambda: m.command("run", "partial-migration"), 3),
    Measure("command, the first run ever", "s", lambda: m.command("run", "partial-migration", compiled=False), 30, 3),
    Measure("theory, one prediction", "ms", lambda: 1000 * m.prediction("griswold-breeding"), 50),
    Measure("theory, a 100 × 100 map", "s", lambda: m.outcome_map(100), 30, readings=1),
]


def warm_up():
    m.command("run", "partial-migration")
    m.prediction("griswold-breeding")
    for changes in ({}, {"engine": "counts"}, {"inheritance": {"kind": "polygenic"}, "start": {"size": 100}}):
        m.per_adult_year(m.case(1, 0.02, **changes))


def main(words):
    warm_up()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "mesa"))
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{libraries}. One draw takes {1e9 * m.one_draw():.2f} ns.\n")
    print("| Measure | Unit | Median | Range | Limit |\n| --- | --- | --- | --- | --- |")
    missed = False
    for measure in MEASURES:
        if words and not any(word in measure.name for word in words):
            continue
        if "memory" in measure.name and sys.platform != "linux":
            continue
        readings = [measure.read() for _ in range(measure.readings)]
        median, limit = statistics.median(readings), ""
        if measure.limit:
            met = median >= measure.limit if measure.at_least else median <= measure.limit
            limit = f"{'≥' if measure.at_least else '≤'} {measure.limit:,}{'' if met else ', MISSED'}"
            missed |= not met
        spread = f"{figure(min(readings))} to {figure(max(readings))}" if len(readings) > 1 else ""
        print(f"| {measure.name} | {measure.unit} | {figure(median)} | {spread} | {limit} |", flush=True)
    return int(missed)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
