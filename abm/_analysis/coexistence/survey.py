"""`abm.survey`: how often the test for transient coexistence is right about simulated populations."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from abm._analysis.censored import MISS
from abm._analysis.coexistence.histories import UNDECIDED, Histories, chosen_points, histories_of
from abm._analysis.coexistence.measure import INVASIONS
from abm._analysis.persistence.losses import beyond_theory
from abm._errors import ResultsError, whole_number
from abm._results.results import Results, run_of
from abm._runs.simulate import simulate
from abm._scenario.scenario import load_scenario
from abm._theory.sentences import on_coexistence
from abm.papers import singh_leonardsson as paper

_PROCESSES = {"transient": "sweep", "neutral": "drift", "protected": "balance", "maintained": "balance"}
_SURVEYS, _RESAMPLES, _SURVEYS_A_RESAMPLE = 20_000, 200, 1_000
_MOST_IN_STANDARD = 200  # beyond this, a survey would notice that every invasion starts with two animals
_FEW = 0.05  # of the replicates
_SURVEY_STREAM = 2  # demography has stream 0 and weather 1


def survey(
    results: Results | None = None, *, animals: int, populations: int, points: int | Iterable[int] | None = None
) -> pd.DataFrame:
    """Find how often a field survey of a given size would tell a replacement from a balance.

    Each population of a virtual survey is a replicate that is caught in a random year. Some of its animals are tagged,
    and it counts if both strategies are among them. The tests of `abm.transient_test` are then applied. The points of a
    sweep are pooled by what goes on in them.

    Args:
        results: A run of the plain model, with its yearly census. Without one, standard populations of a thousand
            animals are simulated for each process.
        animals: How many animals are tagged in each population. There may be 4 to 10,000, or up to 200 without
            `results`.
        populations: How many populations a survey has, from 1 to 1,000.
        points: The number of one point, or several. By default, all are surveyed.

    Returns:
        A DataFrame with a row for each `process`, kind of `invasions` and `test`. The process is `"sweep"` for a
        replacement, `"drift"` or `"balance"`. `right` is the share of surveys that give the right answer, with its 95%
        interval from `low` to `high`. See docs/reference/tables.md for the other columns.

    Raises:
        ResultsError: Theory cannot say which process goes on at a point, the run ends long before that process
            does, or it has too few whole animals to tag.
    """
    more = ", or simulate larger populations and pass their results" * (results is None)
    whole_number("animals", animals, 4, _MOST_IN_STANDARD if more else 10_000, more)
    whole_number("populations", populations, 1, 1_000)
    results = _standard_populations() if results is None else results
    chosen = chosen_points(run := run_of(results), points)
    if run.model:
        raise ResultsError(
            f"A survey needs theory to say what goes on in each population, and it knows nothing of {run.model.name}. "
            "Survey a run of the plain model."
        )
    rng = np.random.default_rng(np.random.SeedSequence(results.seed, spawn_key=(_SURVEY_STREAM,)))
    pools: dict[tuple[str, str], list[tuple[Histories, np.ndarray]]] = defaultdict(list)
    for point in chosen:
        if reason := beyond_theory(run.experiment.points[point]):
            raise ResultsError(
                f"A survey needs theory to say what goes on in each population, but {reason}. Survey another run."
            )
        histories = histories_of(run, point, 1 / animals)
        if histories.failed.any():
            raise ResultsError(f"Point {point} cannot be surveyed, since some replicates failed. Run it again.")
        process, tagged = _process(histories, 1 / animals), _tag(histories, animals, rng)
        _check_that_it_ended(histories, process, tagged)
        pools[process, INVASIONS[0]].append((histories, tagged))
        if process != "balance":
            pools[process, INVASIONS[1]].append((histories, tagged * histories.fixed[:, None]))
    tests, rows = _tests(animals, populations), []
    for (process, invasions), pool in pools.items():
        seen = sum(int(tagged.any(axis=1).sum()) for _, tagged in pool)
        undecided = sum(int((histories.winner == UNDECIDED).sum()) for histories, _ in pool)
        chances = _chances([tagged for _, tagged in pool], [ratios for ratios, _ in tests.values()], populations, rng)
        for (test, (_, alpha)), transient in zip(tests.items(), chances.T, strict=True):
            right = transient if process == "sweep" else 1 - transient
            low, high = np.quantile(right[1:], [MISS / 2, 1 - MISS / 2]) if seen >= 10 else (np.nan, np.nan)
            row = {"process": process, "invasions": invasions, "test": test, "favours_transient": transient[0]}
            row |= {"right": right[0], "low": low, "high": high, "alpha": alpha, "conclusive": alpha < paper.LEVEL}
            rows.append(row | {"replicates": seen, "undecided": undecided})
    return pd.DataFrame(rows)


def _process(histories: Histories, f_min: float) -> str:
    kind = histories.finding.verdict(f_min).kind
    if kind not in _PROCESSES or histories.settings.engine == "deterministic":
        why = "The deterministic engine has no whole animals to tag."
        if kind not in _PROCESSES:
            why = on_coexistence(histories.finding, f_min)
        raise ResultsError(f"Point {histories.point} cannot be surveyed. {why} Choose other `points` or results.")
    return _PROCESSES[kind]


def _check_that_it_ended(histories: Histories, process: str, tagged: np.ndarray) -> None:
    """A run that is too short shows only the early years of a replacement or of drift."""
    seen = tagged.any(axis=1)
    if process != "balance" and (undecided := (histories.winner[seen] == UNDECIDED).sum()) > _FEW * seen.sum():
        raise ResultsError(
            f"years = {histories.settings.years}: at point {histories.point}, {undecided:,} of the {seen.sum():,} "
            "replicates that a survey could catch are still undecided. Run for longer."
        )


def _tag(histories: Histories, animals: int, rng: np.random.Generator) -> np.ndarray:
    """[replicate, tagged animals of the rarer strategy, from 1 up]: the years in which a sample came out so."""
    years, too_small = np.zeros((len(histories.replicates), animals // 2 + 1)), 0.0
    for replicate, stands_for, census in histories.censuses():
        counts = census[["migrants", "residents"]].to_numpy(float)
        enough = counts.sum(axis=1) >= animals
        too_small += stands_for[~enough].sum()
        # NumPy tags from fewer than 10⁹ animals, and by then their number no longer matters.
        counts = counts[enough] / np.maximum(counts[enough].sum(axis=1, keepdims=True) / 9e8, 1)
        whole = counts.round().astype(np.int64)
        migrants = rng.hypergeometric(whole[:, 0], whole[:, 1], animals)
        np.add.at(years, (replicate[enough], np.minimum(migrants, animals - migrants)), stands_for[enough])
    if too_small > 0.01 * years.sum():
        raise ResultsError(
            f"animals = {animals}: the populations of point {histories.point} often hold fewer than that. Tag fewer, "
            "or raise the scale."
        )
    return years[:, 1:]


def _tests(animals: int, populations: int) -> dict[str, tuple[np.ndarray, float]]:
    """By test: a population's log-likelihood ratio for each count of the rarer strategy, and the survey's alpha."""
    counts, f_min = range(1, animals // 2 + 1), 1 / animals
    return {
        "paper": (
            np.array([paper.likelihood_test(count / animals, f_min).log_ratio for count in counts]),
            paper.alpha(populations, f_min),
        ),
        "binomial": (
            np.array([paper.binomial_test(count, animals).log_ratio for count in counts]),
            paper.binomial_test([1] * populations, [animals] * populations).alpha,
        ),
    }


def _chances(
    pool: list[np.ndarray], ratios: list[np.ndarray], populations: int, rng: np.random.Generator
) -> np.ndarray:
    """[the run itself and then each resample of its replicates, test]: how often a survey favours "transient"."""

    def favoured(years: np.ndarray, surveys: int) -> np.ndarray:
        if not years.any():
            return np.full(len(ratios), np.nan)
        if len(years) < populations:
            totals = rng.multinomial(populations, years / years.sum(), surveys) @ np.transpose(ratios)
        else:
            totals = np.transpose(ratios)[rng.choice(len(years), (surveys, populations), p=years / years.sum())].sum(1)
        return (totals > 0).mean(axis=0)

    # Each point counts as one invasion, however many replicates it has. Those never seen add nothing but their number.
    seen = [(tagged[tagged.any(axis=1)] / len(tagged), len(tagged)) for tagged in pool]
    chances = [favoured(np.sum([years.sum(axis=0) for years, _ in seen], axis=0), _SURVEYS)]
    for _ in range(_RESAMPLES):
        drawn = [rng.multinomial(run, [*[1 / run] * len(years), 0])[:-1] @ years for years, run in seen]
        chances.append(favoured(np.sum(drawn, axis=0), _SURVEYS_A_RESAMPLE))
    return np.array(chances)


@cache
def _standard_populations() -> Results:
    """A thousand animals each: invasions with a 10% advantage and with none, and balances at evenly spread shares."""

    def point(share: float, replicates: int, years: int, every: int, b_R: float, b_M: float, crowding: float) -> Any:
        slopes = {"b_R_prime": crowding / (4950 * (1 - share)), "b_M_prime": crowding / (4950 * share)}
        run = {"replicates": replicates, "years": years, "record.every": every, "start.migrant_share": share}
        return run | {f"parameters.{name}": value for name, value in (slopes | {"b_R": b_R, "b_M": b_M}).items()}

    points = [point(0.002, 1_500, 500, 1, 2.0, 2.2, 0.0), point(0.002, 25_000, 7_000, 10, 2.0, 2.0, 0.0)]
    points += [point(share, 5, 100, 1, 3.0, 3.0, 1.0) for share in np.arange(0.01, 1, 0.02).round(2).tolist()]
    common = {"engine": "counts", "seed": 1, "scale": 1000 / 4950, "start.size": 1000, "parameters.S": 1.0}
    return simulate(load_scenario("transient-invasion", common | {"stop.lost": "either", "sweep.points": points}))
