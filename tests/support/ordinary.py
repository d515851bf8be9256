"""Seeded scenarios such as an ecologist might write: plausible animals, with the features mixed at random.

Nothing here calls the package, so a number stands for the same scenario in every release. A new feature joins as a
function in FEATURES. Each has a random stream of its own, and so leaves the others' choices as they were.
"""

import math
import random
import re
from typing import NamedTuple

STRATEGIES = ("resident", "migrant")
JOURNEY = {
    "custom": "parameters.spring_survival",
    "griswold": "parameters.s_M",
    "taylor-norris": "parameters.S",
    "liu": "parameters.migrant.S_I.0",
}


class Species(NamedTuple):
    """Each pair is a range."""

    stages: tuple[str, ...]  # the last breeds
    summer: tuple[tuple[float, float], ...]  # survival, of newborns and of the rest
    winter: tuple[tuple[float, float], ...]  # survival without crowding, by stage
    advance: tuple[float, float]
    lifetime_young: tuple[float, float]  # recruits to each breeder, without crowding


SPECIES = {
    "bird": Species(("juvenile", "adult"), ((0.5, 0.9), (0.85, 0.98)), ((0.35, 0.6), (0.55, 0.8)), (1, 1), (1.4, 4)),
    "grazer": Species(
        ("calf", "yearling", "adult"),
        ((0.6, 0.9), (0.93, 0.99)),
        ((0.5, 0.8), (0.8, 0.92), (0.86, 0.96)),
        (0.5, 1),
        (1.4, 3.5),
    ),
    "fish": Species(
        ("fry", "parr", "adult"),
        ((0.005, 0.06), (0.65, 0.9)),
        ((0.2, 0.5), (0.5, 0.7), (0.55, 0.8)),
        (0.3, 0.6),
        (2, 12),
    ),
    "annual": Species(("larva", "adult"), ((0.1, 0.6), (0, 0)), ((0.3, 0.7), (0.3, 0.7)), (1, 1), (1.4, 7)),
    "seabird": Species(
        ("chick", "immature", "adult"),
        ((0.55, 0.8), (0.97, 0.995)),
        ((0.5, 0.7), (0.82, 0.9), (0.92, 0.97)),
        (0.2, 0.35),
        (1.3, 3),
    ),
}


class Dice(random.Random):
    def chance(self, of):
        return self.random() < of

    def between(self, low, high):
        return tidy(self.uniform(low, high))

    def spread(self, low, high):
        """Evenly on a log scale."""
        return tidy(math.exp(self.uniform(math.log(low), math.log(high))))

    def among(self, weights):
        return self.choices(list(weights), list(weights.values()))[0]


def tidy(number):
    return float(f"{number:.4g}")


def ordinary(number, decision=None):
    """The scenario with this number, as the dictionary that `abm.Scenario.from_dict` takes.

    Some have uncertain values, alternatives or levels of risk. `decision` gives it all three, or none.
    """
    dice = Dice(f"{number} life cycle")
    animals = round(dice.spread(40, 8000))
    scenario = {"seed": number, "years": dice.choice([30, 100, 200, 300]), "replicates": 100}
    species = papers_model if dice.chance(0.2) else own_species
    scenario |= (fixed_age if Dice(f"{number} fixed age").chance(0.12) else species)(dice, animals)
    for feature in FEATURES:
        feature(scenario, Dice(f"{number} {feature.__name__}"), animals)
    for feature, chance in DECISION.items():
        if (dice := Dice(f"{number} {feature.__name__}")).chance(chance if decision is None else decision):
            feature(scenario, dice, animals)
    return scenario


