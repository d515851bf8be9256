"""The commands as a user meets them: what they print, what they save, and how they refuse."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
from small_runs import SINGLE_PRESETS, in_a_new_process
from typer.testing import CliRunner

import abm
from abm._cli.app import app

SMALL = ("--years", "20", "--replicates", "20", "--seed", "1")
FIVE_MIGRANTS = 'start.add=[{strategy="migrant",genotype="Aa",count=5}]'


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_run_prints_simulation_beside_theory_and_saves_it(tmp_path):
    result = command("run", "partial-migration", *SMALL)
    folder = tmp_path / "outputs" / "partial-migration"
    saved = abm.load_results(folder)
    line = next(line for line in result.stdout.splitlines() if line.startswith("mean total"))
    assert result.exit_code == 0
    assert f"{saved.outcomes['total'].mean():.0f}" == line.split()[2]
    assert result.stdout.splitlines()[2].startswith("After 20 years, all 20 replicates had both residents and")
    assert line.split()[-1] == "agrees"
    assert "Running 20 replicates" in result.stderr
    assert (saved.seed, saved.scenario.years) == (1, 20)
    assert {"figure.png", "report.html"} <= {path.name for path in folder.iterdir()}


def test_a_run_saves_its_report_though_nobody_reads_its_output(tmp_path):
    """As after `2>&1 | head`."""
    reader, pipe = os.pipe()
    os.close(reader)
    line = in_a_new_process("run", "liu", *SMALL, "--engine", "counts", "--workers", 1, "--out", "run")
    with open(pipe, "wb") as unread:
        assert subprocess.run(line, stdout=unread, stderr=unread, timeout=300).returncode == 0
    assert {"figure.png", "report.html"} <= {path.name for path in (tmp_path / "run").iterdir()}


def test_another_scenario_never_overwrites_the_first(tmp_path):
    command("run", "liu", *SMALL)
    assert command("run", "liu", *SMALL, "--set", "scale=2").exit_code == 0
    assert sorted(abm.load_results(each).scenario.scale for each in (tmp_path / "outputs").iterdir()) == [1, 2]
    assert command("run", "liu", *SMALL, "--set", "scale=3", "--out", "outputs/liu").exit_code == 2
    assert abm.load_results("outputs/liu").scenario.scale == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "liu", "--set", "Yeers=3"], ["Yeers", "years"]),
        (["run", "griswold-breeding", "--set", "parameters.B_m=1"], ["parameters.B_m", "b_M"]),
        (["run", "griswold-breeding", "--set", "parameters.s_M=1.2"], ["parameters.s_M", "1.2"]),
        (["run", "griswold-breeding", "--set", "parameters.s_M=0,9"], ["parameters.s_M", "comma"]),
        (["run", "liu", "--set", "scale=nan"], ["scale", "nan"]),
        (["run", "liu", "--set", "start.size=1e9"], ["start.size", "counts"]),
        (["run", "liu", "--engine", "count"], ["engine", "counts"]),
        (["run", "liu", "--workers", "0"], ["workers", "0"]),
        (["run", "partial-migraton"], ["partial-migration"]),
        (["theory", "missing.toml"], ["missing.toml"]),
        (["theory", "liu", "--threshold", "scail", "1", "2"], ["scail", "scale"]),
        (["report", "nowhere"], ["nowhere"]),
        (["export", "."], ["results"]),
    ],
)
def test_bad_input_exits_with_2_before_any_work(tmp_path, arguments, words):
    result = command(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert all(word in result.stderr for word in words), result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("preset", SINGLE_PRESETS)
def test_theory_prints_the_prediction(preset):
    prediction = abm.predict(preset)
    found = json.loads(command("theory", preset, "--json").stdout)
    text = " ".join(command("theory", preset).stdout.split())
    assert found.pop("stable_strategy")["statement"] in text
    assert found == prediction.to_dict()
    assert f"The outcome is called '{prediction.outcome}'" in text
    assert abm.persistence(preset).statement in text


def test_theory_sets_the_papers_formula_beside_its_own_result():
    text = command("theory", "griswold-non-breeding", "--set", "inheritance.x=0.85").stdout
    assert "does not apply for x < 1" in next(line for line in text.splitlines() if line.startswith("3.6a"))


def test_theory_finds_thresholds_and_follows_sweeps():
    found = json.loads(command("theory", "taylor-norris", "--threshold", "parameters.S", "0.3", "1", "--json").stdout)
    assert (found["threshold"]["migrant"], found["threshold"]["resident"]) == pytest.approx((0.5191, 0.804812))
    lines = command("theory", "taylor-norris", "--set", 'sweep={"parameters.S" = [0.4, 0.9]}').stdout.splitlines()
    assert "only the resident type persists at S = 0.4 and only the migratory type persists at S = 0.9" in " ".join(
        " ".join(lines[2:4]).split()
    )
    assert [line.split()[:2] for line in lines[7:9]] == [["0.4", "resident"], ["0.9", "migrant"]]


@pytest.mark.parametrize("preset", abm.presets())
def test_new_writes_the_preset_with_comments(preset):
    text = command("new", preset).stdout
    assert "# " in text
    assert abm.Scenario.from_dict(tomllib.loads(text)).to_dict() == abm.load_scenario(preset).to_dict()
    assert preset in command("presets").stdout


def test_new_leaves_a_file_that_is_there(tmp_path):
    assert command("new", "liu", "mine.toml", "--set", "years=7").exit_code == 0
    assert command("new", "taylor-norris", "mine.toml").exit_code == 2
    assert abm.load_scenario(tmp_path / "mine.toml").years == 7


def test_a_title_is_printed_as_typed():
    title = "[bold]Elk[/x] :smile: $5"
    assert title in command("theory", "liu", "--set", f'title="{title}"').stdout


def test_help_loads_no_heavy_library():
    script = "import sys, abm._cli.app; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "pandas", "mesa", "matplotlib", "pydantic", "scipy"} & set(loaded)


def test_a_run_that_loses_a_strategy_says_who_won_and_when(tmp_path):
    result = command("run", "transient-invasion", "--engine", "counts", "--seed", "1", "--out", "sweep")
    wins = abm.coexistence(abm.load_results("sweep")).table.set_index("quantity").loc["migrants_win"]
    line = next(line for line in result.stdout.splitlines() if line.startswith("migrants win"))
    assert line.split()[2::4] == [f"{wins['simulated']:.0%}", f"{wins['predicted']:.0%}"]
    assert 'id="coexistence"' in (tmp_path / "sweep" / "report.html").read_text(encoding="utf-8")
    assert "Who wins" not in command("run", "liu", *SMALL).stdout


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("griswold-breeding", "parameters.b_M=0.5 parameters.b_R=9 scale=0.2 start.size=30 " + FIVE_MIGRANTS),
        ("griswold-non-breeding", "parameters.b_M=0 parameters.b_R=3 parameters.Q=0"),
        (
            "taylor-norris",
            "inheritance.kind=one-locus inheritance.x=0.5 switching.to_resident=0.1 parameters.b_R=3.4 "
            "parameters.d_prime=0 scale=0.01 start.size=0 " + FIVE_MIGRANTS,
        ),
    ],
)
def test_theory_answers_for_extreme_broods(preset, settings):
    result = command("theory", preset, *(f"--set={setting}" for setting in settings.split()))
    assert result.exit_code == 0
    assert "The outcome is called" in " ".join(result.stdout.split())


def test_a_narrow_terminal_splits_no_number(monkeypatch):
    arguments = ("run", "griswold-breeding", *SMALL, "--set", "sweep.parameters.b_M_prime=[5.5e-6, 1.25e-5]")
    in_a_file = command(*arguments).stdout.split()
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "40")
    on_screen = command(*arguments).stdout
    assert "\x1b[" in on_screen
    assert all(word in on_screen for word in in_a_file if "─" not in word)


def test_running_out_of_memory_is_said_in_words(monkeypatch):
    def exhausted(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("abm._runs.simulate.run_experiment", exhausted)
    result = command("run", "liu")
    assert result.exit_code == 1
    assert "Error: out of memory" in result.stderr
