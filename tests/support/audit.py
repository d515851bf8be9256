"""Holding all that the package says of one scenario against itself, and against what replicates do.

Only public names and printed text are read, as a user would read them. Each check yields (kind, detail) for a fault.
"""

import html
import math
import re
import warnings
from functools import cached_property

import numpy as np
from chance import Z
from ordinary import with_equal_strategies
from small_runs import command, saved

import abm
from abm._scenario.scenario import as_experiment
from abm._settings.keys import repeating_covariates

SHARES = ("migrant_share", "allele_frequency")
DURATION_ERROR = 0.2  # what docs/methods.md gives as the most for a predicted duration
LARGE = 1e8  # animals
AT_ONCE = {"kind": "step", "year": 0}


def runnable(written):
    """A population that has no equilibrium to start at is refused, so it gets a number of animals."""
    start = {"years": 0, "replicates": 1, "alternatives": {}}
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            abm.simulate(written | start, workers=1)
    except abm.ScenarioError as error:
        if "cannot start at an equilibrium" not in str(error):
            raise
        return written | {"start": written["start"] | {"size": 500}}
    return written


class Audit:
    def __init__(self, written, quick=True):
        """`quick` leaves out the durations that have to be simulated."""
        self.written, self.quick = written, quick

    def faults(self, folder=None):
        """With a folder, the commands are run too."""
        checks = [
            self.impossible_figures,
            self.contradictions,
            self.symmetry,
            self.against_a_large_population,
            self.types_that_come_back,
            self.against_the_replicates,
            self.durations,
            self.fluctuations,
            self.stopped_replicates,
            self.start,
            self.decision,
            *([lambda: self.commands(folder)] if folder else []),
        ]
        with warnings.catch_warnings(record=True) as self.warned:
            warnings.simplefilter("always")
            found = [fault for check in checks for fault in check()]
        stray = {str(each.message) for each in self.warned if issubclass(each.category, RuntimeWarning)}
        return found + [("stray warning", message) for message in stray]

    @cached_property
    def whole(self):
        return abm.Scenario.from_dict(self.written)

    @cached_property
    def scenario(self):
        """The baseline at its central values, which is what theory speaks of."""
        return self.whole.replace({"alternatives": {}, "uncertain": {}})

    @cached_property
    def theory(self):
        return abm.predict(self.scenario).to_dict()

    @cached_property
    def persistence(self):
        return abm.persistence(self.scenario, quick=self.quick)

    @cached_property
    def results(self):
        return abm.simulate(self.scenario, workers=1)

    @cached_property
    def comparison(self):
        return abm.compare(self.results)

    @cached_property
    def starters(self):
        """The classes of year 0."""
        first = {"years": 0, "replicates": 1, "record": {"classes": True}, "stop": {}}
        results = abm.simulate(self.scenario.replace(first), workers=1)
        return results.classes.query("count > 0") if results.outcomes["total"].iloc[0] else None

    @property
    def kind(self):
        return self.scenario["inheritance.kind"]

    def varied(self, changes):
        plain = {"engine": "counts", "stop": {}, "limits": {}, "record": {"outcomes_only": True}}
        return abm.simulate(self.scenario.replace(plain | changes), workers=1)

    def impossible_figures(self):
        theory, table = self.theory, self.comparison.table
        figures = [*theory["fluctuations"].items(), *((f"chance {k}", v) for k, v in theory["establishment"].items())]
        for found in filter(None, (theory["equilibrium"], *theory["equilibria"].values())):
            figures += [*found["breeding"].items(), *found["winter"].items()]
        figures += [(row["quantity"], row["value"]) for row in theory["formulas"] if row["quantity"] != "outcome"]
        figures += [(name, getattr(self.persistence, name)) for name in ("years", "animals", "effective_size")]
        figures += [(name, theory[name]) for name in ("growth_rate", "stable_share")]
        figures.append(("chance of fixation", self.persistence.migrant_fixation))
        for column in ("deterministic", "predicted", "simulated", "low", "high"):
            figures += [
                (f"{column} {name}", value) for name, value in zip(table["quantity"], table[column], strict=True)
            ]
        for name, value in figures:
            most = 1 if re.search("share|frequency|chance|establishment", name) else math.inf
            if value is not None and not re.search("surprise|gap", name) and (value < 0 or value > most):
                yield "impossible figure", f"{name} = {value}"
        for row in table[table["verdict"] != "no verdict"].itertuples():
            if math.isnan(row.predicted) or math.isnan(row.simulated):
                yield "verdict without a figure", row.quantity

    def contradictions(self):
        theory, kind, said = self.theory, self.persistence.kind, self.persistence.statement
        outcome, coexist = theory["outcome"], theory["strategies_coexist"]
        if kind == "unknown" and coexist is not None:  # only of a herd that grows without bound
            if ("Both strategies persist" if coexist else "all but wholly of") not in said:
                yield "contradiction", f"strategies_coexist is {coexist}: {said}"
        elif kind in ("protected", "maintained") and not coexist:
            yield "contradiction", f"strategies_coexist is {coexist}: {said}"
        if coexist and (outcome == "extinct" or "dies out" in said.partition(".")[0]):
            yield "contradiction", f"both strategies persist, with the outcome {outcome}: {said}"
        end = theory["equilibrium"]["breeding"]
        if not self.scenario["environment.noise"] | self.scenario["environment.catastrophes"]:
            both = self.kind == "one-locus" and 1e-6 < (end["allele_frequency"] or 0) < 1 - 1e-6
            if (outcome == "extinct" and end["total"]) or (outcome in ("resident", "migrant") and both):
                yield "contradiction", f"the outcome is {outcome}, and the equilibrium {end}"
        for row in theory["formulas"]:
            ours = theory.get(row["quantity"].replace(" ", "_"))
            if row["accuracy"].startswith("exact") and None not in (ours, row["value"]):
                same = ours == row["value"] if isinstance(ours, str) else math.isclose(ours, row["value"], rel_tol=1e-5)
                if not same:
                    yield "contradiction", f"{row} beside {ours}"

    @cached_property
    def theory_of_equals(self):
        return abm.predict(with_equal_strategies(self.written)).to_dict()

    def symmetry(self):
        """Two equal strategies are neutral, whatever the life cycle."""
        if self.written["model"] != "custom" or self.kind == "polygenic":
            return
        theory = self.theory_of_equals
        if theory["outcome"] not in ("neutral", "extinct", "unbounded", "unknown"):
            yield "not symmetric", f"equal strategies give the outcome {theory['outcome']}"
        for name in ("migrant_invasion_rate", "resident_invasion_rate"):
            rate, among_others = theory[name], "empty habitat" not in theory["notes"].get(name, "")
            if rate is not None and among_others and abs(rate - 1) > 1e-9 + 3 * theory[f"{name}_se"]:
                yield "not symmetric", f"equal strategies give a {name} of {rate}"

    def against_a_large_population(self):
        """The same start and life cycle with a hundred million animals, for 20,000 years."""
        if self.kind == "polygenic" or self.starters is None:
            return
        size = max(self.starters["count"].sum(), self.theory["equilibrium"]["breeding"]["total"] or 0)
        times = round(LARGE / size)
        traits = self.starters.filter(["strategy", "genotype", "stage", "sex", "birthplace", "count"])
        traits = traits.rename(columns={"birthplace": "born"}).to_dict("records")
        added = [
            {k: v for k, v in each.items() if isinstance(v, str)} | {"count": int(each["count"]) * times}
            for each in traits
        ]
        changes = {"scale": self.scenario.scale * times, "start": {"size": 0, "add": added}, "years": 20_000}
        rounds = [len(each.values) for each in repeating_covariates(as_experiment(self.scenario).stated).values()]
        every = next(years for years in (11, 13, 17) if all(each % years for each in rounds))  # out of step with them
        results = self.varied(changes | {"replicates": 3, "record": {"every": every}})
        late = results.read(season="breeding").query("year > 15_000")
        statuses, said = set(results.outcomes["status"]), self.persistence.statement
        outcome, coexist = self.theory["outcome"], self.theory["strategies_coexist"]
        if statuses == {"extinct"} and (coexist or outcome == "unbounded"):
            yield "false of a large population", f"it dies out: {said}"
        if statuses != {"finished"}:
            return
        share, steady = late["migrant_share"], late["total"].median() > 1e-3 * LARGE
        if steady and (outcome == "extinct" or "whole population dies out" in said):
            yield "false of a large population", f"it lives on: {outcome}; {said}"
        # A population that is said to die out, and is well on its way, may keep both strategies to the last.
        fading = "whole population dies out" in said and not steady
        seen = 0 if fading else share.between(0.01, 0.99).mean()
        if (coexist and share.isin([0, 1]).all()) or (seen > 0.9 and (coexist is False or "too few to see" in said)):
            yield "false of a large population", f"strategies_coexist is {coexist} at a share of {share.mean()}: {said}"
        hidden = re.search(r"(resident|migrant)s are (?:mostly )?too few|(?:favours|only) (resident|migrant)s", said)
        if hidden and (share.mean() > 0.5) != (hidden[1] == "resident" or hidden[2] == "migrant"):
            yield "false of a large population", f"the share is {share.mean()}: {said}"
        frequency = late["allele_frequency"].astype(float)
        if outcome in ("resident", "migrant") and frequency.between(0.02, 0.98).all():
            # A recessive allele fades as 1 / year, so it can still be there. It then loses a quarter in these years.
            loser = (frequency - (outcome == "migrant")).abs().groupby(late["year"]).mean()
            if loser.iloc[-1] > 0.9 * loser.iloc[0]:
                yield "false of a large population", f"{outcome}, with A at {frequency.mean()}"
        if stated := re.search(r"([\d.e-]+)% migrants", said):
            # Of stretches of 1,000 years, which are far longer than the weather's memory.
            means = share.groupby([late["replicate"], (late["year"] - 1) // 1000]).mean()
            if abs(float(stated[1]) / 100 - means.mean()) > Z * means.sem() + 0.01:
                yield "false of a large population", f"the share is {means.mean()}: {said}"

    def types_that_come_back(self):
        named = re.search(r"(?:a lost|the) (resident |migratory )?type comes back", self.persistence.statement)
        if not named or self.kind != "maternal":
            return
        for lost in {"resident ": ["resident"], "migratory ": ["migrant"]}.get(named[1], ["resident", "migrant"]):
            start = {"size": 4, "migrant_share": float(lost == "resident")}
            changes = {"engine": "deterministic", "replicates": 1, "start": start, "years": 12}
            for name, change in self.scenario["environment.changes"].items():
                if change.get("to") is not None:  # the statement is for the final rates
                    changes[f"environment.changes.{name}"] = {"key": change["key"], "to": change["to"], **AT_ONCE}
            classes = self.varied(changes | {"record": {"classes": True}}).classes
            if not classes.query("season == 'breeding' and sex != 'male' and strategy == @lost")["count"].any():
                yield "false of the replicates", f"no {lost} mother arises: {self.persistence.statement}"

    def against_the_replicates(self):
        ends, said = self.results.outcomes, self.persistence.statement
        if self.scenario.engine == "deterministic":
            return
        extinct = (ends["status"] == "extinct").mean()
        lost = ends[["resident_allele_lost", "migrant_allele_lost"]].notna().any(axis=1).mean()
        if lost and "drift is no threat" in said:
            yield "false of the replicates", f"{lost:.0%} lose a type: {said}"
        warned = re.search(r"[Cc]hance (can|may)|years on average", said)
        if extinct > 0.5 and self.persistence.kind in ("protected", "maintained") and not warned:
            yield "false of the replicates", f"{extinct:.0%} die out: {said}"
        row = self.comparison.table.query("quantity.str.startswith('establishment') and predicted == 0")
        if len(row) and row["simulated"].iloc[0] > 0 and (ends["last_year"] > 99).any():
            yield "false of the replicates", "establishment is 0, and some lines last"

    def durations(self):
        """Against the loss of a type in replicates that are followed until they have all but surely lost one."""
        expected = self.persistence.years_to_loss
        if expected is None or expected > 20_000:
            return
        replicates = int(np.clip(2e5 / max(expected, 1), 30, 2000))
        changes = {
            "years": round(min(100 * expected + 3000, 300_000)),
            "replicates": replicates,
            "stop": {"lost": "either"},
        }
        years = self.varied(changes).outcomes["last_year"]
        # Where most are lost at once and a few last long, a sample can miss the few, and its own error misleads.
        if (
            abs(years.mean() - expected)
            > Z * max(years.sem(), expected / replicates**0.5) + DURATION_ERROR * expected + 1
        ):
            yield "wrong duration", f"{expected:.4g} years, against {years.mean():.4g} ± {years.sem():.2g}"

    def fluctuations(self):
        """Against replicates that keep both types. The theory's own error may reach a fifth of the spread."""
        predicted, end = self.theory["fluctuations"], self.theory["equilibrium"]["breeding"]
        if predicted["mean_total"] is None or self.scenario["environment.changes"]:
            return
        key = "allele_frequency" if self.kind == "one-locus" else "migrant_share"

        def is_this(equilibrium):
            names = ("residents", "migrants")
            return bool(equilibrium) and np.allclose(
                *([at[n] or 0 for n in names] for at in (equilibrium["breeding"], end))
            )

        mixed = is_this(self.theory["equilibria"]["mixed"])
        start = {key: 0.5 if mixed else float(is_this(self.theory["equilibria"]["migrant_only"]))}
        if not is_this(abm.predict(self.scenario.replace({"start": start})).equilibrium):
            return
        ends = self.varied({"start": start, "years": 1500, "replicates": 40}).outcomes
        kept = ends[["resident_allele_lost", "migrant_allele_lost"]].isna().all(axis=1) if mixed else ends["total"] > 0
        for name in ("total", "migrant_share") if kept.sum() >= 20 else ():
            mean, sd, values = predicted[f"mean_{name}"], predicted[f"sd_{name}"], ends[name][kept]
            if mean is None or not sd:
                continue
            error = sd / math.sqrt(len(values))
            if max(abs(values.mean() - mean), math.sqrt(2) * abs(values.std() - sd)) > Z * error + 0.2 * sd:
                yield "wrong spread", f"{name}: {mean:.4g} ± {sd:.3g}, against {values.mean():.4g} ± {values.std():.3g}"

    def stopped_replicates(self):
        ends = self.results.outcomes
        if not (ends["status"].isin(["stopped", "too-large"]) & (ends["last_year"] < self.scenario.years)).any():
            return
        if "No replicate died out." in self.comparison.summary:
            yield "stopped taken as safe", self.comparison.summary
        if self.results.probabilities().query("event == 'extinction'")["probability"].notna().any():
            yield "stopped taken as safe", "a chance of extinction"
        if self.comparison.table.query("quantity.str.startswith('mean')")["simulated"].notna().any():
            yield "mean without the stopped", "in the comparison"
        last = self.results.summary(years=self.scenario.years)
        if last.query("quantity == 'total' and extinct > 0")["mean"].notna().any():
            yield "mean without the stopped", "in the summary"

    def start(self):
        stated, starters = self.scenario["start"], self.starters
        frequency = stated["allele_frequency" if self.kind == "one-locus" else "migrant_share"]
        if stated["add"] or frequency in (None, "equilibrium"):
            return
        size = starters["count"].sum() if stated["size"] == "equilibrium" else stated["size"]
        if self.kind == "one-locus":
            copies = starters["genotype"].map({"aa": 0, "Aa": 1, "AA": 2}).astype(int) @ starters["count"]
            wanted, found = 2 * size * frequency, copies
        else:
            wanted, found = size * frequency, starters.query("strategy == 'migrant'")["count"].sum()
        rounding = 0.5 + (stated["size"] == "equilibrium")  # whose size is rounded too
        told = any(str(each.message).startswith("start.") for each in self.warned)
        if starters["count"].sum() != size or (abs(found - wanted) > rounding + 1e-9 and not told):
            yield "start not as stated", f"{found} in place of {wanted}"

    def decision(self):
        whole = self.whole
        if not (whole["uncertain"] or whole["alternatives"] or whole["risk"]):
            return
        results = abm.simulate(whole, workers=1)
        census, ends, names = results.census, results.outcomes, [*whole["alternatives"]]
        if (ends["status"] == "failed").any():
            yield "failed", ends["error"].dropna().iloc[0]
            return
        if (ends.groupby("replicate")[[*whole["uncertain"]]].nunique() > 1).any(axis=None):
            yield "not paired", "the drawn values differ"
        for point, name in enumerate(names, 1):
            year = whole[f"alternatives.{name}.environment.changes.plan.year"]
            early = census[census["year"] < year].set_index("point").loc[:, "replicate":]
            ours, theirs = (early.loc[[each]].reset_index(drop=True) for each in (0, point))
            if not ours.round(6).equals(theirs.round(6)):  # fractions of animals may be summed in another order
                yield "not paired", f"{name} differs before year {year}"
        breeding = census[census["season"] == "breeding"]
        for name, level in whole["risk"].items():
            fell = breeding[(breeding[name] < level) | (breeding["total"] == 0)].groupby("point")["replicate"].nunique()
            counted = results.risk(name).groupby("point")["count"].last()
            if not counted.equals(fell.reindex(counted.index, fill_value=0)):
                yield "wrong risk", name
        if names and results.differences().eval("low > difference + 1e-9 or high < difference - 1e-9").any():
            yield "impossible figure", "a difference outside its interval"
        if whole["uncertain"]:
            sums = results.variance_split().groupby(["point", "quantity"])["share"].sum(min_count=1).dropna()
            if not np.allclose(sums, 1):
                yield "impossible figure", f"shares of a variance that add up to {sums.tolist()}"

    def commands(self, folder):
        path = saved(self.whole, folder)
        for arguments in (["theory", path], ["run", path, "--workers", 1, "--out", folder / "run"]):
            ran = command(*arguments)
            if ran.exit_code or re.search(r"\bnan\b|\binf\b|None", ran.stdout):
                yield "command", ran.output
        methods = html.unescape(
            re.search(r'id="methods">(.*?)</p>', (folder / "run" / "report.html").read_text("utf-8"))[1]
        )
        first = self.results.read(replicates=0, years=0, season="breeding").iloc[0]
        for words, column in (("frequency", "allele_frequency"), ("migrant share", "migrant_share")):
            stated = re.search(
                rf"The start (?:was|had) (?:(?!settles)[^.])*?a {words} of (\d[\d.]*\d|\d)(?!e)", methods
            )
            if stated and abs(float(stated[1]) - first[column]) > 0.005 and not self.scenario["start.add"]:
                yield "false methods", f"{stated[0]}, and the run has {first[column]}"