def own_species(dice, animals):
    name = dice.choice(list(SPECIES))
    species = SPECIES[name]
    young, grown = (dice.between(*each) for each in species.summer)
    winter, advance = [dice.between(*each) for each in species.winter], dice.between(*species.advance)
    recruits = young * winter[0]
    if len(winter) == 3:
        recruits *= grown * winter[1] * advance / (1 - grown * winter[1] * (1 - advance))
    lifetime_young = dice.between(0.7, 1.2) if dice.chance(0.06) else dice.spread(*species.lifetime_young)
    brood = lifetime_young * (1 - grown * winter[-1]) / recruits
    wintering = animals * (grown + young * brood / max(lifetime_young, 1))

    shared = dice.choice(["breeding", "winter"])
    journey = dice.between(0.88, 1) ** (1 - grown * winter[-1])
    form, crowded = dice.among({"beverton-holt": 5, "exponential": 3, "linear": 2}), dice.chance(0.96)
    broods, winters = {}, {}
    slope, winter_slope = dice.spread(0.5, 2) / animals, dice.spread(0.05, 0.8) / wintering
    for who in STRATEGIES:
        better = dice.between(0.85, 1.4) if who == "migrant" and shared == "winter" else 1
        safer = dice.between(-0.2, 0.6) if who == "migrant" and shared == "breeding" else dice.between(-0.1, 0.1)
        own = dice.spread(0.6, 1.6) if shared == "winter" else 1
        broods[who] = brood_formula(form, brood * better, max(lifetime_young, 1.2), slope * own * crowded)
        b = tidy(-winter_slope * dice.spread(0.8, 1.25) * crowded)
        winters[who] = {
            stage: {"form": "logistic", "a": tidy(math.log(survival / (1 - survival)) + safer), "b": b}
            for stage, survival in zip(species.stages, winter, strict=True)
        }
    parameters = {
        "patches": ["home", "away"],
        "stages": list(species.stages),
        "breeding_stages": [species.stages[-1]],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": broods,
        "summer_survival": {species.stages[0]: young, "default": grown},
        "autumn_survival": tidy(journey),
        "winter_survival": winters,
        "spring_survival": tidy(journey),
    }
    if shared == "winter":
        parameters["migrant"] = {"breeding": "away", "wintering": "home"}
    if len(winter) == 3:
        parameters["advance"] = advance
    if dice.chance(0.3):
        parameters |= {"dispersal": dice.between(0.01, 0.15), "dispersal_survival": dice.between(0.7, 1)}
    parameters["strays"] = "die"
    start = {} if crowded else {"size": animals}
    return {"title": name, "model": "custom", "parameters": parameters, "start": start}


def fixed_age(dice, animals):
    """Like a salmon, it breeds once and dies. Its year classes may crowd each other, or only themselves."""
    age = dice.choice([2, 3, 3, 4, 5])
    stages = ["egg", *["one", "two", "three", "four"][: age - 1], "spawner"]
    ages = {"resident": age - (age > 2 and dice.chance(0.3)), "migrant": age}
    eggs, winter = dice.spread(0.02, 0.3), [dice.between(0.4, 0.8) for _ in range(age)]
    surplus, form = dice.spread(1.5, 6), dice.among({"beverton-holt": 5, "exponential": 2})
    apart, broods, winters = dice.chance(0.6), {}, {}
    for who, own in ages.items():
        alive = [math.prod(winter[:years]) for years in range(1, own + 1)]
        crowd = animals * (alive[-1] / sum(alive) if apart else 1)
        brood = brood_formula(form, surplus * dice.between(0.9, 1.2) / (eggs * alive[-1]), surplus, 1 / crowd)
        brood |= {"weights": {stages[own]: 1}} if apart else {}
        broods[who] = brood if len(set(ages.values())) == 1 else {stages[own]: brood, "default": 0.0}
        winters[who] = {}
        for stage, survival in zip(stages[:own], winter, strict=False):
            b = -dice.spread(0.02, 0.3) / animals
            winters[who][stage] = {"form": "logistic", "a": tidy(math.log(survival / (1 - survival))), "b": tidy(b)}
            winters[who][stage] |= {"weights": {stage: 1}} if apart else {}
        winters[who]["default"] = 0.0
    parameters = {
        "patches": ["home", "away"],
        "stages": stages,
        "breeding_stages": stages[ages["resident"] :],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": broods,
        "summer_survival": {"egg": eggs, "default": 1.0},
        "autumn_survival": dice.between(0.95, 1),
        "winter_survival": winters,
        "spring_survival": dice.between(0.95, 1),
        "strays": "die",
    }
    return {"title": "salmon", "model": "custom", "parameters": parameters, "start": {}}


def brood_formula(form, brood, surplus, slope):
    """The brood is `surplus` times too large for a steady population, until N is about 1 / `slope`."""
    a, b = {
        "beverton-holt": (brood, (surplus - 1) * slope),
        "exponential": (math.log(brood), -math.log(surplus) * slope),
        "linear": (brood, brood * (1 - 1 / surplus) * slope),
    }[form]
    return {"form": form, "a": tidy(a), "b": tidy(b)}


