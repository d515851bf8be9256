"""What each alternative does against the baseline, and the risks."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from abm._errors import listed
from abm._results.differences import differences
from abm._store.run import Run
from abm._views.answer import words
from abm._views.answer.single import how_they_ended, on_size, on_the_range
from abm._views.answer.sweep import Sweep
from abm._views.answer.trends import trend
from abm._views.answer.words import OnAChance, with_interval
from abm._views.decision.tables import last_risks
from abm._views.digits import Estimate, as_typed
from abm._views.fates import MISS, Fate, Fates, is_one_course
from abm._views.sweep_axes import SweepAxes, under
from abm._views.table import in_mid_sentence, sentence

_MOST_NAMED = 4  # alternatives
_MOST_BASELINES = 200  # each takes some hundredths of a second
_MOST_RISKS = 2  # the table has the rest
_NOUNS = {"total": "animals", "migrants": "migrants"}


def on_alternatives(run: Run, fates: dict[int, Fates], axes: SweepAxes) -> Iterator[str]:
    """`axes` are those of the sweep alone."""
    each = len(run.facts.names)
    baselines = {point: found for point, found in fates.items() if not point % each}
    if not baselines:
        return
    if axes.values:
        sweep = Sweep(run, baselines, axes)
        yield f"In the baseline, {in_mid_sentence(words.when(sweep.points))}, {sweep.how_they_ended()}."
    else:
        yield from _on_the_baseline(run, fates[0])
    if len(baselines) <= _MOST_BASELINES:
        yield from _on_differences(run, differences(run, 1 - MISS, [*baselines]), is_swept=bool(axes.values))
    stochastic = {point: found for point, found in fates.items() if run.facts.engine[point] != "deterministic"}
    if max(run.facts.replicates) > 1 and any(found[Fate.DIED_OUT] for found in stochastic.values()):
        chances = {point: found.chance(found[Fate.DIED_OUT], found.early) for point, found in stochastic.items()}
        yield OnAChance(f"The chance of dying out {_by_alternative(run, chances)}.")


def _on_the_baseline(run: Run, fates: Fates) -> Iterator[str]:
    point = run.experiment.points[0]
    opening = f"In the baseline, {in_mid_sentence(words.when([point]))}, {how_they_ended(point, fates)}"
    if fates.met == [Fate.BOTH]:  # then it all fits in one sentence
        size = f"{'a mean of ' * (fates.ran > 1 and not point.is_fixed)}{with_interval(fates.total, ' animals')}"
        yield f"{opening}, with {size} and {with_interval(fates.share, ' migrants')}."
    else:
        yield f"{opening}."
        if fates.alive and not fates.early:
            yield on_size(point, fates)
    yield from on_the_range(run, fates)


def _on_differences(run: Run, table: pd.DataFrame, is_swept: bool) -> Iterator[str]:
    rows = table[table["quantity"].isin(_NOUNS)]
    known, unknown = rows.dropna(subset="difference"), rows["alternative"][rows["difference"].isna()].unique()
    means = known[known["quantity"] == "total"].groupby("alternative", sort=False)["difference"].mean()
    names = list(means.index)
    if len(names) > _MOST_NAMED:
        names = list(means.sort_values().index[[0, -1]])
        yield f"Of the {len(means):,} alternatives, here are those that left the fewest animals and the most."
    on_average = " on average" * (not is_one_course(run) and max(run.facts.replicates) > 1)
    for name in names:
        own = known[known["alternative"] == name]
        by_noun = {noun: own[own["quantity"] == quantity] for quantity, noun in _NOUNS.items()}
        changes = [_change(found, noun) for noun, found in by_noun.items() if not _is_unclear(found)]
        unclear = [f"of {noun}{_span(found)}" for noun, found in by_noun.items() if _is_unclear(found)]
        parts = [f"were{on_average} {listed(changes)}"] if changes else []
        parts += [f"was no clear change in the number {listed(unclear, 'or')}"] if unclear else []
        yield f"With “{name}”{', along the sweep,' * is_swept} there {', but there '.join(parts)}."
    if len(unknown):
        which = listed(f"“{name}”" for name in unknown) if len(unknown) <= _MOST_NAMED else "some alternatives"
        where = " at some points" * is_swept
        why = f"a replicate or its baseline {'failed or ' * run.failed}ended early"
        yield f"The last year cannot be compared for {which}{where}, since {why}."


def _is_unclear(rows: pd.DataFrame) -> bool:
    """`rows` has one for each point of the sweep."""
    return bool(((rows["low"] <= 0) & (rows["high"] >= 0)).all() and (rows["low"] < rows["high"]).any())


def _span(rows: pd.DataFrame) -> str:
    return f" ({words.INTERVAL}{_gap(rows).span})" if len(rows) == 1 else ""


def _gap(rows: pd.DataFrame) -> Estimate:
    return Estimate(*rows[["difference", "low", "high"]].iloc[0].tolist())


def _change(rows: pd.DataFrame, noun: str) -> str:
    if (rows["difference"].abs() <= 1e-9 * rows["baseline"]).all():
        return f"just as many {noun}"
    if len(rows) == 1:
        if (gap := _gap(rows)).value > 0:
            return with_interval(gap, f" more {noun}")
        return with_interval(Estimate(-gap.value, -gap.high, -gap.low), f" fewer {noun}")
    gaps = rows["difference"].round(1)
    if not gaps.any():
        return f"about as many {noun}"
    if gaps.min() < 0 < gaps.max():
        return f"from about {_roughly([-gaps.min()])} fewer {noun} to {_roughly([gaps.max()])} more"
    return f"about {_roughly(gaps.abs())} {'more' if gaps.max() > 0 else 'fewer'} {noun}"


def _roughly(values: Iterable[float], is_share: bool = False) -> str:
    """Their range, to two figures, since no intervals stand beside it."""
    least, *_, most = sorted([*values] * 2)
    ends = (
        Estimate(end if is_share and end > 0.99 else float(f"{end:.2g}"), is_share=is_share) for end in (least, most)
    )
    return " to ".join(dict.fromkeys(end.centre for end in ends))


def on_risks(run: Run, fates: dict[int, Fates], axes: SweepAxes) -> Iterator[str]:
    for quantity in run.facts.watched[:_MOST_RISKS]:
        rows = last_risks(run, quantity, [*fates])
        if ((rows["count"] == 0) & (rows["undecided"] == rows["replicates"])).all():  # nothing is known
            continue
        level = as_typed(float(rows["below"].iloc[0])) if rows["below"].nunique() == 1 else "its level"
        name = f"the {'number of ' * quantity.endswith('ts')}{quantity.replace('_', ' ')}"
        if rows["at_the_start"].any():
            yield _on_the_start(run, rows, f"{name} was already below {level} at the start")
        if (rows["at_the_start"] == rows["replicates"]).all():
            continue
        if is_one_course(run) or max(run.facts.replicates) == 1:
            yield from _on_falls(run, rows, f"{name} fell below {level}")
            continue
        risks = {row.point: Estimate(row.probability, row.low, row.high, is_share=True) for row in rows.itertuples()}
        subject = f"the risk that {name} fell below {level} in some year"
        if axes.values and len(run.facts.names) == 1:
            yield from map(OnAChance, trend(subject, risks, axes))
        else:
            yield OnAChance(sentence(f"{subject} {_by_alternative(run, risks)}"))


def _on_the_start(run: Run, rows: pd.DataFrame, was_below: str) -> str:
    """The risk is then certain whatever follows, which could pass for a finding."""
    below = rows[rows["at_the_start"] > 0]
    if (below["at_the_start"] < below["replicates"]).any():
        where = f" in {below['at_the_start'].sum():,} of the {rows['replicates'].sum():,} replicates"
        return sentence(f"{was_below}{where}, and those count as having fallen")
    if len(below) == len(rows):
        where = ""
    elif len(run.facts) == len(run.facts.names):
        where = f" {listed(map(under, below['alternative']))}"
    else:
        where = f" at {len(below):,} of the {len(rows):,} points"
    return sentence(f"{was_below}{where}, so that risk is 100%{' there' * bool(where)} whatever follows")


def _on_falls(run: Run, rows: pd.DataFrame, fell: str) -> Iterator[str]:
    """In a single course, a level is either passed or not."""
    known = rows[rows["undecided"] == 0]
    if len(known) < len(rows):
        return
    below = known[known["count"] > 0]
    if len(below) in (0, len(known)):
        cases = f" in {'every' if len(below) else 'any'} case" * (len(known) > 1)
        yield sentence((fell if len(below) else fell.replace(" fell ", " never fell ")) + cases)
    elif len(run.facts) == len(run.facts.names):
        yield sentence(f"{fell} only {listed(map(under, below['alternative']))}")
    else:
        yield sentence(f"{fell} at {len(below):,} of the {len(known):,} points")


def _by_alternative(run: Run, chances: dict[int, Estimate]) -> str:
    names = run.facts.names
    if len(run.facts) == 1:
        return f"was {with_interval(chances[0])}"
    groups = [[found for point, found in chances.items() if point % len(names) == at] for at in range(len(names))]
    parts = [(under(name), found) for name, found in zip(names, groups, strict=True) if found]
    if len(names) > 1 + _MOST_NAMED:
        others = [found for group in groups[1:] for found in group]
        parts = [(where, found) for where, found in ((under(names[0]), groups[0]), ("otherwise", others)) if found]
    return f"was {'estimated at ' * any(len(found) > 1 for _, found in parts)}" + listed(
        f"{_chances(found)} {where}" for where, found in parts
    )


def _chances(found: list[Estimate]) -> str:
    if len(found) == 1:
        return with_interval(found[0])
    ends = [end for each in found for end in ((each.low, each.high) if math.isnan(each.value) else (each.value,))]
    return _roughly(ends, is_share=True)
