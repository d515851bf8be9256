"""Compiled code is never stale, and the kernels give the same numbers when they are not compiled."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from models import CASES
from small_runs import assert_same

import abm

PACKAGE = Path(abm.__file__).parent


@pytest.fixture
def package(tmp_path):
    """A copy to edit."""
    return shutil.copytree(PACKAGE, tmp_path / "abm", ignore=shutil.ignore_patterns("__pycache__"))


def marks(package):
    return runpy.run_path(str(package / "_fingerprint.py"))


def changed(before, after):
    return {name for name in ("KERNELS", "RELEASE") if before[name] != after[name]}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("_engines/individuals/herd.py", {"KERNELS", "RELEASE"}),
        ("_lifecycle/numbering.py", {"KERNELS", "RELEASE"}),
        ("_compile/pieces.py", {"KERNELS", "RELEASE"}),
        ("_new.py", {"KERNELS", "RELEASE"}),
        ("_runs/tabulate.py", {"RELEASE"}),
        ("_store/run.py", {"RELEASE"}),
        ("_results/summaries.py", set()),
        ("_views/report.py", set()),
        ("_cli/printing.py", set()),
        ("plots.py", set()),
    ],
)
def test_an_edit_changes_just_the_marks_that_it_bears_on(file, expected, package):
    before = marks(package)
    with (package / file).open("a") as opened:
        opened.write("EDITED = True\n")
    assert changed(before, marks(package)) == expected


@pytest.mark.parametrize("library", ["numpy", "numba"])
def test_another_library_changes_both_marks(library, monkeypatch):
    before = marks(PACKAGE)
    monkeypatch.setattr(f"{library}.__version__", "99.0")
    assert changed(before, marks(PACKAGE)) == {"KERNELS", "RELEASE"}


def test_the_place_of_the_package_and_its_line_ends_change_no_mark(package):
    for path in package.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert not changed(marks(PACKAGE), marks(package))


def test_no_kernel_lies_outside_the_mark():
    sources = {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    with_kernels = {name for name, text in sources.items() if "@kernel" in text or " kernel(" in text}
    assert "_engines/counts.py" in with_kernels <= set(marks(PACKAGE)["_KERNEL_SOURCES"])


def test_a_warm_cache_follows_an_edited_constant(package):
    def python(code):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()

    (package / "_size.py").write_text("SIZE = 1")
    (package / "_reader.py").write_text(
        "from abm._compile import kernel\nfrom abm._size import SIZE\n@kernel\ndef size():\n    return SIZE"
    )
    ask = "from abm._reader import size; print(size(), len(size.stats.cache_hits))"
    # An edit in the middle of a process must not leave its code under the mark of what was there before.
    assert python(f"import abm._compile, pathlib; pathlib.Path('abm/_size.py').write_text('SIZE = 2'); {ask}") == "2 0"
    (package / "_size.py").write_text("SIZE = 1")
    assert [python(ask), python(ask)] == ["1 0", "1 1"]
    (package / "_size.py").write_text("SIZE = 3")
    assert python(ask) == "3 0"


# Where Python's arithmetic would part from numba's.
MANY_CLASSES = {
    "model": "custom",
    "parameters": {
        "patches": ["home", "away"],
        "stages": [f"age{age}" for age in range(20)],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": {"default": 0.5, "age1": {"form": "beverton-holt", "a": 40, "b": 1e-4}},
        "winter_survival": {"default": 0.9, "age0": {"form": "logistic", "a": 0, "b": -1e-3}},
    },
    "mating": {"sexes": 2},
    "start": {"size": 100},
}
EXTREMES = [
    (MANY_CLASSES, {}),
    (MANY_CLASSES, {"parameters.winter_survival.age0.b": -1000}),
    ("liu", {"inheritance": {"kind": "polygenic", "loci": 300, "mutation": 1}, "start.size": 20}),
]
UNCOMPILED = """
import sys, abm, numba
assert numba.config.DISABLE_JIT
for file in sys.argv[1:]:
    abm.simulate(file, workers=1, out=file + ".run")
model = abm.MigrationModel(sys.argv[1])
model.run_model()
print(model.total)
"""


@pytest.mark.filterwarnings("ignore:The start is so crowded")
def test_uncompiled_kernels_give_the_same_results_without_a_warning(tmp_path):
    scenarios = {}
    for source, changes in [*CASES.values(), *EXTREMES]:
        base = abm.Scenario.from_dict(source) if isinstance(source, dict) else abm.load_scenario(source)
        base = base.replace(changes | {"years": 3, "replicates": 1, "seed": 3})
        for engine in ("individuals", "counts", "deterministic"):
            if (engine, base["inheritance.kind"]) != ("counts", "polygenic"):
                scenarios[tmp_path / f"{len(scenarios)}.toml"] = base.replace({"engine": engine})
    for file, scenario in scenarios.items():
        file.write_text(scenario.to_toml(), "utf-8")
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", UNCOMPILED, *scenarios]
    stepped_total = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    for file, scenario in scenarios.items():
        assert_same(abm.load_results(f"{file}.run"), abm.simulate(scenario, workers=1))
    assert int(stepped_total) == abm.load_results(tmp_path / "0.toml.run").outcomes["total"][0]