def papers_model(dice, animals):
    model, usual_size = dice.choice([("griswold", 22_000), ("taylor-norris", 4_500), ("liu", 600)])
    parameters = {
        "griswold": {
            "shared": dice.choice(["breeding", "non-breeding"]),
            "b_M": dice.between(0.9, 1.5),
            "d_M": dice.between(0.6, 0.8),
            "b_M_prime": dice.spread(6e-6, 1.2e-5),
            "m_21": dice.choice([0.05, 0.5]),
        },
        "taylor-norris": {"S": dice.between(0.4, 0.9), "delta": dice.between(0.9, 1.2), "b_R": dice.between(1.6, 2.6)},
        "liu": {"resident": {"d": dice.between(-0.0005, 0)}, "migrant": {"d": dice.between(-0.0012, 0)}},
    }[model]
    return {"title": model, "model": model, "parameters": parameters, "scale": tidy(animals / usual_size), "start": {}}


def inheritance(scenario, dice, animals):
    kind = dice.among({"one-locus": 55, "maternal": 39, "polygenic": 6})
    table = scenario["inheritance"] = {"kind": kind}
    if kind == "one-locus":
        table["h"] = dice.choice([0.0, 0.5, 1.0, dice.between(0, 1)])
        table["x"] = dice.between(0.5, 1) if dice.chance(0.25) else 1.0
    elif kind == "maternal":
        table |= {name: dice.between(0.75, 0.99) for name in "pq" if dice.chance(0.25)}
    else:
        table |= {"loci": dice.choice([4, 16, 64]), "heritability": dice.between(0.2, 0.7)}
    if dice.chance(0.15):
        table["mutation"] = dice.spread(1e-6, 1e-2)


def sexes(scenario, dice, animals):
    if dice.chance(0.45):
        table = scenario["mating"] = {"sexes": 2, "male_share": dice.choice([0.5, dice.between(0.4, 0.6)])}
        if dice.chance(0.4):
            table["migration"] = {dice.among({"male": 3, "female": 1}): dice.between(0.2, 0.95)}


def switching(scenario, dice, animals):
    if dice.chance(0.22):
        names = dice.choice([["to_migrant"], ["to_resident"], ["to_migrant", "to_resident"]])
        scenario["switching"] = {name: dice.spread(0.003, 0.15) for name in names}


def carry_over(scenario, dice, animals):
    if dice.chance(0.15):
        size = animals / scenario.get("scale", 1)
        scenario["carry_over"] = {who: tidy(dice.spread(0.005, 0.1) / size) for who in STRATEGIES}


def weather(scenario, dice, animals):
    table = scenario["environment"] = {}
    if dice.chance(0.25):
        noise = {"sd": dice.spread(0.03, 0.5), "autocorrelation": dice.choice([0, 0.5])}
        noise["correlation"] = dice.choice([0, 0.5, 1])
        table["noise"] = {dice.choice(["brood", "winter_survival"]): noise}
    if dice.chance(0.13):
        event = {"chance": dice.spread(0.01, 0.2), "factor": dice.between(0.3, 0.9)}
        table["catastrophes"] = {"hard_winter": event | ({"patches": ["home"]} if dice.chance(0.5) else {})}


def changes(scenario, dice, animals):
    if dice.chance(0.18):
        year = dice.choice([0, 5, 20, 50])
        change = dice.choice(
            [
                {"kind": "step", "to": dice.between(0.6, 1)},
                {"kind": "ramp", "to": dice.between(0.6, 1), "until": year + dice.choice([10, 60])},
                {"kind": "series", "values": [dice.between(0.7, 1) for _ in range(dice.choice([5, 40]))]},
            ]
        )
        key = JOURNEY[scenario["model"]]
        change |= {"after": "last"} if change["kind"] == "series" else {}
        scenario["environment"]["changes"] = {"route": {"key": key, "year": year} | change}


