"""A run belongs to the files and modules that its model uses, and its replicates share nothing that they change."""

import sys
from types import ModuleType

import pytest
from models import scenario
from small_runs import chunks_of, contents

import abm

pytestmark = pytest.mark.mesa

HEAD = "import abm, functools, importlib, pathlib, random\nimport numpy as np, pandas as pd\nimport pyarrow.csv\n"
HERE = "pathlib.Path(__file__).parent"


@pytest.fixture(autouse=True)
def a_chunk_for_each_replicate(monkeypatch):
    """So that a second worker gets one."""
    chunks_of(1, monkeypatch)


def written(folder, quota, above="", members=""):
    """A model that observes the expression `quota`."""
    folder.mkdir(exist_ok=True)
    method = f"    def observe(self):\n        {quota}\n        return {{'quota': float(quota)}}\n"
    (folder / "mine.py").write_text(f"{HEAD}{above}\nclass Mine(abm.MigrationModel):\n    {members}\n{method}")
    return folder / "mine.py"


def set_quota(folder, quota):
    folder.mkdir(exist_ok=True)
    (folder / "quota.csv").write_text(f"quota\n{quota}\n")
    (folder / "hunt.py").write_text(f"QUOTA = {quota}\n")


def quotas(model, out=None, replicates=2, workers=1):
    results = abm.simulate(scenario(years=1, seed=1, replicates=replicates), workers, out, model=model)
    return set(results.outcomes["quota"])


