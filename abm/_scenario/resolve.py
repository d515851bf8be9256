"""From a scenario as written to one that is checked and has every default filled in."""

from pathlib import Path
from typing import Any

from abm._checked import Checked, wrong
from abm._errors import ScenarioError, suggest
from abm._lifecycle.description import STRATEGIES
from abm._scenario import schema
from abm._scenario.changes import read_changes
from abm._scenario.custom import Parameters, check_among, completed, is_zero, read_custom, read_rate
from abm._scenario.weather import resolve_weather
from abm.papers import griswold, liu, taylor_norris

PAPERS: dict[str, Any] = {"taylor-norris": taylor_norris, "griswold": griswold, "liu": liu}
_USUAL_INHERITANCE = {"taylor-norris": "maternal", "griswold": "one-locus", "liu": "maternal", "custom": "one-locus"}


def resolve(written: Any, folder: Path) -> dict[str, Any]:
    """Everything but the sweep. `folder` is where files that the scenario names are looked for."""
    _check_placement(written)
    data = schema.Settings.read(written).model_dump(exclude_none=True)
    sexes = data["mating"]["sexes"]
    data["parameters"] = read_parameters(data["model"], data["parameters"], sexes)
    data["inheritance"] = _read_inheritance(data["model"], data["inheritance"])
    cycle = general_form(data["model"], data["parameters"])
    for name in schema.Switching.model_fields:
        data["switching"][name] = read_rate(data["switching"].get(name), f"switching.{name}", name, cycle, sexes)
    _resolve_start(data, cycle)
    resolve_weather(data["environment"], cycle | data["switching"])
    data["environment"]["changes"] = read_changes(data, folder)
    _check_combinations(data, cycle)
    return data


def read_parameters(model: str, table: Any, sexes: int) -> dict[str, Any]:
    if model == "custom":
        return read_custom(table, sexes)
    return PAPERS[model]._Parameters.read(table, "parameters").model_dump()


