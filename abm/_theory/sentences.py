"""A finding in words. Nothing is decided here."""

import math

from abm._dynamics.invasion import NEUTRAL, Growth
from abm._dynamics.renewal import switches_to
from abm._errors import listed
from abm._settings.schema import frequency_key
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.analysis import TYPES
from abm._theory.finding import FEW_ANIMALS, Basis, Cause, Finding
from abm._theory.growth import FreeGrowth
from abm._theory.missing import Missing


def outcome_meaning(finding: Finding) -> str:
    """A clause that explains the outcome's name."""
    outcome, weather = finding.outcome, " under this weather" * finding.analysis.has_weather
    if outcome.name == "unknown":
        return outcome.doubt
    if outcome.name == "extinct":
        return (
            "from this start the population dies out"
            if outcome.basis is Basis.START
            else f"no population can persist{weather}"
        )
    if outcome.name == "unbounded":
        return "nothing stops the population from growing"
    if outcome.name == "neutral":
        return f"neither type has an advantage{' that can be measured' * bool(weather)}, so chance decides"
    if outcome.name == "bistable":
        if outcome.basis is Basis.BALANCE:
            weaker = TYPES[finding.analysis.invades(MIGRANT) is False]
            return f"the {weaker} type cannot invade, but persists once it is common, so the start decides"
        return "neither type can invade the other, so the start decides"
    if outcome.basis is Basis.RENEWAL and outcome.name == "partial":
        return f"{renewal(finding)}, and counts however rare it is"
    if outcome.name == "partial":
        return {
            Basis.INVASION: "each type can invade the other",
            Basis.MIXTURE: "a mixture keeps both types",
            Basis.START: "from this start the infinitesimal model keeps both strategies",
        }[outcome.basis]
    winner = STRATEGIES.index(outcome.name)
    if outcome.basis is Basis.START:
        return f"from this start {STRATEGIES[1 - winner]}s fade away in the infinitesimal model"
    mixture = "in an even mixture, " * (outcome.basis is Basis.MIXTURE)
    return f"{mixture}the {TYPES[winner]} type excludes the {TYPES[1 - winner]} one"


def renewal(finding: Finding) -> str:
    """A clause on the types that come back. There must be one."""
    causes = finding.analysis.renewal
    which = "a lost type" if all(causes) else f"the {TYPES[bool(causes[MIGRANT])]} type"
    return f"{which} comes back through {listed(_causes_of_renewal(finding), 'or')}"


def _causes_of_renewal(finding: Finding) -> list[str]:
    causes = finding.analysis.renewal
    return list(dict.fromkeys(causes[RESIDENT] + causes[MIGRANT]))


def on_coexistence(finding: Finding, f_min: float) -> str:
    """Whether both strategies last in a large population, and why."""
    verdict, has_weather = finding.verdict(f_min), finding.analysis.has_weather
    match verdict.cause:
        case Cause.UNKNOWN | Cause.UNBOUNDED if finding.herd and finding.herd.growth.increases:
            return _on_a_herd(finding, finding.herd)
        case Cause.UNKNOWN:
            return f"Coexistence cannot be classed: {finding.long_run.doubt}."
        case Cause.UNBOUNDED:
            return "The population grows without bound, so its coexistence cannot be classed."
        case Cause.NO_ANIMALS if finding.point.start.size == "equilibrium":
            return "There is no coexistence: the equilibrium, where the run would start, holds no animals."
        case Cause.NO_ANIMALS:
            return "There is no coexistence: the start holds no animals."
        case Cause.ONE_STRATEGY:
            only, other = STRATEGIES[:: -1 if finding.first_share else 1]
            return f"There is no coexistence: the start holds only {only}s, and no {other} can arise{_hint(finding)}."
        case Cause.EXTINCTION:
            weather = " under this weather" * has_weather
            decline = (
                f" {_on_a_herd(finding, herd)}"
                if (herd := finding.herd) and herd.run.persists and herd.growth.increases is False
                else ""
            )
            return f"Coexistence is transient: from this start the whole population dies out{weather}.{decline}"
        case Cause.REPLACEMENT:
            return f"Coexistence is transient: {_replacement(finding)}."
        case Cause.NEUTRALITY:
            how = " that can be measured, so drift and weather decide" if has_weather else ", and drift alone decides"
            return f"Coexistence is neutral: neither type has an advantage{how}."
        case Cause.TOO_FEW_TO_SEE:
            opening = (
                "Coexistence is transient"
                if verdict.kind == "transient"
                else "There is no lasting, visible coexistence"
            )
            return (
                f"{opening}: in the end, {too_few(finding, f_min)}, in spite of {_source(finding)}. {_settles(finding)}"
            )
        case Cause.INVASION:
            return f"Coexistence is protected: each type increases when it is rare. {_settles(finding)}"
    plain = finding.explained_by(f_min)
    return f"Coexistence is maintained by {_source(plain)}{_left_alone(plain)}. {_settles(finding)}"


