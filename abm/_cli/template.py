"""A scenario as a file for people to edit: compact, and with a comment on each key."""

import json
import re
from collections.abc import Iterator
from typing import Any

from abm._scenario.scenario import Scenario

_COMMENTS = {
    "model": "taylor-norris, griswold, liu or custom",
    "engine": "individuals, counts (the same process, faster) or deterministic",
    "scale": "divides every density slope, and so multiplies every equilibrium",
    "equilibrium_size": "sets the scale, so that the breeding census settles at this total",
    "inheritance.kind": "one-locus (x, h), maternal (p, q) or polygenic (loci, heritability)",
    "inheritance.x": "the chance that an AA animal migrates",
    "inheritance.h": "an Aa animal migrates with chance h * x",
    "inheritance.p": "the chance that a resident mother's young is resident",
    "inheritance.q": "the chance that a migrant mother's young is a migrant",
    "inheritance.mutation": "per allele and birth, both ways",
    "mating.sexes": "1: hermaphrodites; 2: females and males",
    "start.size": 'a number of animals, or "equilibrium"',
    "start.add": 'extra animals, as in [{ strategy = "migrant", count = 1 }]',
}
_PARAMETERS = {
    "taylor-norris": {
        "d": "winter survival is d - d_prime * N",
        "delta": "how much more crowding harms migrants in winter",
        "b_R": "a resident's mean brood is b_R - b_R_prime * residents",
        "b_M": "a migrant's mean brood is b_M - b_M_prime * migrants",
        "S": "survival of both journeys",
    },
    "griswold": {
        "shared": 'the season that both strategies spend together: "breeding" or "non-breeding"',
        "Q": "1: adults live on after breeding; 0: they die",
        "b_R": "the residents' mean brood is b_R - b_R_prime * N",
        "b_M": "the migrants' mean brood is b_M - b_M_prime * N",
        "d_R": "the residents' winter survival is d_R - d_R_prime * N",
        "d_M": "the migrants' winter survival is d_M - d_M_prime * N",
        "s_M": "survival of each journey",
        "s_D": "survival of dispersal",
        "m_12": "the chance that a resident juvenile disperses from home",
        "m_21": "the chance that one born away disperses to home",
    },
    "liu": {
        "resident.a": "young, old: the mean brood is exp(a + b * breeders)",
        "resident.b": "the slopes b and d are the paper's; the other defaults are our own",
        "resident.S_I": "juvenile, young, old: summer survival",
        "resident.c": "juvenile, young, old: winter survival is 1 / (1 + exp(-(c + d * N)))",
        "resident.mu": "the yearly chance that a young animal becomes old",
    },
    "custom": {
        "stages": "the first is the newborns', until their first spring",
        "brood_per": 'what `brood` is measured per: "breeder" or "female"',
        "year_round": "where residents can last the year",
    },
}
# For the tables that a scenario does not use.
_EXAMPLES = {
    "switching": "to_migrant = 0.05  # the yearly chance that a resident becomes a migrant",
    "carry_over": "resident = 1e-4  # each winter neighbour lowers the next brood by this share",
    "environment": "noise.winter_survival = { sd = 0.3 }  # good and bad winters",
    "stop": 'lost = "either"  # end a replicate once an allele is lost',
    "record": "every = 10  # keep every tenth year",
    "uncertain": '"scale" = { mean = 1, se = 0.1 }  # each replicate draws its own value',
    "risk": "migrants = 20  # the chance of having fallen below this level, year by year",
    "sweep": "scale = [0.5, 1, 2]  # run every combination of the keys listed here",
}


def commented(scenario: Scenario) -> str:
    data, plainest = scenario.to_dict(), Scenario.from_dict({"model": "liu"}).to_dict()
    comments = _COMMENTS | {f"parameters.{key}": text for key, text in _PARAMETERS[scenario.model].items()}
    data, plainest = (each | {name: each.get(name, {}) for name in ("uncertain", "risk")} for each in (data, plainest))
    alternatives = data.pop("alternatives", {})
    tables = {name: value for name, value in data.items() if isinstance(value, dict)}
    if data["mating"]["sexes"] == 1 and data["mating"] == plainest["mating"]:
        tables["mating"] = {"sexes": 1}
    lines = list(_lines({name: value for name, value in data.items() if name not in tables}, "", comments))
    if scenario.seed is None:
        lines.append("# seed = 1  # left out, one is drawn and saved with the results")
    for name, table in tables.items():
        if name in _EXAMPLES and table == plainest[name]:
            lines += ["", f"# [{name}]", f"# {_EXAMPLES[name]}"]
        elif name != "limits" or table != plainest[name]:
            lines += ["", f"[{name}]", *_lines(table, f"{name}.", comments)]
    for name, changes in alternatives.items():
        lines += ["", f"[alternatives.{_key(name)}]", *(f"{_key(key)} = {_inline(v)}" for key, v in changes.items())]
    if not alternatives:
        lines += [
            "",
            "# [alternatives.release]  # runs beside the baseline",
            '# "start.add" = [{ strategy = "migrant", count = 20 }]',
        ]
    return "\n".join(lines) + "\n"


def _lines(table: dict[str, Any], where: str, comments: dict[str, str], prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        key = prefix + _key(name)
        if isinstance(value, dict) and value and "form" not in value and where not in ("sweep.", "uncertain."):
            yield from _lines(value, where, comments, f"{key}.")
        else:
            comment = comments.get(where + key)
            yield f"{key} = {_inline(value)}" + (f"  # {comment}" if comment else "")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(name)} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    # JSON's numbers and strings are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
