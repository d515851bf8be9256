"""Finding a class in a file, and knowing it again."""

import ast
import importlib
import linecache

import pytest
from small_runs import command

import abm
from abm._own.fingerprint import Fingerprint
from abm._own.imports import Imports
from abm._own.model import own_model, unpacked
from abm._own.source import remember_lines
from abm._own.syntax import syntax_of
from abm._scenario.scenario import as_experiment

pytestmark = pytest.mark.mesa

HELPER = "LIMIT = 3\nUNUSED = 1\n\ndef capped(value):\n    return min(value, LIMIT)\n"
MODEL = """
import dataclasses, enum, functools, typing
import numpy as np, pandas as pd, scipy.interpolate, scipy.stats
import abm, toll_helper

TOLL, BY_SEX, CURVE, ELSEWHERE = 0.1, {"female": [0.2], "male": {"a", "b"}}, np.arange(4.0), 1
TABLE, NOISE = pd.DataFrame({"snow": [5, 6]}), scipy.stats.norm(0, 0.7)

@dataclasses.dataclass
class Season:
    days: int = 30
    bags: list = dataclasses.field(default_factory=lambda: [17])

class Weapon(enum.Enum):
    BOW = 61

class Gate(typing.NamedTuple):
    width: int = 71

SEASON = Season(days=45)

@functools.cache
def risk(age):
    return age / 11

SPLINE = scipy.interpolate.CubicSpline([1, 2], [91, 0])
spline = lambda: SPLINE(1)

def make(strength):
    class Base(abm.MigrationModel):
        def spring(self):
            return strength
    return Base

class Mine(make(0.25)):
    weight = abm.Trait(1.5)
    quota, _private, __mangled, steps_up = 20, 81, 83, [85]

    def autumn(self, share=0.5):
        # a comment
        return [TOLL * 2 for _ in BY_SEX], CURVE, TABLE, NOISE, SEASON, risk(1), toll_helper.capped(1)

    @property
    def bag(self):
        from late_helper import LATE
        return 99, LATE, Weapon.BOW, Gate(), f"{self._private!r:>{self.__mangled}} {self.steps_up}", spline()
"""


FILES = {"mine.py": MODEL, "toll_helper.py": HELPER, "late_helper.py": "LATE = 51"}


def checked(model):
    return own_model(model, as_experiment("liu"))


@pytest.fixture
def mark_of(tmp_path):
    def mark_of(old="", new=""):
        assert old in "".join(FILES.values())
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new) if old else text)
        return checked(f"{tmp_path / 'mine.py'}:Mine").facts.fingerprint

    return mark_of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("TOLL * 2", "TOLL * 3"), ("= 0.1,", "= 0.2,"), ("[0.2]", "[0.3]"), ('"b"', '"c"'), ("4.0", "5.0")),
        *(("[5, 6]", "[5, 7]"), ("0.7", "0.8"), ("45", "46"), ("/ 11", "/ 12"), ("0.25", "0.26"), ("1.5", "1.6")),
        *(("= 20", "= 21"), ("=0.5", "=0.6"), ("99", "98"), ("LIMIT = 3", "LIMIT = 4"), ("min(", "max(")),
        *((str(number), str(number + 1)) for number in (17, 51, 61, 71, 81, 83, 85, 91)),
    ],
)
def test_whatever_the_class_uses_is_in_its_fingerprint(mark_of, old, new):
    assert mark_of(old, new) != mark_of()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# a comment", "\n# another"),
        ("# a comment", "'Words.'"),
        ("TOLL * 2", "(TOLL*2)"),
        ("4.0), 1", "4.0), 2"),
        ("D = 1", "D = 2"),
    ],
)
def test_comments_layout_and_what_it_does_not_use_are_not(mark_of, old, new):
    assert mark_of(old, new) == mark_of()


def test_an_imported_class_has_the_files_fingerprint_but_not_that_of_a_later_edit(mark_of, tmp_path):
    before = mark_of()
    with Imports(str(tmp_path)).in_force():
        imported = importlib.import_module("mine").Mine
        assert Fingerprint(imported).mark == before
        (tmp_path / "mine.py").write_text(MODEL.replace("TOLL * 2", "TOLL * 30"))
        linecache.clearcache()
        stale = Fingerprint(imported).mark
    assert mark_of("TOLL * 2", "TOLL * 30") != stale


def test_the_fingerprint_is_the_same_under_every_python_and_mesa(mark_of):
    """CI runs this under two of each. The spline is left out, as SciPy may change what it holds."""
    assert mark_of("SPLINE(1)", "0") == "b6226b8a0e958394"


def test_a_notebooks_class_is_known_by_its_syntax_and_the_values_of_other_cells():
    def mark(toll, layout):
        cell = f"import abm, math\nclass Mine(abm.MigrationModel):\n def spring(self):{layout}math.exp(TOLL)\n"
        remember_lines("<cell 2>", cell.splitlines(keepends=True))
        space = {"TOLL": toll, "__name__": "__main__"}
        for statement in ast.parse(cell).body:  # one by one, as IPython does
            exec(compile(ast.Module([statement], []), "<cell 2>", "exec"), space)
        assert syntax_of(space["Mine"].spring.__code__)
        return Fingerprint(space["Mine"]).mark

    assert mark(1, " ") == mark(1, "\n  ") != mark(2, " ")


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
    own = checked(type("Mine", (abm.MigrationModel,), {}))
    with own.running():
        packed = own.packed
        assert unpacked(packed).kind.__name__ == "Mine"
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
