"""A user's class gets all that a plain run has."""

import copy
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress

import mesa
import pandas as pd
import psutil
import pytest
from audit import runnable
from expected_warnings import EXPECTED_OF_ANY
from models import CASES, Conditioned, scenario, stepped
from ordinary import ordinary
from pandas.testing import assert_frame_equal
from small_runs import assert_same, chunks_of, contents, in_a_new_process, saved, watch

import abm
from abm import MigrationModel, simulate

pytestmark = pytest.mark.mesa

BRIEF = {"years": 8, "replicates": 6, "seed": 3}
EFFECTS = {"extension.effect": [0.0, 1.0]}


def brief(**changes):
    return scenario(**BRIEF | changes)


class Unchanged(MigrationModel):
    pass


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        *CASES.values(),
        ("partial-migration", {"record.every": 3, "record.classes": True, "sweep": {"scale": [1, 2]}}),
        ("partial-migration", {"record.every": 5, "record.individuals": True, "stop.above.total": 600}),
        ("partial-migration", {"scale": 0.003, "start.size": 4, "years": 60, "record.every": 7}),
        ("partial-migration", {"scale": 0.02, "start.size": 8, "stop.lost": "either", "record.outcomes_only": True}),
        ("partial-migration", {"limits.individuals": 1000}),
        ("partial-migration", {"years": 0}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*too-large")
def test_a_class_that_changes_nothing_gives_the_plain_runs_tables(preset, changes, tmp_path):
    chosen = abm.load_scenario(preset, BRIEF | changes)
    assert_same(simulate(chosen, 1, tmp_path / "own", model=Unchanged), simulate(chosen, 1, tmp_path / "plain"))


def test_a_replicate_is_the_model_that_one_would_make_by_hand():
    chosen = brief(extension={"effect": 1.0})
    last = simulate(chosen, workers=1, model=Conditioned).outcomes.iloc[4]
    model = stepped(Conditioned(chosen, replicate=4, **chosen["extension"]), 8)
    assert (model.total, model.observe()["mean_condition"]) == (last["total"], last["mean_condition"])
    with pytest.raises(abm.InputError, match=r"made without extension\.effect"):
        Conditioned(chosen)


def test_a_model_that_is_made_by_hand_needs_the_keyword_that_its_replicate_draws():
    chosen = brief(extension={"effect": 1.0}, uncertain={"extension.effect": {"mean": 1.0, "se": 0.2}})
    last = simulate(chosen, workers=1, model=Conditioned).outcomes.iloc[4]
    with pytest.raises(abm.InputError, match=f"with rng=3, effect={last['extension.effect']}"):
        Conditioned(chosen, replicate=4, **chosen["extension"])
    assert stepped(Conditioned(chosen, replicate=4, effect=last["extension.effect"]), 8).total == last["total"]


def test_the_censuses_come_before_breed_and_after_the_whole_of_autumn():
    class Hunted(MigrationModel):
        def __init__(self, scenario, rng=None):
            super().__init__(scenario, rng=rng)
            self.datacollector = mesa.DataCollector({"migrants": "migrants"})
            self.last = "start"

        def autumn(self):
            super().autumn()
            self.agents.select(lambda animal: animal.strategy == "migrant").do("remove")
            self.last = "autumn"

        def step(self):
            self.last = "breed"
            self.breed(), self.autumn(), self.overwinter(), self.spring()
            copy.deepcopy(self).autumn()  # a look ahead is no census
            self.datacollector.collect(self)
            self.last = "step"

        def observe(self):
            return {self.last: len(self.animals), "steps": self.steps}

    census = simulate(brief(replicates=2, years=3), workers=1, model=Hunted).census
    winter, later = census.query("season == 'winter'"), census.query("season == 'breeding' and year > 0")
    assert (winter["migrants"] == 0).all() and (winter["autumn"] == winter["total"]).all() and len(winter) == 6
    assert (later["step"] == later["total"]).all() and (later["steps"] == later["year"]).all()
    assert census["start"].count() == 2 and "breed" not in census


def test_any_number_of_workers_gives_the_same_for_a_class_made_in_a_function(tmp_path):
    def made(toll):
        class Local(Conditioned):
            route = abm.Trait("north")

            def spring(self):
                self.agents.select(lambda animal: self.random.random() < toll).set("route", "south")
                super().spring()

            def observe(self):
                (tmp_path / str(os.getpid())).touch()
                return super().observe() | {"south": (self.animals["route"] == "south").mean()}

        return Local

    chosen = brief(sweep=EFFECTS, record__individuals=True, environment__noise__brood__sd=0.2)
    for toll in (0.1, 0.5):  # the second run finds the process that the first has left
        one, two = (
            simulate(chosen, workers, tmp_path / f"run-{toll}-{workers}", model=made(toll)) for workers in (1, 2)
        )
        assert_same(two, one)
    assert len(list(tmp_path.glob("[0-9]*"))) == 2
    assert one.outcomes["mean_condition"].nunique() == 12
    last = one.read("individuals", years=8).groupby(["point", "replicate"])
    assert last["condition"].mean().tolist() == pytest.approx(one.outcomes["mean_condition"].tolist())
    assert last["route"].agg(lambda route: (route == "south").mean()).tolist() == one.outcomes["south"].tolist()


def test_a_swept_keyword_reaches_the_class_and_observed_columns_are_summarised(tmp_path):
    results = simulate(brief(sweep=EFFECTS), 1, tmp_path, model=Conditioned)
    means = results.outcomes.groupby("extension.effect")["mean_condition"].mean()
    assert abs(means[0]) < 0.15 and means[1] > 0.8
    assert results.summary(years=8).query("quantity == 'mean_condition'")["mean"].tolist() == pytest.approx([*means])
    abm.load_results(tmp_path).export(tmp_path / "csv")
    assert pd.read_csv(tmp_path / "csv" / "census.csv")["mean_condition"].notna().all()


def test_columns_that_only_some_replicates_observe_do_not_depend_on_the_chunks(tmp_path, monkeypatch):
    class Choosy(Conditioned):
        def observe(self):
            return {f"effect {self.effect:g}": 1, "odd": True} if self.total % 2 and self.year == 8 else None

    whole = simulate(brief(sweep=EFFECTS), 1, model=Choosy)
    chunks_of(1, monkeypatch)
    assert_same(simulate(brief(sweep=EFFECTS), 1, tmp_path, model=Choosy), whole)
    assert (whole.outcomes["odd"].fillna(0) == whole.outcomes["total"] % 2).all()
    assert list(whole.census)[-3:] == ["effect 0", "odd", "effect 1"]


def test_a_run_is_extended_by_its_own_class_and_by_no_other(tmp_path, monkeypatch):
    simulate(brief(replicates=4), 1, tmp_path, model=Conditioned)
    kept = contents(tmp_path)
    changed = type("Conditioned", (Conditioned,), {"spring": lambda self: None})
    for other, words in ((None, "the plain model"), (Unchanged, "the class Unchanged"), (changed, "code differs")):
        with pytest.raises(abm.ResultsError, match=f"results of the class Conditioned, and this run has .*{words}"):
            simulate(brief(), 1, tmp_path, model=other)
    assert contents(tmp_path) == kept
    expected, seen = simulate(brief(), 1, model=Conditioned), watch(monkeypatch)
    assert_same(simulate(brief(), 1, tmp_path, model=Conditioned), expected)
    assert seen == [(0, 4), (0, 5)] and abm.load_results(tmp_path).provenance["model"]["name"] == "Conditioned"


def test_a_plain_run_is_not_extended_by_a_class(tmp_path):
    simulate(brief(), 1, tmp_path)
    with pytest.raises(abm.ResultsError, match="results of the plain model"):
        simulate(brief(), 1, tmp_path, model=Unchanged)


class Fragile(Conditioned):
    def overwinter(self):
        if self.year == 2 and self.total % 2 and os.environ["FRAGILE"]:
            open("no such file.csv").close()
        super().overwinter()


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_shows_the_users_line_and_costs_only_its_own_replicate(workers, tmp_path, monkeypatch):
    monkeypatch.setenv("FRAGILE", "")
    expected = simulate(brief(replicates=12), 1, model=Fragile)
    odd = expected.read(years=2, season="winter").query("total % 2 == 1")["replicate"].tolist()
    monkeypatch.setenv("FRAGILE", "yes")
    said = rf"(?s)failed in {len(odd)} of 12 .* replicate {odd[0]} it raised FileNotFoundError.*"
    with pytest.warns(UserWarning, match=said + r"test_own_runs.py, line \d+, in overwinter: open\(.*in year 2"):
        partly = simulate(brief(replicates=12), workers, tmp_path, model=Fragile)
    assert partly.outcomes["error"].dropna().str.contains("test_own_runs.py, line").all()
    assert partly.outcomes.query("status == 'failed'")["replicate"].tolist() == odd
    assert_frame_equal(partly.census, expected.census.query("replicate not in @odd").reset_index(drop=True))

    monkeypatch.setenv("FRAGILE", "")
    seen = watch(monkeypatch)
    assert_same(simulate(brief(replicates=12), 1, tmp_path, model=Fragile), expected)
    assert [replicate for _, replicate in seen] == odd


def with_methods(**methods):
    return type("Mine", (MigrationModel,), methods)


def test_a_class_that_finished_nothing_can_be_mended_in_its_folder(tmp_path):
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        simulate(brief(), 1, tmp_path, model=with_methods(spring=lambda self: 1 / 0))
    assert_same(simulate(brief(), 1, tmp_path, model=with_methods()), simulate(brief(), 1))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"__init__": lambda self, scenario, rng: MigrationModel.__init__(self, scenario)}, "does not pass its `rng`"),
        ({"step": lambda self: None}, "must be one year"),
        ({"step": lambda self: [MigrationModel.step(self) for _ in range(2)]}, "must be one year"),
        ({"observe": lambda self: 3}, "return numbers by name"),
        ({"observe": lambda self: {"total": 3}}, "use this name already"),
        ({"observe": lambda self: {"=cmd()": 3}}, "use only letters"),
        ({"observe": lambda self: {"ages": self.animals["age"]}}, "give one number"),
        ({"spring": lambda self: sys.exit(1)}, "SystemExit"),
        ({"breed": lambda self: self.animals.shift("to_migrant", 1)}, "to_migrant can do nothing"),
        ({"breed": lambda self: self.animals.shift("brood", 1)}, "leaves out the season"),
    ],
)
def test_a_slip_that_would_give_wrong_numbers_is_told_once(methods, message):
    with pytest.warns(UserWarning, match=message) as warned:
        simulate(brief(replicates=2), workers=1, model=with_methods(**methods))
    assert len(warned) == 1