def changing_inheritance(scenario, dice, animals):
    if dice.chance(0.1):
        own = {"one-locus": ["x", "h"], "maternal": ["p", "q"], "polygenic": []}[scenario["inheritance"]["kind"]]
        later = {f"inheritance.{name}": dice.between(0.6, 1) for name in own}
        later["inheritance.mutation"] = 0.0 if "mutation" in scenario["inheritance"] else dice.spread(1e-5, 1e-2)
        if "mating" in scenario:
            later |= {"mating.male_share": dice.between(0.4, 0.6), "mating.migration.male": dice.between(0.3, 1)}
        key, year = dice.choice(list(later)), dice.choice([0, 5, 20])
        how = dice.choice([{"kind": "step"}, {"kind": "ramp", "until": year + 30}])
        scenario["environment"].setdefault("changes", {})["genes"] = {"key": key, "year": year, "to": later[key]} | how


def start(scenario, dice, animals):
    kind, table = scenario["inheritance"]["kind"], scenario["start"]
    key = "allele_frequency" if kind == "one-locus" else "migrant_share"
    way = dice.among({"settled": 3, "given": 5, "rare": 1.2, "pure": 0.4, "mutants": 1.2})
    table[key] = dice.between(0.05, 0.95)
    if way in ("given", "rare") or dice.chance(0.15):
        table["size"] = max(round(animals * dice.spread(0.15, 1.3)), 10)
    if way == "rare":
        table[key] = tidy(dice.choice([1, 2, 5]) / table["size"] / (2 if kind == "one-locus" else 1.001))
    if way in ("pure", "mutants") and kind != "polygenic":
        table[key] = float(dice.chance(0.25))
        if way == "mutants":
            table["add"] = [{"strategy": STRATEGIES[not table[key]], "count": dice.choice([1, 1, 4])}]
            table["add"][0] |= {"genotype": "Aa"} if kind == "one-locus" else {}
    if kind == "polygenic":
        table[key] = max(table[key], 0.001)


