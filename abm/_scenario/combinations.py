"""Settings that are each fine alone, and cannot be had together."""

from abm._errors import ScenarioError, wrong
from abm._lifecycle.formulas import uncrowded
from abm._settings.custom import Custom
from abm._settings.keys import acting_covariates, year_by_year
from abm._settings.labels import ByLabel, Shares, branches
from abm._settings.rates import is_always
from abm._settings.routes import patches_in
from abm._settings.schema import MAX_CHANGING_YEARS, MAX_COUNT, MAX_START, Mating, Settings
from abm._terms import STRATEGIES


def check_numbers_together(settings: Settings) -> None:
    """The rules that tie one number to another. A sweep runs these at every point, so they must be quick.

    It tries all other rules only at each number's lowest and highest value. Each rule here must be easier to keep
    as a number moves one way, since the draws of uncertain values are tried only at the corners of their ranges.
    """
    start = settings.start
    animals = 0 if start.size == "equilibrium" else start.size
    check_start_fits(settings, settings.engine, animals + sum([each.count for each in start.add]))
    for name, change in settings.changes_in_run_years().items():
        if change.until is not None and change.until <= change.year:
            stated = settings.environment.changes[name]
            remedy = f"the ramp must end after its first year, {stated.year}."
            raise wrong(f"environment.changes.{name}.until", stated.until, remedy)
        if change.last_year > MAX_CHANGING_YEARS:
            remedy = f"rates can change only until year {MAX_CHANGING_YEARS:,}. End it earlier."
            raise ScenarioError(f"environment.changes.{name}: {remedy}")
    if start.born:
        start.born.check_sum("start.born")
    if type(start.stages) is Shares:
        start.stages.check_sum("start.stages")
    mating, switching = settings.mating, settings.switching
    only_numbers = type(switching.to_migrant) is type(switching.to_resident) is float
    if type(settings.parameters) is Custom or mating.brood_sizes or mating.success or not only_numbers:
        _check_each_year(settings)


def _check_each_year(settings: Settings) -> None:
    """Two changes may keep a rule between them, as when one route gains what another loses."""
    _check_rates_together(settings, settings.parameters.general())
    for year, then in enumerate(year_by_year(settings) if settings.environment.changes else ()):
        try:
            _check_rates_together(then.changed(environment=settings.environment), then.parameters.general())
        except ScenarioError as error:
            raise ScenarioError(f"environment.changes: in year {year}, {error}") from None


def _check_rates_together(settings: Settings, general: Custom) -> None:
    for who in STRATEGIES:
        for when, destination in getattr(general, who):
            for path, leaf in branches(destination, "parameters", who, when):
                if isinstance(leaf, Shares):
                    leaf.check_sum(".".join(path))
    for key, formula in settings.formulas():
        if formula.low and formula.low > (high := formula.bounds[1]):
            raise wrong(f"{key}.low", formula.low, f"this is above its high of {high:g}. Lower it, or raise high.")
    if settings.mating.brood_sizes and (most := settings.mating.brood_sizes.most):
        times = max(settings.broods_per_mother(general), 1)
        covariates = {**settings.environment.covariates, **acting_covariates(settings)}
        for path, leaf in branches(general.brood, "parameters", "brood"):
            if (mean := times * uncrowded(leaf, covariates)) > most * (1 + 1e-12):
                key = ".".join(path) if general is settings.parameters else "parameters"
                twice = ", which is twice the brood per breeder" * (times == 2)
                per_female = ' If it was measured per female, add parameters.brood_per = "female".'
                raise ScenarioError(
                    f"{key}: without crowding a mother's mean brood is {mean:.4g}{twice}, and "
                    f"mating.brood_sizes.most = {most}. Lower the brood, or raise most."
                    + per_female
                    * (times == 2 and general is settings.parameters)
                )


def check_start_fits(settings: Settings, engine: str, animals: float) -> None:
    limit, size = getattr(settings.limits, engine, MAX_START), settings.start.size
    if animals > limit:
        remedy = 'raise limits.individuals, or use engine = "counts"'
        if engine == "deterministic":
            remedy = "check that some rate falls with density"
        elif engine == "counts":
            remedy = 'use engine = "deterministic"' if limit == MAX_COUNT else "raise limits.counts"
        fewer = "Lower the scale" if size == "equilibrium" else "Start with fewer"
        raise ScenarioError(
            f"start.size = {size!r}: the start, with start.add, has {round(animals):,} animals, and "
            f"the {engine} engine holds at most {limit:,}. {fewer}, or {remedy}."
        )


def needs_a_model(keyword: str) -> ScenarioError:
    return ScenarioError(
        f"extension.{keyword}: [extension] holds keywords for a model of your own, and none was given. Name its class, "
        "as in abm.simulate(scenario, model=Mine) or --model mine.py:Mine, or remove the table."
    )


def check_sexes(mating: Mating) -> None:
    if mating.sexes == 1 and mating.changed(success=None, brood_sizes=None) != Mating():
        raise wrong("mating.sexes", 1, "male_share and migration by sex need mating.sexes = 2.")


def check_the_rest(settings: Settings) -> None:
    kind, engine, stop = settings.inheritance.kind, settings.engine, settings.stop
    if not 1e-30 <= settings.scale <= 1e30:
        raise wrong("scale", settings.scale, "give a number from 1e-30 to 1e30.")
    if kind == "polygenic" and engine == "counts":
        raise wrong(
            "engine",
            engine,
            "with polygenic inheritance nearly every animal has its own genotype, so there are no classes to "
            'count. Use "individuals" or "deterministic".',
        )
    if settings.record.individuals and engine != "individuals":
        raise wrong("record.individuals", True, f'the {engine} engine has no individuals. Set engine = "individuals".')
    for side, level in (("above", stop.above.allele_frequency), ("below", stop.below.allele_frequency)):
        if kind == "maternal" and level is not None:
            raise wrong(
                f"stop.{side}.allele_frequency", level, "maternal inheritance has no alleles. Use migrant_share."
            )
    if kind == "maternal" and (level := settings.risk.allele_frequency):
        raise wrong("risk.allele_frequency", level, "maternal inheritance has no alleles. Use migrant_share.")
    if kind == "polygenic" and stop.lost != "never":
        raise wrong("stop.lost", stop.lost, "with many loci, stop on migrant_share instead.")
    _check_switching_has_a_season(settings)


def _check_switching_has_a_season(settings: Settings) -> None:
    switches = not all(is_always(rate, 0) for rate in settings.switching.rates.values())
    if settings.switching.season or not (switches or settings.environment.change_to("switching")):
        return
    general = settings.parameters.general()
    by_label = any(isinstance(each, ByLabel) for homes in (general.resident, general.migrant) for _, each in homes)
    could_stay = any(set(patches_in(each)) <= set(general.year_round) for _, each in general.migrant)
    if by_label or not (could_stay or general.migrant.are_names):
        raise ScenarioError('switching.season: these routes do not say when animals switch. Give "autumn" or "spring".')
    if switches and not could_stay:
        raise ScenarioError(
            "switching: migrants never visit a patch of parameters.year_round, so nobody can switch. To let them "
            "switch and then travel home, give switching.season."
        )