@pytest.mark.parametrize(
    ("changes", "model", "message"),
    [
        ({"extension": {"effect": 1}}, None, "extension.effect: .* model=Mine"),
        ({"sweep": EFFECTS}, MigrationModel, "none was given"),
        ({"engine": "counts"}, Conditioned, "engine = 'counts': .* \"individuals\""),
        ({"sweep": {"engine": ["individuals", "deterministic"]}}, Conditioned, "engine = 'deterministic'"),
        ({"extension": {"efect": 1}}, Conditioned, "extension.efect: .* Did you mean 'effect'"),
        ({"extension": {"rng": 1}}, Conditioned, "a run gives the model this itself"),
        ({"extension": {"effect": float("nan")}}, Conditioned, "give a finite number"),
        ({}, with_methods(__init__=lambda self, scenario, toll, rng: None), r"'toll'. Give it under \[extension\]"),
        ({}, with_methods(__init__=lambda self, scenario: None), "unexpected keyword argument 'rng'"),
        ({}, with_methods(lock=threading.Lock()), "workers = 1"),
        ({}, with_methods(on_births=lambda self, young: None), "on_births would never be called. .* on_birth"),
        ({}, with_methods(winter=lambda self: None), "Did you mean overwinter"),
        ({}, with_methods(observed=lambda self: {}), "Did you mean observe"),
        ({}, mesa.Model, "give a subclass of abm.MigrationModel"),
    ],
)
def test_what_cannot_be_run_is_refused_before_any_folder_is_made(changes, model, message, tmp_path):
    with pytest.raises(abm.InputError, match=message):
        simulate(brief(**changes), 2, tmp_path / "run", model=model)
    assert not (tmp_path / "run").exists()


