"""Finding a class in a file, and knowing it again."""

import importlib
import sys

import pytest
from small_runs import command

import abm
from abm._own.fingerprint import Fingerprint
from abm._own.loading import model_class
from abm._own.model import OwnModel, unpacked

pytestmark = pytest.mark.mesa

HELPER = "LIMIT = 3\nUNUSED = 1\n\ndef capped(value):\n    return min(value, LIMIT)\n"
MODEL = """
import dataclasses, functools
import numpy as np, pandas as pd, scipy.stats
import abm, toll_helper

TOLL, BY_SEX, CURVE, ELSEWHERE = 0.1, {"female": [0.2], "male": {"a", "b"}}, np.arange(4.0), 1
TABLE, NOISE = pd.DataFrame({"snow": [5, 6]}), scipy.stats.norm(0, 0.7)

@dataclasses.dataclass
class Season:
    days: int = 30

SEASON = Season(days=45)

@functools.cache
def risk(age):
    return age / 11

def make(strength):
    class Base(abm.MigrationModel):
        def spring(self):
            return strength
    return Base

class Mine(make(0.25)):
    weight = abm.Trait(1.5)
    quota = 20

    def autumn(self, share=0.5):
        # a comment
        return [TOLL * 2 for _ in BY_SEX], CURVE, TABLE, NOISE, SEASON, risk(1), toll_helper.capped(1)

    @property
    def bag(self):
        return 99
"""


@pytest.fixture
def mark_of(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def mark_of(old="", new=""):
        assert old in MODEL + HELPER
        sys.modules.pop("toll_helper", None)
        for name, text in (("mine.py", MODEL), ("toll_helper.py", HELPER)):
            (tmp_path / name).write_text(text.replace(old, new) if old else text)
        importlib.invalidate_caches()
        return Fingerprint(model_class(f"{tmp_path / 'mine.py'}:Mine")).mark

    return mark_of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("TOLL * 2", "TOLL * 3"), ("= 0.1,", "= 0.2,"), ("[0.2]", "[0.3]"), ('"b"', '"c"'), ("4.0", "5.0")),
        *(("[5, 6]", "[5, 7]"), ("0.7", "0.8"), ("45", "46"), ("/ 11", "/ 12"), ("0.25", "0.26"), ("1.5", "1.6")),
        *(("= 20", "= 21"), ("=0.5", "=0.6"), ("99", "98"), ("LIMIT = 3", "LIMIT = 4"), ("min(", "max(")),
    ],
)
def test_whatever_the_class_uses_is_in_its_fingerprint(mark_of, old, new):
    assert mark_of(old, new) != mark_of()


@pytest.mark.parametrize(
    ("old", "new"),
    [("# a comment", "\n# another"), ("TOLL * 2", "(TOLL*2)"), ("4.0), 1", "4.0), 2"), ("D = 1", "D = 2")],
)
def test_comments_layout_and_what_it_does_not_use_are_not(mark_of, old, new):
    assert mark_of(old, new) == mark_of()


def test_an_imported_class_has_the_files_fingerprint_but_not_that_of_a_later_edit(mark_of, tmp_path, monkeypatch):
    before = mark_of()
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    imported = importlib.import_module("mine").Mine
    assert Fingerprint(imported).mark == before
    assert mark_of("TOLL * 2", "TOLL * 3") != Fingerprint(imported).mark


def test_a_class_without_source_has_a_fingerprint_too():
    def mark(toll):
        exec(f"class Mine(abm.MigrationModel):\n def spring(self): return {toll}", space := {"abm": abm})
        return Fingerprint(space["Mine"]).mark

    assert mark(1) == mark(1) != mark(2)


def test_notes_that_a_run_leaves_outside_the_model_do_not_stop_it_being_extended(tmp_path):
    notes, settings = [], {"toll": 0}

    class Noting(abm.MigrationModel):
        def observe(self):
            notes.append(settings["toll"])

    def run(replicates):
        return abm.simulate(abm.load_scenario("liu", {"years": 1, "replicates": replicates}), 1, tmp_path, model=Noting)

    run(1), run(2), run(3)
    assert len(notes) == 9
    settings["toll"] = 1
    with pytest.raises(abm.ResultsError, match="a value that its code uses"):
        run(4)


def test_a_worker_with_another_python_refuses_the_class():
    packed = OwnModel(type("Mine", (abm.MigrationModel,), {})).packed
    assert unpacked(packed).__name__ == "Mine"
    with pytest.raises(abm.InputError, match="this run has Python 2"):
        unpacked(packed.replace(b"Python 3", b"Python 2", 1))


TWO = "import abm\nclass One(abm.MigrationModel): pass\nclass Other(One): pass\n"


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (TWO, "mine.py", "has One and Other. Name one, as in mine.py:Other"),
        (TWO, "mine.py:Ohter", "Did you mean 'Other'"),
        (TWO, "yours.py:One", "there is no file 'yours.py'"),
        (TWO, "griswold", "use --set model=griswold"),
        ("x = 1", "mine.py:x", "has no subclass of abm.MigrationModel"),
        ("\nclass One(", "mine.py:One", "mine.py, line 2: class One("),
        ("\n\nimport nothing_such", "mine.py:One", "mine.py, line 3, in <module>: import nothing_such"),
    ],
)
def test_a_file_that_gives_no_class_is_explained(text, given, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(text)
    result = command("run", "liu", "--model", given)
    assert result.exit_code == 2 and message in result.stderr and not (tmp_path / "outputs").exists()
