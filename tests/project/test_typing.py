"""A user's editor and mypy see the public names with their types, though nothing is imported before it is used."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import abm

USERS_FILE = """
import abm

results = abm.simulate(abm.load_scenario("liu"), workers=2)
abm.simulate("liu", wrkers=2)  # wrong
abm.simulat("liu")  # wrong
results.summary(quantile=0.5)  # wrong
years: str = results.scenario.years  # wrong
abm.plots.trajectories(results, seson="winter")  # wrong
abm.papers.liu.strategy_density(3)  # wrong
abm.Animal(abm.MigrationModel("liu"), strategy="migrant").strategy + 1  # wrong
"""


def test_mypy_finds_the_slips_in_a_users_file(tmp_path):
    pytest.importorskip("mypy")
    text = USERS_FILE + "".join(f"abm.{name}\n" for name in abm.__all__)
    (tmp_path / "mine.py").write_text(text)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "mine.py")]
    said = subprocess.run(command, cwd=Path(abm.__file__).parents[1], capture_output=True, text=True).stdout
    wrong = {number for number, line in enumerate(text.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"mine\.py:(\d+): error", said))) == wrong, said


def test_importing_the_package_imports_no_heavy_library():
    code = "import sys, abm, abm.papers; print(*{'numpy', 'pydantic', 'pandas', 'mesa', 'scipy'} & {*sys.modules})"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()
