"""The committed reference of keys and commands is what the code says, and leaves nothing out."""

import re
import runpy
from collections import Counter
from pathlib import Path

import pytest

from abm._scenario.meanings import all_keys

ROOT = Path(__file__).parents[2]
WRITER = runpy.run_path(str(ROOT / "docs" / "_ext" / "write_reference.py"))
KEYS, COMMANDS = (page.read_text(encoding="utf-8") for page in WRITER["PAGES"])


def entries(text):
    """The name and the plain words of each."""
    found = re.findall(r"^- \*\*`(.+?)`\*\*: (.*\n(?:\n|  .*\n)*)", text, re.MULTILINE)
    return [(name, " ".join(re.sub(r"[*`\[]|\]\(.*?\)|\]", "", said).split())) for name, said in found]


@pytest.mark.parametrize("page", [KEYS, COMMANDS], ids=["keys", "commands"])
def test_the_page_is_current(page):
    without_lists = re.sub(r"(?ms)^(<!-- (?:keys|commands).*?-->\n).*?(?=<!-- end -->)", r"\1", page)
    assert not entries(without_lists)
    assert WRITER["renewed"](without_lists).splitlines() == page.splitlines(), "Renew it with `make reference`."


def test_every_key_is_there_once_with_its_values_and_its_default():
    found = entries(WRITER["renewed"](KEYS))
    assert Counter(name for name, _ in found) == Counter(key.name for key in all_keys() if key.meaning)
    for name, said in {
        "years": "Takes a whole number from 0 to 10,000,000. Default: 200.",
        "first_year": "Takes a whole number from 1000 to 2999.",
        "parameters.migrant.c": "Takes a list of 3 numbers. Default: 0.2, 0.9, 0.6.",
        "parameters.winter_survival": "Takes a rate with values from 0 to 1. It must be given.",
        "environment.noise.RATE.autocorrelation": "Takes a number above -1 and below 1. Default: 0.0.",
        "stop.lost": 'Takes "never", "resident", "migrant" or "either". Default: "never".',
    }.items():
        assert said in dict(found)[name]


def test_every_command_and_option_is_there():
    surface = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8").splitlines()
    promised = [line.split()[1:] for line in surface if line.startswith("abm ")]
    sections = dict(section.split("\n", 1) for section in WRITER["renewed"](COMMANDS).split("\n## abm ")[1:])
    assert set(sections) == {command for command, *_ in promised}
    for command, *words in promised:
        there = {word for name, _ in entries(sections[command] + "\n") for word in name.split()}
        assert {word if word[0] == "-" else word.upper() for word in words} <= there, command