def test_a_constructor_may_pick_its_keywords_out_and_gets_a_fresh_copy_of_each():
    class Picking(MigrationModel):
        def __init__(self, scenario, **keywords):
            self.bag = keywords.pop("bag")
            super().__init__(scenario, **keywords)
            self.bag["shot"].append(2)

        def observe(self):
            return {"shot": sum(self.bag["shot"])}

    assert set(simulate(brief(extension={"bag": {"shot": [1]}}), 1, model=Picking).census["shot"]) == {3}


def test_a_model_ends_its_replicate_through_running_or_by_its_last_act():
    class Quitting(MigrationModel):
        def step(self):
            super().step()
            self.running = self.year < 3

    class Plague(MigrationModel):
        def step(self):
            super().step()
            self.animals.remove()

        def observe(self):
            return {"oldest": self.animals["age"].max()}

    for model, ending in ((Quitting, ("stopped", 3)), (Plague, ("extinct", 1))):
        results = simulate(brief(), workers=1, model=model)
        assert set(zip(results.outcomes["status"], results.outcomes["last_year"], strict=True)) == {ending}
    assert results.read(years=range(1, 9))["oldest"].isna().all()


class Released(MigrationModel):
    def step(self):
        super().step()
        if self.year == 2:
            self.animals.remove()
        if self.year == 5:
            abm.Animal.create_agents(self, 50)

    def observe(self):
        return {"living": len(self.animals)}


