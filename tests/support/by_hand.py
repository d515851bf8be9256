"""The expected course of a custom life cycle, read from the manual alone: plain dictionaries, and no class tables."""

import math
from collections import defaultdict
from typing import NamedTuple

GENOTYPES = ("aa", "Aa", "AA")


class Animal(NamedTuple):
    genotype: str | None
    strategy: str
    sex: str | None
    stage: str
    patch: str
    born: str | None
    summer: str | None = None
    winter: str | None = None


def look_up(tree, labels):
    if not isinstance(tree, dict) or "form" in tree:
        return tree
    for label in [*(each for each in tree if each in labels), "default"]:
        if label in tree and (found := look_up(tree[label], labels)) is not None:
            return found
    return None


class ByHand:
    """Of a scenario with every default filled in, and with no changes, random weather or many loci."""

    def __init__(self, scenario):
        self.s, self.p, self.mating = scenario, scenario["parameters"], scenario["mating"]
        self.year, self.last_winter = 0, {}

    def labels(self, a, in_winter=False):
        where = [f"winter_{a.patch}", f"summer_{a.summer}"] if in_winter else [f"summer_{a.patch}"]
        return {a.genotype, a.strategy, a.sex, a.stage, f"born_{a.born}", *where}

    def covariate(self, name):
        table = self.s["environment"]["covariates"][name]
        values = table["values"]
        at = self.year + (self.s["first_year"] - table["first_year"] if "first_year" in table else 0)
        return values[at % len(values) if table.get("after") == "repeat" else min(at, len(values) - 1)]

    def rate(self, tree, a, census, *, crowd=None, in_winter=False, mate=None, most=1.0):
        f = look_up(tree, self.labels(a, in_winter) | {f"mate_{mate}"})
        if not isinstance(f, dict):
            return 1.0 if f is None else f
        here = ((b, n) for b, n in (crowd if crowd and "weights" in f else census).items() if b.patch == a.patch)
        x = f["b"] * sum(n * (look_up(f.get("weights", 1), self.labels(b, in_winter)) or 0) for b, n in here)
        x = math.copysign(abs(x / self.s["scale"]) ** f["theta"], x)
        at_0 = f["a"] + sum(slope * self.covariate(name) for name, slope in f.get("effects", {}).items())
        low, high = f.get("low", 0), f.get("high", 1)
        value = {
            "constant": lambda: at_0,
            "linear": lambda: at_0 - x,
            "exponential": lambda: math.exp(at_0 + x),
            "logistic": lambda: low + (high - low) * (1 + math.tanh((at_0 + x) / 2)) / 2,
            "beverton-holt": lambda: at_0 / (1 + x),
        }[f["form"]]()
        return min(max(value, 0), most)

    def young(self, mother, father):
        """Each type of newborn, with its chance."""
        table, two = self.s["inheritance"], self.mating["sexes"] == 2
        u, males = table["mutation"], self.mating["male_share"]
        genotypes = {None: 1.0}
        if table["kind"] == "one-locus":
            p, q = (GENOTYPES.index(each.genotype) / 2 * (1 - 2 * u) + u for each in (mother, father))
            genotypes = dict(zip(GENOTYPES, [(1 - p) * (1 - q), p + q - 2 * p * q, p * q], strict=True))
        for genotype, chance in genotypes.items():
            for sex, share in ({"female": 1 - males, "male": males} if two else {None: 1}).items():
                if genotype is None:
                    m = (table["q"] if mother.strategy == "migrant" else 1 - table["p"]) * (1 - 2 * u) + u
                elif "chances" in table:
                    m = look_up(table["chances"], {genotype, sex})
                else:
                    m = {"aa": 0, "Aa": table["h"], "AA": 1}[genotype] * table["x"]
                m *= self.mating["migration"].get(sex, 1)
                for strategy, part in (("resident", 1 - m), ("migrant", m)):
                    yield (
                        Animal(genotype, strategy, sex, self.p["stages"][0], mother.patch, mother.patch),
                        chance * share * part,
                    )

    def births(self, census):
        breeders, born = {a: n for a, n in census.items() if a.stage in self.p["breeding_stages"]}, defaultdict(float)
        times = self.mating["sexes"] / (2 if self.p["brood_per"] == "female" else 1)
        most = self.mating.get("brood_sizes", {}).get("most", math.inf) / max(times, 1)
        sires = {
            a: n * self.rate(self.mating.get("success"), a, census, most=math.inf)
            for a, n in breeders.items()
            if a.sex != "female"
        }
        for mother, mothers in ((a, n) for a, n in breeders.items() if a.sex != "male"):
            here = {a: weight for a, weight in sires.items() if a.patch == mother.patch and weight}
            worn = math.exp(
                -self.s["carry_over"][mother.strategy] / self.s["scale"] * self.last_winter.get(mother.winter, 0)
            )
            broods = {m: self.rate(self.p["brood"], mother, census, mate=m, most=most) for m in ("resident", "migrant")}
            for father, weight in here.items():
                for newborn, chance in self.young(mother, father):
                    born[newborn] += (
                        mothers * weight / sum(here.values()) * times * broods[father.strategy] * worn * chance
                    )
        return {a: n for a, n in born.items() if n}

    def switched(self, a, season, rate):
        stated, usual = self.s["switching"], self.p["migrant"]["breeding"] in self.p["year_round"]
        if season != stated.get("season", "autumn" if usual else "spring"):
            return [(a, 1.0)]
        other = "resident" if a.strategy == "migrant" else "migrant"
        chance = rate({"default": 0.0} | tree if isinstance(tree := stated[f"to_{other}"], dict) else tree, a)
        return [(a, 1 - chance), (a._replace(strategy=other), chance)]

    def journeys(self, a, before, when, labels, survival):
        homes = self.p[a.strategy]
        stays = (
            a.strategy == "resident" and isinstance(homes["breeding"], str) and homes["breeding"] == homes["wintering"]
        )
        goes_home = before.strategy == "migrant" or (when == "wintering" and self.p.get("strays") == "travel")
        if stays and (not goes_home or a.patch in self.p["year_round"]):
            return [(a.patch, 1.0)]

        def leaf(tree):
            if isinstance(tree, str) or tree.keys() <= set(self.p["patches"]):
                return {tree: 1.0} if isinstance(tree, str) else tree
            return next(filter(None, (leaf(tree[e]) for e in [*(tree.keys() & labels), "default"] if e in tree)), None)

        chances = leaf(homes[when])
        rest = 1 - sum(each for each in chances.values() if each != "rest")
        return [(to, (rest if c == "rest" else c) * (1 if to == a.patch else survival)) for to, c in chances.items()]

    def to_winter(self, census):
        everyone, arrived = census | self.births(census), defaultdict(float)

        def rate(tree, a):
            return self.rate(tree, a, census, crowd=everyone)

        for before, number in everyone.items():
            for a, chance in filter(lambda each: each[1], self.switched(before, "autumn", rate)):
                n, moved = (
                    number * chance * rate(self.p["summer_survival"], before),
                    a._replace(summer=a.patch, winter=None),
                )
                if (
                    a.strategy == "resident"
                    and a.stage == self.p["stages"][0]
                    and (leaves := rate(self.p["dispersal"], a))
                ):
                    landed = a._replace(patch=self.p["dispersal_to"][a.patch])
                    onward = [(landed.patch, 1.0)]
                    if self.p.get("strays") == "travel" and landed.patch not in self.p["year_round"]:
                        survival = rate(self.p["autumn_survival"], landed)
                        onward = self.journeys(landed, landed, "wintering", self.labels(landed), survival)
                    for to, part in onward:
                        arrived[moved._replace(patch=to)] += n * leaves * rate(self.p["dispersal_survival"], a) * part
                    n *= 1 - leaves
                for to, part in self.journeys(
                    a, before, "wintering", self.labels(a), rate(self.p["autumn_survival"], a)
                ):
                    arrived[moved._replace(patch=to)] += n * part
        return {a: n for a, n in arrived.items() if n}

    def to_breeding(self, census):
        arrived, stages = defaultdict(float), self.p["stages"]

        def rate(tree, a):
            return self.rate(tree, a, census, in_winter=True)

        for before, number in census.items():
            if before.strategy == "resident" and before.patch not in self.p["year_round"]:
                continue
            for a, chance in filter(lambda each: each[1], self.switched(before, "spring", rate)):
                grows = 1 if a.stage == stages[0] else 0 if a.stage == stages[-1] else rate(self.p["advance"], a)
                for step, part in ((1, grows), (0, 1 - grows)):
                    if part:
                        grown = a._replace(stage=stages[stages.index(a.stage) + step])
                        survival, n = (
                            rate(self.p["spring_survival"], a),
                            number * chance * part * rate(self.p["winter_survival"], before),
                        )
                        for to, share in self.journeys(grown, before, "breeding", self.labels(grown, True), survival):
                            arrived[grown._replace(patch=to, summer=None, winter=a.patch)] += n * share
        self.last_winter = {patch: sum(n for a, n in census.items() if a.patch == patch) for patch in self.p["patches"]}
        self.year += 1
        return {a: n for a, n in arrived.items() if n}
