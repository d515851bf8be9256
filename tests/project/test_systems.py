"""Other systems and libraries: no locks, files that Windows will not give up, outputs that lack our characters."""

import ast
import codecs
import errno
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from small_runs import TWO_POINTS, assert_same, chunks_of, command, contents, in_a_new_process, saved, small

import abm
from abm._cli.spelling import spelled
from abm._results import blocks


def refusing(number):
    def refuse(*arguments, **keywords):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize("answer", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
@pytest.mark.parametrize("left_behind", ["", "4242\nanother-host\n"], ids=["a finished run", "a soft lock"])
def test_a_run_starts_and_resumes_where_files_cannot_be_locked(answer, left_behind, tmp_path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refusing(answer))
    for replicates in (3, 5):
        with pytest.warns(UserWarning, match=r"cannot lock files .*nothing keeps a second run out") as raised:
            results = abm.simulate(small(replicates=replicates), workers=1, out=tmp_path)
        assert len(raised) == 1
        (tmp_path / ".lock").write_text(left_behind)
    assert_same(results, abm.simulate(small(replicates=5), workers=1))


def test_a_lock_that_cannot_be_opened_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("filelock.FileLock.acquire", refusing(errno.EACCES))
    with pytest.raises(abm.ResultsError, match=r"Cannot lock .*\.lock: .* delete it"):
        abm.simulate(small(), workers=1, out=tmp_path)


@pytest.fixture
def two_runs(tmp_path):
    """The second run's folder, and the CSV files of the first."""
    first, second = (abm.simulate(small(seed=seed), workers=1, out=tmp_path / str(seed)) for seed in (1, 2))
    first.export(tmp_path / "csv")
    return second.folder, tmp_path / "csv"


def hold_open(path, monkeypatch):
    """As Excel does on Windows: the file can be neither moved nor replaced."""

    def guarded(move):
        return lambda *ends: refusing(errno.EACCES)() if path in map(Path, ends) else move(*ends)

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("name", ["census.csv", "outcomes.csv", "summary.csv"])
def test_an_export_replaces_every_file_or_none(name, two_runs, tmp_path, monkeypatch):
    run, csv = two_runs
    before = contents(csv)
    with monkeypatch.context() as patch:
        hold_open(csv / name, patch)
        ending = command("export", run, "--out", csv, "--force")
    assert ending.exit_code == 2
    assert f"Cannot replace {csv / name}" in ending.stderr and "Close it" in ending.stderr
    assert contents(csv) == before

    assert command("export", run, "--out", csv, "--force").exit_code == 0
    assert command("export", run).exit_code == 0
    assert contents(csv) == contents(run / "csv") != before
    hold_open(csv / name, monkeypatch)
    assert command("export", run, "--out", csv).exit_code == 0  # nothing is left to replace


def test_an_interrupted_export_leaves_the_old_files(two_runs, monkeypatch):
    (run, csv), replace = two_runs, os.replace
    before = contents(csv)

    def interrupted(source, target):
        if target.name == "summary.csv":
            raise KeyboardInterrupt
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        abm.load_results(run).export(csv, overwrite=True)
    assert contents(csv) == before


def test_an_export_leaves_no_table_of_another_run_and_spares_the_users_own(tmp_path):
    abm.simulate(small({"risk.total": 5}), workers=1).export(tmp_path)
    (tmp_path / "patches.csv").write_text("patch,area\nhome,3\n")
    before, second = contents(tmp_path), abm.simulate(small(seed=6), workers=1)
    with pytest.raises(abm.ResultsError, match=r"risk\.csv is from another run"):
        second.export(tmp_path)
    assert contents(tmp_path) == before
    written = second.export(tmp_path, overwrite=True)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "patches.csv"}


def test_a_file_has_a_byte_order_mark_wherever_its_accents_come_from(tmp_path, monkeypatch):
    class Islanders(abm.MigrationModel):
        island = abm.Trait("Gotland")

        def spring(self):
            super().spring()
            self.animals["island"] = "Öland" if self.scenario["parameters.b_M"] > 1 else "Gotland"

    chunks_of(1, monkeypatch)
    scenario = small({"record.individuals": True}, engine="individuals", years=2, replicates=1, sweep=TWO_POINTS)
    abm.simulate(scenario, workers=1, out=tmp_path, model=Islanders).export(tmp_path / "csv")
    files = contents(tmp_path / "csv")
    assert [name for name, content in files.items() if content.startswith(codecs.BOM_UTF8)] == ["individuals.csv"]
    assert files["individuals.csv"].decode("utf-8-sig").startswith('"point"')
    assert "Öland" in files["individuals.csv"].decode()


