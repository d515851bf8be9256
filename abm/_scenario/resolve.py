"""From a scenario as written to settings that are checked and have every default filled in."""

from pathlib import Path
from typing import Any

from pydantic import Field

from abm._dynamics.year_classes import year_classes
from abm._errors import ScenarioError, check_among, suggest, wrong
from abm._scenario.changes import read_changes, telling_years
from abm._scenario.combinations import check_numbers_together, check_sexes, check_the_rest
from abm._scenario.covariates import read_covariates
from abm._scenario.point import Point
from abm._scenario.size import both_given, sized
from abm._scenario.weather import check_weather_is_met, resolve_weather
from abm._settings.checked import CHANCE, UNSET, plain
from abm._settings.custom import Custom, Kinds, read_custom
from abm._settings.extension import read_extension
from abm._settings.labels import Labels, Shares, branches, fitting
from abm._settings.papers import PAPERS
from abm._settings.rates import read_numbers
from abm._settings.schema import INHERITANCE, Environment, Inheritance, OneLocus, Settings, Start, frequency_key
from abm._terms import GENOTYPES, SEXES, STRATEGIES

_USUAL_INHERITANCE = {"taylor-norris": "maternal", "griswold": "one-locus", "liu": "maternal", "custom": "one-locus"}


class File(Settings):
    sweep: dict[str, Any] = Field(default_factory=dict)
    """Run every combination of the values that are listed here. KEY is a dotted key, which takes a list of values or a
    range.

    Every point is checked before the first is run. Setting a swept key with `--set` takes it out of the sweep. A
    key that can act at no point is refused.
    """
    alternatives: dict[str, Any] = Field(default_factory=dict)
    """Other courses of action, which each run beside the baseline. There may be up to 100.

    Each is a table with a name of your choice, which holds dotted keys and their values. It can change anything but
    `seed`, `years`, `replicates`, `title`, `record`, `risk` and the sweep.
    """


def resolve(written: Any, folder: Path) -> Point:
    """Everything but the sweep. `folder` is where files that the scenario names are looked for."""
    _check_placement(written)
    point = _read_biology(written)
    if point.equilibrium_size and "scale" in written:
        raise both_given(f", as {point.scale:g}")
    point = point.changed(start=_resolve_start(point))
    point = point.changed(environment=resolve_weather(point))
    point = point.changed(environment=read_covariates(point, folder))
    point = point.changed(environment=read_changes(point, folder))
    point = point.changed(extension=read_extension(point.extension))
    check_numbers_together(point)
    check_the_rest(point)
    for year, then in telling_years(point):
        try:
            _read_biology(plain(then.changed(environment=Environment())))
        except ScenarioError as error:
            raise ScenarioError(f"environment.changes: in year {year}, {error}") from None
    check_weather_is_met(point, point.cycle)  # making the cycle finds the rates that are missing or unused
    if point.start.size == "equilibrium" and isinstance(point.start.stages, Shares) and not year_classes(point.cycle):
        remedy = "an equilibrium has stages of its own. Give start.size a number."
        raise wrong("start.stages", plain(point.start.stages), remedy)
    return sized(point)


def _read_biology(written: dict[str, Any]) -> Point:
    """The file, with those of its tables resolved that a change can reach."""
    file = File.read(written)
    table, mating = written.get("parameters", {}), file.mating
    inheritance = _read_inheritance(file.model, written.get("inheritance", {}), mating.sexes)
    kinds = Kinds(mating.sexes, inheritance.kind == "one-locus")
    parameters = read_custom(table, kinds) if file.model == "custom" else PAPERS[file.model].read(table, "parameters")
    general = parameters.general()
    rates = {name: general.read_rate(rate, f"switching.{name}", kinds) for name, rate in file.switching.rates.items()}
    check_sexes(mating)
    if mating.success is not None:
        mating = mating.changed(success=general.read_rate(mating.success, "mating.success", kinds))
    file = file.changed(parameters=parameters, inheritance=inheritance, mating=mating)
    return Point.model_construct(**vars(file.changed(switching=file.switching.changed(**rates))))


def inheritance_kind(written: dict[str, Any]) -> Any:
    table, model = written.get("inheritance"), written.get("model")
    stated = table.get("kind") if isinstance(table, dict) else None
    return stated or _USUAL_INHERITANCE.get(str(model))


