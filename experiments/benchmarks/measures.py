"""What the benchmark measures. Each function gives one reading."""

import os
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path
from time import perf_counter

import numpy as np

import abm

CASE = {"model": "griswold", "years": 200, "seed": 1, "start": {"size": 10_000, "allele_frequency": 0.5}}
_SEEDS = count(1)


def case(replicates, scale=1, **changes):
    sized = {"replicates": replicates, "scale": scale, "start.size": round(10_000 * scale)}
    return abm.Scenario.from_dict(CASE).replace(sized | changes)


def timed(function, *arguments, **keywords):
    start = perf_counter()
    result = function(*arguments, **keywords)
    return perf_counter() - start, result


def one_draw():
    """The yardstick: the seconds that NumPy takes for one uniform double."""
    rng, doubles = np.random.default_rng(1), np.empty(20_000)
    return np.median([timed(rng.random, out=doubles)[0] for _ in range(500)]) / len(doubles)


def in_draws(function, *arguments, **keywords):
    """The yardstick is taken just before and just after, since a machine's speed wanders."""
    before = one_draw()
    seconds, result = timed(function, *arguments, **keywords)
    return seconds / ((before + one_draw()) / 2), result


def per_adult_year(scenario, **keywords):
    draws, results = in_draws(abm.simulate, scenario, workers=1, **keywords)
    return draws / results.read(season="breeding", columns=["total"])["total"].sum()


def baseline_per_adult_year(baseline, years):
    draws, totals = in_draws(baseline, CASE["start"]["size"], years, seed=1)
    return draws / sum(totals)


def per_replicate_year(scenario):
    return in_draws(abm.simulate, scenario, workers=1)[0] / (scenario.replicates * scenario.years)


def speed_up(scenario, **keywords):
    one, two = (timed(abm.simulate, scenario, workers=workers, **keywords)[0] for workers in (1, 2))
    return one / two


def memory(scenario, to_disk=False):
    """The idle and the peak bytes of a new process that runs the scenario, and its largest census."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.toml"
        file.write_text(scenario.to_toml(), encoding="utf-8")
        arguments = [file, Path(folder) / "results"] if to_disk else [file]
        child = [sys.executable, Path(__file__).with_name("memory.py"), *arguments]
        return map(float, subprocess.run(child, capture_output=True, text=True, check=True).stdout.split())


def bytes_per_individual(scenario):
    idle, peak, animals = memory(scenario)
    return (peak - idle) / animals


def memory_growth(scenario):
    more = scenario.replace({"replicates": 10 * scenario.replicates})
    (_, few, _), (_, many, _) = (memory(each, to_disk=True) for each in (scenario, more))
    return many / few


def comparison_growth():
    """The peak of a new process that opens a folder and compares it, for 1,000,000 replicates over 100,000."""
    peaks = []
    for replicates in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            abm.simulate(case(replicates, engine="counts", years=5, record={"outcomes_only": True}), out=folder)
            child = [sys.executable, Path(__file__).with_name("memory.py"), folder]
            peaks.append(float(subprocess.run(child, capture_output=True, text=True, check=True).stdout))
    return peaks[1] / peaks[0]


def command(*arguments, compiled=True):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({} if compiled else {"NUMBA_CACHE_DIR": str(Path(folder) / "kernels")})
        line = [sys.executable, "-m", "abm", *arguments]
        return timed(subprocess.run, line, cwd=folder, env=environment, capture_output=True, check=True)[0]


def size_and_dominance():
    """Twelve points, of which some lose an allele in decades and some in tens of millions of years."""
    run = {"engine": "counts", "years": 20_000, "replicates": 200, "stop.lost": "either", "record.outcomes_only": True}
    sweep = {"scale": [0.001, 0.002, 0.004, 0.008], "inheritance.h": [0.0, 0.5, 1.0]}
    return abm.Scenario.from_dict({"model": "griswold", "seed": 1, "sweep": sweep}).replace(run)


def run_to_its_figure(scenario):
    """The seconds that `abm run` takes, and the megabytes of its folder."""
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "scenario.toml", Path(folder) / "results"
        file.write_text(scenario.to_toml(), encoding="utf-8")
        seconds = command("run", file, "--out", out)
        return seconds, sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6


def time_to_loss(scenario):
    """With a new seed each time, since a prediction that has been made is kept."""
    seconds, found = timed(abm.persistence, scenario.replace({"seed": next(_SEEDS)}))
    assert found.years_to_loss_se
    return seconds


def prediction(preset):
    return timed(lambda: abm.predict(preset).to_dict())[0]


def deer():
    """A herd of two sexes and three stages, with no density dependence."""
    parameters = {
        "patches": ["low", "high"],
        "stages": ["calf", "yearling", "adult"],
        "breeding_stages": ["adult"],
        "resident": {"breeding": "low", "wintering": "low"},
        "migrant": {"breeding": "high", "wintering": "low"},
        "brood": 0.45,
        "winter_survival": {"migrant": {"calf": 0.35, "default": 0.88}, "resident": {"calf": 0.45, "default": 0.84}},
    }
    herd = {"model": "custom", "parameters": parameters, "inheritance": {"kind": "maternal"}, "mating": {"sexes": 2}}
    run = {"engine": "counts", "years": 50, "replicates": 10_000, "seed": 1, "start": {"size": 800}}
    return abm.Scenario.from_dict(herd | run | {"switching": {"to_migrant": 0.1, "to_resident": 0.1}})


def deer_sensitivity():
    return timed(abm.sensitivity, deer())[0]


DEER_RATES = ["parameters.brood"] + [
    f"parameters.winter_survival.{who}.{stage}" for who in ("migrant", "resident") for stage in ("calf", "default")
]
CASE_RATES = [f"parameters.{name}" for name in ("b_R", "b_M", "d_R", "d_M", "s_M")]


def unsure_of(scenario, keys):
    return scenario.replace({"uncertain": {key: {"mean": scenario[key], "se": 0.02 * scenario[key]} for key in keys}})


def cost_of_drawing(scenario, keys):
    plain, drawn = (timed(abm.simulate, each, workers=1)[0] for each in (scenario, unsure_of(scenario, keys)))
    return drawn / plain


def grid(rows, columns):
    sweep = {
        "parameters.d_M": {"from": 0.4, "to": 1.0, "steps": rows},
        "parameters.b_M_prime": {"from": 1e-6, "to": 3e-5, "steps": columns},
    }
    return abm.Scenario.from_dict({"model": "griswold", "sweep": sweep})


def checking(rows, columns):
    return timed(grid, rows, columns)[0]


def outcome_map(side):
    return timed(lambda: abm.predict(grid(side, side)).table)[0]
