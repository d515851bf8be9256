"""Taking the census during a run, and deciding when a replicate ends. All engines share this.

Time is counted in censuses: tick 2y is the breeding census of year y, and tick 2y + 1 its winter census.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abm._compile import by_reference, fill, inlined, inner
from abm._lifecycle.census import (
    QUANTITIES,
    both_visible,
    census_figures,
    head_count,
    is_below,
    meets_a_level,
    stop_levels,
)
from abm._settings.schema import Settings
from abm._terms import BREEDING, MIGRANT, RESIDENT

STATUSES = ("finished", "extinct", "stopped", "too-large", "failed")
FINISHED, EXTINCT, STOPPED, TOO_LARGE, FAILED = range(5)
RUNNING = -1

# The columns of a census, as the first axis of `Recorder.rows`.
REPLICATE, TICK, RESIDENTS, MIGRANTS, STRAYS, MIGRATORY, VALUE_MEAN, VALUE_VARIANCE = range(8)
NEVER = -1
YEARS = ("last_year", "resident_allele_lost", "migrant_allele_lost")
# `last_row` points at the replicate's last breeding census.
OUTCOME = np.dtype([*((name, "i8") for name in ("status", "last_row", *YEARS)), ("years_visible", "f8")])
_CURSOR = np.dtype([(name, "i8") for name in ("row", "replicate", "tick")])


@by_reference
class Rules(NamedTuple):
    years: int
    every: int  # 0 keeps the last census alone
    limit: float
    f_min: float
    tracks_loss: bool
    stop_when_lost: tuple[bool, bool]
    above: np.ndarray  # [quantity]; NaN where there is no rule
    below: np.ndarray
    risk: np.ndarray  # [quantity] likewise, or empty if there is no level at all


@by_reference
class Recorder(NamedTuple):
    """Where an engine writes the censuses and outcomes of some replicates, and how far it has got."""

    first_replicate: int
    rows: np.ndarray  # [column, row]
    class_rows: np.ndarray  # [row, class]; no classes unless they are asked for
    outcomes: np.ndarray  # [replicate]
    fell_below: np.ndarray  # [replicate, quantity]: the first year below its level of risk
    cursor: Any  # one record: what comes next
    cancelled: np.ndarray  # one flag, which another thread sets to make the kernel return

    def going_on_with(self, replicates: slice) -> "Recorder":
        """For the next few of its replicates alone. They fill the same rows."""
        self.cursor["replicate"] = 0
        own = {"outcomes": self.outcomes[replicates], "fell_below": self.fell_below[replicates]}
        return self._replace(first_replicate=self.first_replicate + replicates.start, **own)


def make_rules(settings: Settings, engine: str) -> Rules:
    above, below = stop_levels(settings.stop)
    return Rules(
        years=settings.years,
        every=0 if settings.record.outcomes_only else settings.record.every,
        limit=float(getattr(settings.limits, engine, 1e30)),
        f_min=settings.record.f_min,
        tracks_loss=settings.inheritance.kind != "polygenic",
        stop_when_lost=(settings.stop.on_losing(RESIDENT), settings.stop.on_losing(MIGRANT)),
        above=above,
        below=below,
        risk=np.array([getattr(settings.risk, name) for name in QUANTITIES if settings.risk.entries()], float),
    )


def rows_per_replicate(rules: Rules) -> int:
    """At most: both censuses of each recorded year, the year of an early end, and the last year."""
    return (2 * -(-rules.years // rules.every) if rules.every else 0) + 2


def new_recorder(rules: Rules, first: int, replicates: int, classes: int, cancelled: np.ndarray) -> Recorder:
    rows = replicates * rows_per_replicate(rules) + 1
    outcomes, cursor = np.full(replicates, NEVER, OUTCOME), np.zeros(1, _CURSOR)[0]
    outcomes["years_visible"] = 0.0
    fell_below = np.full((replicates, len(rules.risk)), NEVER, np.int64)
    return Recorder(first, np.empty((8, rows)), np.empty((rows, classes)), outcomes, fell_below, cursor, cancelled)


def too_large_message(replicates: int, engine: str, limit: float) -> str:
    remedy = {"individuals": 'Raise limits.individuals, use engine = "counts", or lower the scale.'}.get(
        engine, "Lower the scale, or check that some rate falls with density."
    )
    return (
        f"{replicates} replicate(s) would have passed the {engine} engine's limit of {limit:,.0f} animals, "
        f'and ended early as "too-large". {remedy}'
    )


@inlined
def has_work(recorder: Recorder) -> bool:
    return recorder.cursor["replicate"] < len(recorder.outcomes) and not recorder.cancelled[0]


@inlined
def is_recorded(rules: Rules, year: int) -> bool:
    return year == rules.years or (rules.every > 0 and year % rules.every == 0)


@inner
def take_census(
    classes: np.ndarray, rules: Rules, recorder: Recorder, state: np.ndarray, genetics: tuple[float, float, float]
) -> bool:
    """Record the census that the cursor points at, and say whether the replicate goes on."""
    status = record_census(classes, rules, recorder, state, genetics)
    if status != RUNNING:
        end_replicate(rules, recorder, status)
    return status == RUNNING


@inlined
def record_census(
    classes: np.ndarray, rules: Rules, recorder: Recorder, state: np.ndarray, genetics: tuple[float, float, float]
) -> int:
    """Returns the status that this census calls for.

    `genetics` holds the allele frequency and the mean and variance of the breeding value of a polygenic
    population, and NaN for any other.
    """
    tick, row = recorder.cursor["tick"], recorder.cursor["row"]
    year, outcome = tick // 2, recorder.outcomes[recorder.cursor["replicate"]]
    if tick % 2 != BREEDING and not is_recorded(rules, year):
        return RUNNING
    residents, migrants, strays, sedentary, migratory = head_count(classes, state)
    migratory = min(migratory, residents + migrants)  # fractions of animals, summed in another order, round apart
    if not math.isnan(genetics[0]):
        migratory = genetics[0] * (residents + migrants)
    _write(recorder, row, tick, (residents, migrants, strays, migratory, genetics[1], genetics[2]))
    for c in range(recorder.class_rows.shape[1]):
        recorder.class_rows[row, c] = state[c]
    if is_recorded(rules, year):  # otherwise the row is kept only if it turns out to be the last
        recorder.cursor["row"] += 1
    if tick % 2 != BREEDING:
        return RUNNING

    outcome["last_row"] = row
    if both_visible(residents, migrants, rules.f_min):  # a census stands for the half-year on each side of it
        outcome["years_visible"] += 0.5 * (year > 0) + 0.5 * (year < rules.years)
    if rules.tracks_loss and sedentary == 0.0 and outcome["resident_allele_lost"] == NEVER:
        outcome["resident_allele_lost"] = year
    if rules.tracks_loss and migratory == 0.0 and outcome["migrant_allele_lost"] == NEVER:
        outcome["migrant_allele_lost"] = year
    for quantity in range(len(rules.risk)):
        fell = recorder.fell_below[recorder.cursor["replicate"]]
        value = census_figures(residents, migrants, migratory)[quantity]
        if fell[quantity] == NEVER and is_below(value, residents + migrants, rules.risk[quantity]):
            fell[quantity] = year
    return status_at(rules, year, residents, migrants, sedentary, migratory)


@inner
def status_at(rules: Rules, year: int, residents: float, migrants: float, sedentary: float, migratory: float) -> int:
    """Whether, and why, a replicate ends at this breeding census."""
    if residents + migrants == 0.0:
        return EXTINCT
    if (rules.stop_when_lost[0] and sedentary == 0.0) or (rules.stop_when_lost[1] and migratory == 0.0):
        return STOPPED
    if meets_a_level(rules.above, rules.below, residents, migrants, migratory):
        return STOPPED
    return FINISHED if year >= rules.years else RUNNING


@inner
def end_replicate(rules: Rules, recorder: Recorder, status: int) -> None:
    """End at the breeding census just taken, and point the cursor at the start of the next replicate."""
    outcome, year = recorder.outcomes[recorder.cursor["replicate"]], recorder.cursor["tick"] // 2
    outcome["status"], outcome["last_year"] = status, year
    row = outcome["last_row"] + 1
    if status == EXTINCT:
        # The zeros that follow are real. Without them, a mean by year would be over the survivors alone.
        for tick in range(2 * year + 1, 2 * rules.years + 1):
            if is_recorded(rules, tick // 2):
                _write(recorder, row, tick, (0.0, 0.0, 0.0, 0.0, math.nan, math.nan))
                fill(recorder.class_rows[row], 0.0)
                row += 1
    recorder.cursor["row"], recorder.cursor["tick"] = row, 0
    recorder.cursor["replicate"] += 1


@inlined
def _write(recorder: Recorder, row: int, tick: int, figures: tuple[float, ...]) -> None:
    recorder.rows[REPLICATE, row] = recorder.first_replicate + recorder.cursor["replicate"]
    recorder.rows[TICK, row] = tick
    for column in range(6):
        recorder.rows[RESIDENTS + column, row] = figures[column]


ONE_LOCUS_OR_NONE = (math.nan, math.nan, math.nan)