def test_an_empty_model_goes_on_stepping_since_animals_may_come_back():
    results = simulate(brief(), 1, model=Released)
    totals = results.read(season="breeding").groupby("year")["total"]
    assert set(results.outcomes["status"]) == {"finished"} and (totals.max()[2:5] == 0).all() and totals.min()[5] == 50
    by_hand = Released(brief())
    by_hand.run_model()
    assert (by_hand.year, by_hand.total) == (8, results.outcomes["total"][0])


@pytest.mark.parametrize(
    ("changes", "members"), [({"years": 4}, {}), ({}, {"stops_when_empty": True}), ({"stop__below__total": 1}, {})]
)
def test_a_model_that_stays_empty_died_out_when_it_was_first_found_so(changes, members):
    outcomes = simulate(brief(**changes), 1, model=type("Mine", (Released,), members)).outcomes
    assert outcomes[["status", "last_year"]].to_numpy().tolist() == [["extinct", 2]] * 6
    # What it would have observed in the last year is known only if it went on.
    assert outcomes["living"].count() == (6 if "years" in changes else 0)


def test_what_a_model_observes_after_it_has_died_out_is_kept():
    census = simulate(brief(years=4, record__every=3), 1, model=Released).census
    assert census["living"].tolist() == census["total"].tolist() and set(census["year"]) == {0, 2, 3, 4}


def test_an_error_for_want_of_animals_fails_only_a_model_that_could_bring_some_back():
    class Plague(MigrationModel):
        def step(self):
            self.oldest = self.animals["age"].max()
            super().step()
            self.animals.remove()

    class Restocked(Plague):
        def spring(self):
            abm.Animal(self)

    outcomes = simulate(brief(), 1, model=Plague).outcomes
    assert set(zip(outcomes["status"], outcomes["last_year"], strict=True)) == {("extinct", 1)}
    with pytest.warns(UserWarning, match="No animal was left"):
        assert set(simulate(brief(), 1, model=Restocked).outcomes["status"]) == {"failed"}


def test_a_name_near_a_seasons_is_welcome_if_the_class_calls_it():
    class Mine(MigrationModel):
        def winter(self):
            self.animals.remove()

        def spring(self):
            self.winter()

    assert stepped(Mine(brief()), 1).total == 0


def test_the_death_of_another_process_fails_only_its_own_replicates():
    here = os.getpid()

    class Fatal(MigrationModel):
        def spring(self):
            if os.getpid() != here:
                os._exit(1)

    with pytest.warns(UserWarning, match="a worker process died"):
        assert set(simulate(brief(), 2, model=Fatal).outcomes["status"]) == {"finished", "failed"}