def general_form(model: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Any model's parameters as those of `model = "custom"`."""
    if model == "custom":
        return parameters
    return completed(PAPERS[model]._life_cycle(PAPERS[model]._Parameters.read(parameters, "parameters")))


def inheritance_kind(data: dict[str, Any]) -> Any:
    table, model = data.get("inheritance"), data.get("model")
    stated = table.get("kind") if isinstance(table, dict) else None
    return stated or _USUAL_INHERITANCE.get(str(model))


def frequency_key(kind: Any) -> str:
    """The key of [start] that says how common migration is."""
    return "allele_frequency" if kind == "one-locus" else "migrant_share"


def _check_placement(written: Any) -> None:
    """A known key in the wrong table is the commonest slip: in TOML, all that follows a [header] is inside it."""
    if not isinstance(written, dict):
        raise wrong("scenario", written, 'give a table of keys and values, such as {"model": "griswold"}.')
    paper = PAPERS.get(str(written.get("model")))
    homes: dict[str, Any] = {
        "": schema.Settings.model_fields,
        "parameters": (paper._Parameters if paper else Parameters).model_fields,
        "inheritance": {key for kind in schema.INHERITANCE.values() for key in kind.model_fields},
    }
    for table, field in schema.Settings.model_fields.items():
        homes.setdefault(table, getattr(field.annotation, "model_fields", {}))
    if written.get("model") not in (*PAPERS, "custom"):
        homes["parameters"] = {}
    for table, known in homes.items():
        given = written.get(table) if table else written
        for key in given if isinstance(given, dict) and known else ():
            home = next((name for name, keys in homes.items() if key in keys), None)
            if table == "parameters" and key in STRATEGIES:  # another model's parameters, and no carry-over
                continue
            if home is not None and str(key).lower() not in map(str.lower, known):
                place = f"under [{home}], as {home}.{key}" if home else "at the top, above the first [table]"
                raise ScenarioError(f"{table}{'.' * bool(table)}{key}: unknown key here. It belongs {place}.")


def _read_inheritance(model: str, table: dict[str, Any]) -> dict[str, Any]:
    kind = table.get("kind", _USUAL_INHERITANCE[model])
    if not isinstance(kind, str) or kind not in schema.INHERITANCE:
        raise wrong("inheritance.kind", kind, suggest(kind, schema.INHERITANCE))
    chosen: type[Checked] = schema.INHERITANCE[kind]
    for other, fields in schema.INHERITANCE.items():
        for key in table.keys() & (fields.model_fields.keys() - chosen.model_fields.keys()):
            raise wrong(f"inheritance.{key}", table[key], f'{kind} inheritance has no {key}. Set kind = "{other}".')
    return chosen.read(table, "inheritance").model_dump()


def _resolve_start(data: dict[str, Any], cycle: dict[str, Any]) -> None:
    start, kind = data["start"], data["inheritance"]["kind"]
    key = frequency_key(kind)
    for other in start.keys() & {"allele_frequency", "migrant_share"} - {key}:
        raise wrong(f"start.{other}", start[other], f"with {kind} inheritance, give start.{key} instead.")
    data["start"] = {"size": start["size"], key: start.get(key, 0.5), "add": start["add"]}
    if kind == "polygenic" and not 1e-4 <= data["start"][key] <= 1 - 1e-4:
        raise wrong(f"start.{key}", start[key], "with polygenic inheritance, give a share from 0.0001 to 0.9999.")
    for number, added in enumerate(start["add"]):
        where = f"start.add.{number}"
        if kind == "one-locus":
            added.setdefault("genotype", "Aa")
        elif "genotype" in added:
            raise wrong(f"{where}.genotype", added["genotype"], f"{kind} inheritance has no genotypes. Remove it.")
        if "sex" in added and data["mating"]["sexes"] == 1:
            raise wrong(f"{where}.sex", added["sex"], "set mating.sexes = 2, or remove it.")
        if "stage" in added:
            check_among(f"{where}.stage", [added["stage"]], cycle["stages"][1:])
    added = sum(each["count"] for each in start["add"])
    check_start_fits(data, added + (0 if start["size"] == "equilibrium" else start["size"]))


def check_start_fits(data: dict[str, Any], animals: float) -> None:
    engine = data["engine"]
    limit = data["limits"].get(engine, schema.MAX_START)
    if animals > limit:
        remedy = 'raise limits.individuals, or use engine = "counts"'
        if engine == "deterministic":
            remedy = "check that some rate falls with density"
        elif engine == "counts":
            remedy = 'use engine = "deterministic"' if limit == schema.MAX_COUNT else "raise limits.counts"
        fewer = "Lower the scale" if data["start"]["size"] == "equilibrium" else "Start with fewer"
        raise ScenarioError(
            f"start.size = {data['start']['size']!r}: the start, with start.add, has {round(animals):,} animals, and "
            f"the {engine} engine holds at most {limit:,}. {fewer}, or {remedy}."
        )


def _check_combinations(data: dict[str, Any], cycle: dict[str, Any]) -> None:
    kind, engine, mating = data["inheritance"]["kind"], data["engine"], data["mating"]
    if not 1e-30 <= data["scale"] <= 1e30:
        raise wrong("scale", data["scale"], "give a number from 1e-30 to 1e30.")
    if kind == "polygenic" and engine == "counts":
        raise wrong(
            "engine",
            engine,
            "with polygenic inheritance nearly every animal has its own genotype, so there are no classes to "
            'count. Use "individuals" or "deterministic".',
        )
    if data["record"]["individuals"] and engine != "individuals":
        raise wrong("record.individuals", True, f'the {engine} engine has no individuals. Set engine = "individuals".')
    if mating["sexes"] == 1 and (mating["male_share"] != 0.5 or set(mating["migration"].values()) != {1.0}):
        raise wrong("mating.sexes", 1, "male_share and migration by sex need mating.sexes = 2.")
    if kind == "maternal":
        for side in ("above", "below"):
            if (level := data["stop"][side].get("allele_frequency")) is not None:
                raise wrong(
                    f"stop.{side}.allele_frequency", level, "maternal inheritance has no alleles. Use migrant_share."
                )
    if kind == "polygenic" and data["stop"]["lost"] != "never":
        raise wrong("stop.lost", data["stop"]["lost"], "with many loci, stop on migrant_share instead.")
    switches = not all(is_zero(tree) for tree in data["switching"].values())
    if switches and not set(cycle["migrant"].values()) & set(cycle["year_round"]):
        raise ScenarioError("switching: migrants never visit a patch of parameters.year_round, so nobody can switch.")