WAYS = {
    "read in a method": ("quota = pd.read_csv('quota.csv')['quota'][0]", ""),
    "beside the file": (f"quota = np.loadtxt({HERE} / 'quota.csv', skiprows=1)", ""),
    "by a made-up name": ("quota = pathlib.Path('quota.cs' + 'v').read_text().split()[1]", ""),
    "by compiled code": ("quota = pyarrow.csv.read_csv('quota.csv')['quota'][0].as_py()", ""),
    "read on import": ("quota = TABLE['quota'][0]", "TABLE = pd.read_csv('quota.csv')"),
    "read once": ("quota = table()['quota'][0]", "@functools.cache\ndef table(): return pd.read_csv('quota.csv')"),
    "imported at the top": ("quota = hunt.QUOTA", "import hunt"),
    "imported in a method": ("from hunt import QUOTA as quota", ""),
    "imported by name": ("quota = importlib.import_module('hu' + 'nt').QUOTA", ""),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_folder_is_not_reused_after_an_edit_to_what_the_model_reads(way, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, out = written(tmp_path, *WAYS[way]), tmp_path / "run"
    set_quota(tmp_path, 920)
    assert quotas(model, out, workers=2) == {920}
    kept = contents(out)
    set_quota(tmp_path, 921)
    for replicates in (2, 4):
        with pytest.raises(abm.ResultsError, match="left as they are"):
            quotas(model, out, replicates)
    assert contents(out) == kept and quotas(model, workers=2) == {921}
    set_quota(tmp_path, 920)
    assert quotas(model, out, 4) == {920}


def test_a_file_that_only_a_worker_reads_counts_too(tmp_path):
    reads = f"import os; quota = np.loadtxt({HERE} / ('quota.cs' + 'v'), skiprows=1) if os.getpid() != PID else 0"
    model = written(tmp_path, reads, "import os; PID = os.getpid()")
    set_quota(tmp_path, 920)
    assert quotas(model, tmp_path / "run", workers=2) == {0, 920}
    set_quota(tmp_path, 92)
    with pytest.raises(abm.ResultsError, match=r"quota\.csv"):
        quotas(model, tmp_path / "run")


def test_a_cached_file_is_read_again_by_the_next_run_of_the_same_class(tmp_path):
    text = written(tmp_path, WAYS["read once"][0], WAYS["read once"][1]).read_text()
    exec(text.replace("'quota.csv'", repr(str(tmp_path / "quota.csv"))), space := {"__name__": "__main__"})
    for quota in (920, 92):
        set_quota(tmp_path, quota)
        assert quotas(space["Mine"]) == {quota}


def test_an_edit_while_the_run_goes_on_ends_it(tmp_path):
    edits = f"os.replace({HERE} / 'next', path) if ({HERE} / 'next').exists() else None"
    model = written(
        tmp_path, f"path = {HERE} / 'quota.csv'; quota = np.loadtxt(path, skiprows=1); {edits}", "import os"
    )
    set_quota(tmp_path, 920)
    (tmp_path / "next").write_text("quota\n92\n")
    with pytest.raises(abm.InputError, match=r"quota\.csv changed while the model was being run"):
        quotas(model)


def test_what_a_model_writes_is_no_input(tmp_path):
    logs = f"path = {HERE} / 'log.csv'; path.write_text(str(self.rng.random())); quota = float(path.read_text())"
    model = written(tmp_path, logs)
    assert [len(quotas(model, tmp_path / "run", replicates)) for replicates in (2, 3, 4)] == [2, 3, 4]


@pytest.mark.parametrize("way", ["beside the file", "imported at the top", "imported in a method", "imported by name"])
def test_each_model_has_the_files_beside_it(way, tmp_path, monkeypatch):
    set_quota(tmp_path, 1)
    monkeypatch.syspath_prepend(tmp_path)  # the script has a module of that name too
    monkeypatch.setitem(sys.modules, "hunt", hunt := ModuleType("hunt"))
    vars(hunt).update(QUOTA=1, __file__=str(tmp_path / "hunt.py"))
    for name, quota in (("a", 2), ("b", 3)):
        set_quota(tmp_path / name, quota)
        assert quotas(written(tmp_path / name, *WAYS[way]), tmp_path / f"run-{name}", workers=2) == {quota}
    assert sys.modules["hunt"] is hunt and str(tmp_path / "b") not in sys.path
    with pytest.raises(abm.ResultsError):
        quotas(tmp_path / "b" / "mine.py", tmp_path / "run-a")
    assert quotas((tmp_path / "a").rename(tmp_path / "moved") / "mine.py", tmp_path / "run-a", 3) == {2}


@pytest.mark.parametrize(
    ("quota", "above", "members", "message"),
    [
        ("quota = np.random.random()", "", "", "draws from numpy.random"),
        ("np.random.seed(1); quota = np.random.random()", "", "", "draws from numpy.random"),
        ("quota = random.random()", "", "", "draws from random"),
        ("quota = RNG.random()", "RNG = np.random.default_rng(1)", "", "changes RNG"),
        ("quota = self.quotas.pop()", "", "quotas = list(range(99))", "changes quotas"),
        ("self.seen.append(1); quota = len(self.seen)", "", "seen = []", "changes seen"),
        ("global N; quota = N = N + 1", "N = 0", "", "changes N"),
        ("quota = Mine.n = Mine.n + 1", "", "n = 0", "changes n"),
        ("quota = next(LEFT)", "LEFT = (n for n in range(99))", "", "changes LEFT"),
        ("quota = TABLE.loc[0, 'n'] = TABLE['n'][0] + 1", "TABLE = pd.DataFrame({'n': [0]})", "", "changes"),
        (
            "quota = self.own.random()",
            "",
            "def __init__(self, *a, **k): super().__init__(*a, **k); self.own = np.random.default_rng(1)",
            r"seeds self\.own alike",
        ),
    ],
)
def test_replicates_that_would_not_be_independent_are_refused(quota, above, members, message, tmp_path):
    model = written(tmp_path, quota, above, members)
    for _ in range(2):  # the first attempt leaves nothing behind that would hide it from the second
        with pytest.raises(abm.InputError, match=message):
            quotas(model)


def test_a_list_that_a_refused_run_used_up_is_still_refused():
    class Mine(abm.MigrationModel):
        left = [5]  # noqa: RUF012

        def observe(self):
            return {"quota": self.left.pop() if self.left else 0}

    for _ in range(2):
        with pytest.raises(abm.InputError, match="changes left"):
            quotas(Mine)


def test_a_models_own_warning_is_given_once_and_kept(tmp_path):
    model = written(tmp_path, "quota = np.log(np.zeros(1))[0] < 0")
    with pytest.warns(UserWarning, match=r"mine\.py, line \d+, warned: divide by zero") as warned:
        quotas(model, workers=2)
    assert len(warned) == 1