def stop_rules(scenario, dice, animals):
    table = scenario["stop"] = {}
    if dice.chance(0.15) and scenario["inheritance"]["kind"] != "polygenic":
        table["lost"] = dice.choice(["either", "either", "migrant", "resident"])
    if dice.chance(0.1):
        table["below"] = {"total": round(animals * dice.between(0.05, 0.4))}
    if dice.chance(0.06):
        table["above"] = dice.choice([{"migrant_share": 0.95}, {"migrants": animals // 2}, {"total": 2 * animals}])


def engine(scenario, dice, animals):
    scenario["engine"] = dice.among({"counts": 17, "individuals": 2, "deterministic": 1})
    if scenario["inheritance"]["kind"] == "polygenic":
        scenario |= {"engine": "individuals", "years": 30}
    if scenario["engine"] == "individuals":
        scenario |= {"replicates": 20, "limits": {"individuals": 2_000_000}}


def routes(scenario, dice, animals):
    table = scenario["parameters"]
    if scenario["model"] != "custom" or not dice.chance(0.3):
        return
    migrant, (young, *_, adult) = table["migrant"], table["stages"]
    way = dice.choice(["split", "years away", "two populations"] if migrant["breeding"] == "home" else ["split"])
    if way == "split":
        table["patches"] = ["home", "away", "far"]
        migrant["wintering"] = {migrant["wintering"]: dice.between(0.3, 0.9), "far": "rest"}
    elif way == "years away":
        migrant["wintering"] = {young: "home", "default": "away"} if len(table["stages"]) == 3 else "away"
        migrant["breeding"] = {adult: dice.choice(["home", {"home": 0.8, "away": 0.2}]), "default": "away"}
        table["brood"] = {"summer_home": table["brood"], "default": 0.0}
    else:
        table["patches"], strays = ["home", "away", "far"], dice.choice([0.0, dice.spread(0.003, 0.1)])
        table["resident"] = {when: {"born_home": "home", "born_far": "far"} for when in ("breeding", "wintering")}
        migrant["breeding"] = {
            "born_home": {"far": strays, "home": "rest"},
            "born_far": {"home": strays, "far": "rest"},
        }
        for name in ("dispersal", "dispersal_survival"):  # these routes would bring every disperser back
            table.pop(name, None)
        if dice.chance(0.5):
            scenario["start"]["born"] = {"home": dice.between(0.2, 0.8), "far": "rest"}
    if "dispersal" in table:
        table["dispersal_to"] = {patch: "away" if patch == "home" else "home" for patch in table["patches"]}
    if "switching" in scenario:
        scenario["switching"]["season"] = dice.choice(["autumn", "spring"])


def strays(scenario, dice, animals):
    if scenario["model"] == "custom" and dice.chance(0.3):
        scenario["parameters"]["strays"] = "travel"


def formulas_in(rate):
    if isinstance(rate, dict):
        yield from [rate] if "form" in rate else (each for branch in rate.values() for each in formulas_in(branch))


def weights(scenario, dice, animals):
    table = scenario["parameters"]
    if scenario["model"] != "custom" or not dice.chance(0.2):
        return
    young, way = table["stages"][0], dice.choice(["young crowd young", "young count less"])
    if way == "young count less":
        for formula in formulas_in(table["winter_survival"]):
            formula["weights"] = {young: 0.4, "default": 1.5}
    else:
        brood = max(
            each["a"] if each["form"] != "exponential" else math.exp(each["a"]) for each in formulas_in(table["brood"])
        )
        a, b = min(1.2 * table["summer_survival"][young], 1), tidy(dice.spread(0.1, 1) / (animals * brood))
        table["summer_survival"][young] = {"form": "beverton-holt", "a": tidy(a), "b": b, "weights": {young: 1}}


def covariates(scenario, dice, animals):
    if scenario["model"] != "custom" or not dice.chance(0.15):
        return
    snow = {
        "values": [tidy(dice.gauss(0, 1)) for _ in range(dice.choice([7, 25]))],
        "after": dice.choice(["last", "repeat"]),
    }
    if dice.chance(0.5):
        scenario["first_year"], snow["first_year"] = 1990, 1987
    scenario["environment"]["covariates"], slope = {"snow": snow}, -dice.spread(0.05, 0.3)
    for formula in formulas_in(scenario["parameters"]["winter_survival"][dice.choice(STRATEGIES)]):
        formula |= {"effects": {"snow": slope}, "low": 0.1, "high": 0.98}


def genotypes(scenario, dice, animals):
    changing = scenario["environment"].get("changes", {}).get("genes", {}).get("key")
    if scenario["inheritance"]["kind"] != "one-locus" or changing in ("inheritance.x", "inheritance.h"):
        return
    if dice.chance(0.15):
        table, chances = scenario["inheritance"], sorted(dice.between(0, 1) for _ in range(3))
        del table["x"], table["h"]
        table["chances"] = dict(zip(["aa", "Aa", "AA"], [dice.choice([0.0, chances[0]]), *chances[1:]], strict=True))
        if "mating" in scenario:
            table["chances"]["Aa"] = {"female": chances[1], "male": tidy(chances[1] / 2)}
    if scenario["model"] == "custom" and dice.chance(0.1):
        scenario["parameters"]["autumn_survival"] = {"AA": dice.between(0.85, 1), "default": dice.between(0.85, 1)}


def matings(scenario, dice, animals):
    if dice.chance(0.1):
        scenario.setdefault("mating", {})["success"] = {dice.choice(STRATEGIES): dice.between(0.3, 0.95)}
    if not dice.chance(0.15):
        return
    mating, sizes = scenario.setdefault("mating", {}), {"dispersion": dice.spread(0.5, 10)}
    if scenario["model"] == "custom":
        broods = list(formulas_in(scenario["parameters"]["brood"]))
        largest = 2 * max(math.exp(each["a"]) if each["form"] == "exponential" else each["a"] for each in broods)
        sizes = {"most": math.ceil(1.01 * largest)} if largest < 900 and dice.chance(0.6) else sizes
        if dice.chance(0.5):
            scenario["parameters"]["brood_per"] = "female"
            for each in broods:
                each["b"] *= 2 if each["form"] == "linear" else 1
                each["a"] = tidy(each["a"] + math.log(2) if each["form"] == "exponential" else 2 * each["a"])
    mating["brood_sizes"] = sizes


def start_by_stage(scenario, dice, animals):
    if "size" in scenario["start"] and dice.chance(0.15):
        stages = scenario["parameters"].get("stages", ())
        by_hand = {stages[1]: dice.between(0.1, 0.5), stages[2]: "rest"} if len(stages) == 3 else "stable"
        scenario["start"]["stages"] = dice.choice(["stable", by_hand])


def with_equal_strategies(scenario):
    """The same species of one's own, but its migrants live just as its residents do, and both breed true."""
    table = dict(scenario["parameters"], migrant=scenario["parameters"]["resident"])
    table = {key: value for key, value in table.items() if not key.startswith(("dispersal", "autumn", "spring"))}

    def alike(rate):
        if not isinstance(rate, dict):
            return rate
        if "migrant" in rate:
            return rate["migrant" if "effects" in str(rate["migrant"]) else "resident"]
        return {label: alike(branch) for label, branch in rate.items()}

    table |= {name: alike(table[name]) for name in ("brood", "winter_survival")}
    mating = {key: value for key, value in scenario.get("mating", {}).items() if key not in ("migration", "success")}
    return {
        "model": "custom",
        "parameters": table,
        "inheritance": {key: value for key, value in scenario["inheritance"].items() if key in ("kind", "h", "x")},
        "mating": mating,
        "environment": {key: value for key, value in scenario["environment"].items() if key != "changes"},
        "start": {"size": 1000},
    } | {key: scenario[key] for key in ("first_year",) if key in scenario}


def numbers_in(table, prefix=""):
    for name, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            yield from numbers_in(value, f"{prefix}{name}.")
        elif type(value) in (int, float):
            yield f"{prefix}{name}", value


def uncertain_values(scenario, dice, animals):
    """Of any numbers of the biology that are free to move."""
    tied = r"sexes|loci|most|year|until|count|low|high|\.(breeding|wintering)\.(adult|spawner)|^start\.[am]"
    tied += r"|^parameters\.brood" * ("most" in scenario.get("mating", {}).get("brood_sizes", {}))
    of_the_biology = r"parameters|inheritance|mating|switching|carry_over|environment|start|scale"
    free = {
        key: value
        for key, value in numbers_in(scenario)
        if value not in (0, 1) and re.match(of_the_biology, key) and not re.search(tied, key)
    }
    for change in scenario.get("environment", {}).get("changes", {}).values():
        if change["kind"] != "ramp" and not change.get("year"):  # its key has no effect
            free.pop(change["key"], None)
    table = scenario["uncertain"] = {}
    for key in dice.sample(sorted(free), min(dice.randint(1, 5), len(free))):
        value, error = free[key], dice.spread(0.01, 0.12)
        if type(value) is float and dice.chance(0.3):
            table[key] = dict(zip(("low", "high"), sorted([tidy(value * (1 - 2 * error)), value]), strict=True))
        else:
            table[key] = {"mean": value, "se": tidy(error * abs(value) * (1 - value if 0 < value < 1 else 1))}


def alternatives(scenario, dice, animals):
    """Each begins in a later year. Some bring in a rule that the baseline lacks."""
    size = animals / scenario.get("scale", 1)
    later = {
        JOURNEY[scenario["model"]]: dice.between(0.5, 0.95),
        "carry_over.migrant": tidy(dice.spread(0.01, 0.1) / size),
        "inheritance.mutation": dice.spread(1e-3, 1e-2),
    }
    if "switching" in scenario or "far" not in str(scenario["parameters"]):
        later["switching.to_resident"] = dice.spread(0.01, 0.2)
    if scenario["model"] == "custom" and "default" in str(scenario["parameters"]["migrant"]["breeding"]):
        later.pop("switching.to_resident", None)
    for change in scenario["environment"].get("changes", {}).values():
        later.pop(change["key"], None)
    scenario["alternatives"] = {
        f"{key} changed": {"environment.changes.plan": {"key": key, "kind": "step", "year": year, "to": later[key]}}
        for key, year in zip(dice.sample(sorted(later), min(dice.randint(1, 2), len(later))), (10, 3), strict=False)
    }


def risks(scenario, dice, animals):
    levels = {"migrants": round(animals * dice.spread(0.02, 0.5)) + 1, "total": animals // 2, "migrant_share": 0.2}
    scenario["risk"] = {name: levels[name] for name in dice.sample(sorted(levels), dice.randint(1, 2))}


DECISION = {uncertain_values: 0.15, alternatives: 0.12, risks: 0.15}  # with the chance of each
FEATURES = (
    inheritance,
    sexes,
    switching,
    carry_over,
    weather,
    changes,
    changing_inheritance,
    start,
    stop_rules,
    engine,
    routes,
    strays,
    weights,
    covariates,
    genotypes,
    matings,
    start_by_stage,
)
