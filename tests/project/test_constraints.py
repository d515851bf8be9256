"""constraints.txt holds one tested version of each library, and nothing that ties it to a machine."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
_, *PINS = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()


def test_each_line_is_a_name_and_a_version():
    assert [line for line in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_each_library_has_a_version_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = {canonicalize_name(name): version for name, version in (line.split("==") for line in PINS)}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            assert needed.name == project["name"] or versions[canonicalize_name(needed.name)] in needed.specifier