def test_a_large_population_is_freed_before_the_next_replicate():
    alive = weakref.WeakSet()

    class Large(MigrationModel):
        def observe(self):
            alive.add(self)
            return {"models": len(alive)}

    large = brief(years=0, replicates=3, scale=1000, start__size=600_000)
    assert simulate(large, 1, model=Large).census["models"].tolist() == [1, 1, 1]


SCRIPT = """
import multiprocessing, os, abm
multiprocessing.set_start_method("spawn", force=True)
print("once")
TOLL = 0.1
class Mine(abm.MigrationModel):
    def autumn(self):
        self.animals[self.rng.random(len(self.animals)) < TOLL].remove()
        super().autumn()
    def observe(self):
        return {"process": os.getpid()}
one, two = (abm.simulate(abm.load_scenario("liu", {"years": 3, "replicates": 4, "seed": 1}), workers, model=Mine).census
    for workers in (1, 2))
print(one["total"].equals(two["total"]), two["process"].nunique())
"""


def test_a_script_needs_no_main_guard_and_no_file():
    simulate(brief(replicates=1), 1, model=Unchanged)  # compiled once, for all processes
    ending = subprocess.run([sys.executable, "-"], input=SCRIPT, capture_output=True, text=True, timeout=200)
    assert (ending.stdout, ending.stderr) == ("once\nTrue 2\n", "")


# As on a busy machine, where the thread that holds loky's semaphores is slow to end.
SLOW_TO_TIDY_UP = """
import time
from loky.backend.queues import Queue
Queue._feed = staticmethod(lambda *queue, feed=Queue._feed: feed(*queue) or time.sleep(1))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", pytest.param("SIGTERM", marks=pytest.mark.slow)])
def test_no_process_outlives_a_run_that_is_ended(ending, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import abm, os\nclass Mine(abm.MigrationModel):\n"
        "    def observe(self):\n        open(f'{os.getpid()}.pid', 'w').close()\n" + SLOW_TO_TIDY_UP
    )
    endless = saved(brief(years=10_000_000, record__outcomes_only=True), tmp_path)
    line = in_a_new_process("run", endless, "--model", "mine.py", "--workers", 2)
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as live:
        try:
            while len(workers := list(tmp_path.glob("*.pid"))) < 2 and live.poll() is None:
                time.sleep(0.1)
            os.killpg(live.pid, signal.SIGINT) if ending == "Ctrl-C" else live.terminate()
            said = live.communicate(timeout=60)[1]  # which ends once no process holds the pipe
        finally:
            with suppress(ProcessLookupError):
                os.killpg(live.pid, signal.SIGKILL)
    assert len(workers) == 2
    if ending == "Ctrl-C":
        assert live.returncode == 130 and said.endswith("The same command resumes the run.\n")
        assert not any(psutil.pid_exists(int(each.stem)) for each in workers)


class Watching(MigrationModel):
    """Uses every part of the interface, and changes nothing."""

    mother = abm.Trait(0)

    def on_birth(self, young):
        young["mother"], young["strategy"] = young.mothers["unique_id"], young["strategy"]
        assert (young.fathers["patch"] == young["patch"]).all()

    def spring(self):
        self.agents.select(lambda animal: animal.mother == 1)
        super().spring()


def assert_watching_changes_nothing(number):
    stated = abm.Scenario.from_dict(runnable(ordinary(number)))
    # Some grow without end, and must then be too large in the same year.
    brief = {"replicates": 2, "years": min(stated.years, 25), "limits.individuals": 50_000}
    chosen = stated.replace({"engine": "individuals", **brief})
    assert_same(simulate(chosen, 1, model=Watching), simulate(chosen, 1))


@pytest.mark.filterwarnings("ignore:.*too-large")
def test_ordinary_scenarios_run_alike_with_a_class():
    for number in range(8):
        assert_watching_changes_nothing(number)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*too-large")
@EXPECTED_OF_ANY
def test_hundreds_of_ordinary_scenarios_run_alike_with_a_class():
    for number in range(300):
        assert_watching_changes_nothing(number)