def _on_a_herd(finding: Finding, herd: FreeGrowth) -> str:
    grows, has_weather = herd.growth.increases, finding.analysis.has_weather
    rate = f"{'about ' * has_weather}{100 * abs(herd.growth.rate - 1):.{2 if has_weather else 3}g}% a year"
    opening = (
        f"No rate depends on density, so the population {'grows without bound,' if grows else 'shrinks'} by {rate}."
    )
    if isinstance(share := herd.share, Missing):
        return f"{opening} {share.reason.capitalize()}."
    if herd.both_strategies is False:
        return f"{opening} In the end it is all but wholly of {STRATEGIES[share > 0.5]}s."
    tends = f"averages about {_percent(share, 2)}" if has_weather else f"tends to {_percent(share, 3)}"
    lead = "Both strategies persist in it, and the" if grows and herd.both_strategies else "The"
    return f"{opening} {lead} share of migrants {tends}."


def in_the_long_run(finding: Finding, f_min: float) -> str:
    """All that is said before any duration."""
    return " ".join([on_coexistence(finding, f_min), *_on_the_run(finding)])


def too_few(finding: Finding, f_min: float) -> str:
    """A clause on the rarer strategy, for the cause TOO_FEW_TO_SEE."""
    share = finding.long_run.share
    if f_min <= share <= 1 - f_min:
        return f"{STRATEGIES[share < 0.5]}s are fading"
    return f"{STRATEGIES[share < 0.5]}s are {'mostly ' * finding.analysis.has_weather}too few to see"


def with_error(growth: Growth) -> str | float:
    """An average over weather or chaos, to the decimals that its standard error allows."""
    if growth.error <= NEUTRAL:
        return growth.rate
    decimals = 1 - math.floor(math.log10(growth.error))
    return f"{growth.rate:.{decimals}f} ± {growth.error:.{decimals}f}"


def share_without_crowding(finding: Finding) -> float | None:
    """An average over weather is good to about two figures."""
    free = finding.analysis.free_growth
    if isinstance(free, Missing) or isinstance(share := free.share, Missing):
        return None
    return share if free.run.regular else round(share, 2 if 0.01 < share < 0.99 else 4)


def _left_alone(finding: Finding) -> str:
    if (left := finding.type_left) is None:
        return ""
    name = f"allele {'aA'[left]}" if finding.analysis.cycle.genotypes == 3 else f"the {TYPES[left]} line"
    return f": {name} alone gives both strategies"


def on_finite_size(finding: Finding) -> str:
    """For where both strategies last in a large population, and no duration says how long they do in this one."""
    fewest = finding.fewest_animals
    if fewest >= FEW_ANIMALS:
        return "In a finite population, chance can still end it."
    size = "under two animals" if fewest < 2 else f"about {fewest:.0f} animals"
    verb = (
        "the weather takes the expected numbers down to"
        if finding.analysis.has_weather
        else "the expected numbers come to"
    )
    return f"At this size {verb} {size}, so chance may end the whole population."