@pytest.fixture
def little_room():
    """Inside what it gives, no file can grow beyond some bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    @contextmanager
    def limited(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited


@pytest.mark.parametrize("name", ["census.csv", "a.pdf", "a.svg", "a.png"])
def test_a_file_without_room_is_named_with_the_remedy(name, little_room, tmp_path):
    results, figure = abm.simulate(small(), workers=1), Figure()
    figure.subplots().plot([1, 2])
    with pytest.raises((OSError, abm.InputError), match=rf"Cannot write .*{name}: .* Make room"), little_room(1000):
        results.export(tmp_path) if name.endswith("csv") else abm.plots.save(figure, tmp_path / name)
    assert not contents(tmp_path)


@pytest.fixture
def read_only_on_windows(tmp_path, monkeypatch):
    """Call it, and no file can be made in tmp_path, though `os.access` says that one can."""
    open_file, temporary_file = os.open, tempfile.TemporaryFile

    def guarded(path, flags, *rest, **keywords):
        forbidden = flags & os.O_CREAT and Path(path).is_relative_to(tmp_path)
        return refusing(errno.EACCES)() if forbidden else open_file(path, flags, *rest, **keywords)

    def unless_there(dir=None):
        assert dir is None or not Path(dir).is_relative_to(tmp_path), "this would go on trying for hours"
        return temporary_file(dir=dir)

    def begin():
        monkeypatch.setattr(os, "open", guarded)
        monkeypatch.setattr(tempfile, "TemporaryFile", unless_there)

    return begin


def test_a_read_only_folder_is_refused_for_writing_and_can_still_be_summarised(
    read_only_on_windows, tmp_path, monkeypatch
):
    results = abm.simulate(small(), workers=1, out=tmp_path / "run")
    expected = results.summary()
    read_only_on_windows()
    with pytest.raises(abm.ResultsError, match="Cannot write to"):
        abm.simulate(small(), workers=1, out=tmp_path / "other")
    ending = command("report", results.folder)
    assert ending.exit_code == 2 and f"{results.folder}. Copy that folder" in ending.stderr
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 100)  # so that it needs a scratch file
    assert abm.load_results(results.folder).summary().equals(expected)


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("10⁹ years", "cp1252", "10^9 years"),
        ("10¹⁴ or 10⁻³ or 10²", "cp1252", "10^14 or 10^-3 or 10²"),
        ("−3 ± 0.1 × 2", "cp1252", "-3 ± 0.1 × 2"),
        ("−3 ± 0.1 × 2…", "ascii", "-3 +/- 0.1 x 2..."),
        ("Łódź, Plzeň, 鮭", "cp1252", r"\u0141ódz, Plzen, \u9bad"),
        ("10⁹ − 鮭", "utf-8", "10⁹ − 鮭"),
    ],
)
def test_what_an_encoding_lacks_is_spelled_out(text, encoding, expected):
    assert spelled(text, encoding) == expected


def test_every_character_of_our_messages_has_a_spelling():
    package = Path(abm.__file__).parent
    # Views write files of their own, in UTF-8, and the readers of files name characters that are never printed.
    sources = (path for path in package.rglob("*.py") if not {"_views", "_files", "toml.py"} & set(path.parts))
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    texts = (node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
    ours = {character for text in texts for character in text if character.isprintable() and not character.isascii()}
    assert "⁹" in ours
    assert {character for character in ours if "\\" in spelled(character, "ascii")} == set()


def test_both_outputs_of_a_command_are_spelled_out(tmp_path):
    def in_cp1252(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        return subprocess.run(in_a_new_process(*arguments), env=environment, capture_output=True)

    scenario = saved(small(title="Über 10⁹ years"), tmp_path)
    assert "Über 10^9 years".encode("cp1252") in in_cp1252("theory", scenario).stdout
    assert b"10^-4.toml" in in_cp1252("theory", "10⁻⁴.toml").stderr
    assert "Über 10⁹ years".encode() in in_cp1252("new", scenario).stdout  # TOML is UTF-8


@pytest.mark.parametrize("name", ["run", "theory", "export"])
def test_a_missing_argument_is_named(name):
    """Some pairs of Typer and Click pass None instead."""
    ending = command(name)
    assert ending.exit_code == 2
    assert "Missing argument" in ending.stderr