def _check_placement(written: Any) -> None:
    """A known key in the wrong table is the commonest slip: in TOML, all that follows a [header] is inside it."""
    if not isinstance(written, dict):
        raise wrong("scenario", written, 'give a table of keys and values, such as {"model": "griswold"}.')
    model = (PAPERS | {"custom": Custom}).get(str(written.get("model")))
    homes: dict[str, Any] = {
        "": File.model_fields,
        "parameters": model.model_fields if model else {},
        "inheritance": {key for kind in INHERITANCE.values() for key in kind.model_fields},
    }
    for table, field in Settings.model_fields.items():
        homes.setdefault(table, getattr(field.annotation, "model_fields", {}))
    del homes["risk"]  # its keys are those of a stop rule too
    for table, known in homes.items():
        given = written.get(table) if table else written
        for key in given if isinstance(given, dict) and known else ():
            if key in known or (table == "parameters" and key in STRATEGIES):  # another model's, and no carry-over
                continue
            home = next((name for name, keys in homes.items() if key in keys), None)
            if home is not None and str(key).lower() not in map(str.lower, known):
                place = f"under [{home}], as {home}.{key}" if home else "at the top, above the first [table]"
                raise ScenarioError(f"{table}{'.' * bool(table)}{key}: unknown key here. It belongs {place}.")


def _read_inheritance(model: str, table: dict[str, Any], sexes: int) -> Inheritance:
    kind = table.get("kind", _USUAL_INHERITANCE[model])
    if not isinstance(kind, str) or kind not in INHERITANCE:
        raise wrong("inheritance.kind", kind, suggest(kind, INHERITANCE))
    for other, fields in INHERITANCE.items():
        for key in table.keys() & (fields.model_fields.keys() - INHERITANCE[kind].model_fields.keys()):
            raise wrong(f"inheritance.{key}", table[key], f'{kind} inheritance has no {key}. Set kind = "{other}".')
    stated = INHERITANCE[kind].read(table, "inheritance")
    if not isinstance(stated, OneLocus) or stated.chances is None:
        return stated
    for key in sorted(table.keys() & {"x", "h"}):
        raise wrong(f"inheritance.{key}", table[key], "inheritance.chances takes the place of x and h. Remove one.")
    return stated.changed(chances=_read_chances(stated.chances, sexes), x=UNSET, h=UNSET)


def _read_chances(written: Any, sexes: int) -> Any:
    key = "inheritance.chances"
    chances = read_numbers(written, key, Kinds(sexes, True).narrowed(Labels([GENOTYPES, SEXES], {})), CHANCE)
    newborns = [(genotype, *[sex] * (sexes == 2)) for genotype in GENOTYPES for sex in SEXES]
    for labels in (labels for labels in newborns if fitting(chances, labels) is None):
        raise ScenarioError(f"{key}: no chance applies to a newborn that is {', '.join(labels)}. Add one.")
    for path, _ in branches(chances):
        if not any(set(path) <= {*labels, "default"} for labels in newborns):
            raise ScenarioError(f"{key}.{'.'.join(path)}: this applies to no such animal. Remove it.")
    return chances


def _resolve_start(point: Point) -> Start:
    start, kind, general = point.start, point.inheritance.kind, point.parameters.general()
    key = frequency_key(kind)
    for other in start.entries().keys() & {"allele_frequency", "migrant_share"} - {key}:
        raise wrong(f"start.{other}", getattr(start, other), f"with {kind} inheritance, give start.{key} instead.")
    if kind == "polygenic" and (start.stated_frequency == "equilibrium" or not 1e-4 <= start.frequency <= 1 - 1e-4):
        raise wrong(
            f"start.{key}", start.stated_frequency, "with polygenic inheritance, give a share from 0.0001 to 0.9999."
        )
    for number, added in enumerate(start.add):
        where = f"start.add.{number}"
        if added.genotype and kind != "one-locus":
            raise wrong(f"{where}.genotype", added.genotype, f"{kind} inheritance has no genotypes. Remove it.")
        if added.sex and point.mating.sexes == 1:
            raise wrong(f"{where}.sex", added.sex, "set mating.sexes = 2, or remove it.")
        if added.stage is not None:
            check_among(f"{where}.stage", [added.stage], general.stages[1:])
        if added.born is not None:
            check_among(f"{where}.born", [added.born], general.patches)
    if start.born is not None:
        start = start.changed(born=Shares.read(start.born, "start.born", general.patches))
    if start.stages not in (None, "stable"):
        start = start.changed(stages=_read_stages(start, general))
    return start


def _read_stages(start: Start, general: Custom) -> Shares:
    written: Any = start.stages
    if not isinstance(written, dict):
        raise wrong("start.stages", written, f'give "stable", or shares as in {{ {general.stages[-1]} = 1.0 }}.')
    if (first := general.stages[0]) in written:
        remedy = "a run starts just before the births, when last year's young are in the second stage. Put them there."
        raise wrong(f"start.stages.{first}", written[first], remedy)
    return Shares.read(written, "start.stages", general.stages[1:])