def _on_the_run(finding: Finding) -> list[str]:
    """Why a run may not show the long run."""
    point, sentences = finding.point, []
    if point.cycle.changes_with_time:
        year = len(point.cycle.tables.formulas) - 1
        after = ", after the run has ended" * (year > point.years)
        sentences.append(f"This is for the rates that hold from year {year:,} on{after}.")
    if finding.trough:
        sentences.append(f"On the way, {on_the_trough(finding)}.")
    if finding.stop_year == 0:
        sentences.append("The start already meets a stop rule, so a run ends at once.")
    elif finding.stop_year is not None:
        sentences.append(
            f"A run may end sooner: the {_course(finding)} meets a stop rule in year {finding.stop_year:,}."
        )
    if any(finding.analysis.renewal[each] and point.stop.on_losing(each) for each in (RESIDENT, MIGRANT)):
        sentences.append("A run stops when a type is lost, though it could come back.")
    return sentences


def _course(finding: Finding) -> str:
    return "course of calm years" if finding.analysis.has_weather else "deterministic course"


def on_the_trough(finding: Finding) -> str:
    """A clause. There must be a trough."""
    trough = finding.trough
    assert trough is not None
    whose, fate = "", "die out"
    if trough.of_type is not None:
        whose, fate = f" of the {TYPES[trough.of_type]} type", "lose it"
    return (
        f"the {_course(finding)} passes through {trough.animals:.2g} animals{whose} in year {trough.year:,}, so a "
        f"population of this size {'will probably' if trough.animals < 0.5 else 'may'} {fate} first"
    )


def _hint(finding: Finding) -> str:
    start, key = finding.point.start, frequency_key(finding.point.inheritance.kind)
    settled = start.settles and 0 < start.frequency < 1
    return f" (the start is where selection has finished; give start.{key} a number)" * settled


def _replacement(finding: Finding) -> str:
    winner, outcome = STRATEGIES[finding.long_run.share > 0.5], finding.outcome.name
    if outcome == winner and all(finding.types_at_start):
        return f"selection favours {winner}s"
    if outcome == "bistable" and all(finding.types_at_start):
        return f"the start decides which type is favoured, and from this one only {winner}s are left"
    return f"from this start only {winner}s are left in the end"


def _source(finding: Finding) -> str:
    """What keeps the rarer strategy from vanishing."""
    analysis, left = finding.analysis, finding.type_left
    if left is None and any(analysis.renewal):
        return listed(_causes_of_renewal(finding))
    if left is None and finding.outcome.name != "neutral":
        return "a balance that a rare type may not regain"
    heredity, other = analysis.cycle.heredity, MIGRANT if left is None else 1 - left
    born_so = left == MIGRANT and heredity.born_migrant[-1].min() < 1
    born_so |= left == RESIDENT and heredity.born_migrant[0].max() > 0
    at_birth = "development" if heredity.kind == "one-locus" else "sons that do not follow their mothers"
    return " and ".join(["switching"] * switches_to(analysis.cycle, other) + [at_birth] * bool(born_so)) or "mutation"


def _settles(finding: Finding) -> str:
    run = finding.long_run
    if not run.settled:
        return "The share of migrants has not settled after thousands of years."
    if finding.analysis.has_weather:
        about = "about " * (1e-5 <= run.share <= 1 - 1e-5)
        return f"Over the years, a large population has {about}{_percent(run.share, 2)} migrants on average."
    if run.groups.shape[1] > 1:
        return f"A large population oscillates, with {_percent(run.share, 3)} migrants on average."
    return f"A large population settles at {_percent(run.share, 3)} migrants."


def _percent(share: float, figures: int) -> str:
    """With further decimals where it would round to 100%."""
    if not 1e-5 <= share <= 1 - 1e-5:
        return "under 0.001%" if share < 0.5 else "over 99.999%"
    rounded = float(f"{100 * share:.{figures}g}")
    return f"{rounded if rounded < 100 else 100 - float(f'{100 * (1 - share):.1g}'):g}%"
