"""Does a seed give the numbers that it gave at another commit? Tries the presets and the ordinary scenarios."""

import argparse
import hashlib
import runpy
import sys
import warnings
from collections import Counter

from beside import ROOT, answer, ask, side_by_side
from pandas.util import hash_pandas_object

import abm

WAYS = ("individuals", "counts", "deterministic", "Mesa model")
REFUSED = "refused"
SHORT = {"seed": 7, "years": 60, "replicates": 3, "record.classes": True, "limits.individuals": 2_000_000}
ordinary = runpy.run_path(str(ROOT / "tests" / "support" / "ordinary.py"))["ordinary"]


def numbers(name, way):
    scenario = abm.Scenario.from_dict(ordinary(int(name), False)) if name.isdecimal() else abm.load_scenario(name)
    if way == "Mesa model":
        scenario = scenario.points[0]
        model = abm.MigrationModel(scenario.replace(SHORT | {"years": 10}))
        model.run_model()
        return repr(model.census()).encode()
    results = abm.simulate(scenario.replace(SHORT | {"engine": way}), workers=1)
    tables = (results.census, results.outcomes.loc[:, :"error"], results.classes)  # every release has these columns
    return b"".join(hash_pandas_object(table).to_numpy().tobytes() for table in tables)


def serve():
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        try:
            print(hashlib.sha256(numbers(*line.strip().split(" ", 1))).hexdigest(), flush=True)
        except abm.InputError:
            print(REFUSED, flush=True)


def compare(commit, scenarios):
    tally = Counter()
    with side_by_side(commit, __file__, "--serve") as both:
        for case in (f"{name} {way}" for name in [*abm.presets(), *range(scenarios)] for way in WAYS):
            for process in both:
                ask(process, case)
            before, now = map(answer, both)
            found = "were refused before" if before == REFUSED else "are the same" if before == now else "DIFFER"
            tally[found] += 1
            if found == "DIFFER":
                print(f"{case}: the numbers differ.", flush=True)
    print(", ".join(f"{count:,} {found}" for found, count in tally.most_common()) + ".")
    return int(tally["DIFFER"] > 0)


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        sys.exit(serve())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--scenarios", type=int, default=1000, help="how many of the ordinary ones")
    sys.exit(compare(**vars(parser.parse_args())))
