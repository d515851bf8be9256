"""The result of the test for transient coexistence, in numbers and in plain words."""

from dataclasses import dataclass, field
from typing import Any

from abm._analysis.field.survey import Population
from abm._errors import counted
from abm.papers.singh_leonardsson import LEVEL, Comparison

_HEADLINES = {
    "too-few": "The data are too few to tell",
    "transient": "The shares fit a replacement under way, or drift",
    "uniform": "The shares fit a uniform spread better than a replacement under way",
    "conflicting": "The answer depends on allowing for sampling error",
}
# Counts often put F exactly at F_min or 0.5. With fewer populations that alone would reject any distribution.
_FEWEST_FOR_KS = 5
_CAUTION = (
    "Drift alone gives the same pattern as a replacement, and a weakly selected replacement can look "
    "uniform, so neither fit proves selection or a stable balance. The test takes the populations as "
    "independent."
)


def _better(comparison: Comparison) -> str:
    if comparison.log_ratio == 0:
        return "neither distribution"
    return "the transient distribution" if comparison.log_ratio > 0 else "the uniform distribution"


@dataclass(frozen=True)
class TransientTest:
    """The result of Singh and Leonardsson's (2014) test on field data. `abm.transient_test` makes it.

    F is the share of the less common strategy. A replacement gives F the transient distribution, and the test sets that
    against a uniform one. Printing the object shows the verdict, the populations and the figures.

    Attributes:
        samples: The populations that were tested. Each has its `name` and `f`, its number of `animals`, the `minority`
            that have the less common strategy, and its `migrant_share`. What is not known is None.
        f_min: The smallest share that could have been seen.
        f_min_rule: Where `f_min` came from, which is `"given"`, `"harmonic mean of 1/n"` or `"smallest 1/n"`.
        paper: The paper's test, which takes each F as exact, as an `abm.papers.singh_leonardsson.Comparison`.
        binomial: The same comparison, allowing for the error of sampling. It is None unless the counts of every
            population are known. Its log-likelihoods cannot be compared with the paper's.
        ks_uniform: The Kolmogorov-Smirnov distance from the uniform distribution, and its p-value.
        ks_transient: The Kolmogorov-Smirnov distance from the transient distribution, and its p-value.
        populations_needed: How many populations would bring `alpha` below 0.05 at this `f_min`, or None if 100,000
            would not.
        animals_needed: How many animals in each of these populations would bring `alpha` below 0.05, or None if 10⁹
            would not.
        left_out: The name of each population that was left out, with the reason.
        missing_statuses: How many animals were left out because their status is missing.
        notes: Sentences on what was not used, and on what was assumed.
        reading: Sentences on how the table was read, such as the sheet, columns and statuses used and the rows skipped.
    """

    samples: tuple[Population, ...]
    f_min: float
    f_min_rule: str
    paper: Comparison
    binomial: Comparison | None
    ks_uniform: tuple[float, float]
    ks_transient: tuple[float, float]
    populations_needed: int | None
    animals_needed: int | None
    left_out: dict[str, str]
    missing_statuses: int
    notes: tuple[str, ...]
    reading: tuple[str, ...] = field(compare=False)

    @property
    def populations(self) -> int:
        """How many populations were tested, which are those seen with both strategies."""
        return len(self.samples)

    @property
    def loglik_transient(self) -> float:
        """The paper's log-likelihood of the transient distribution. The larger of the two fits better."""
        return self.paper.loglik_transient

    @property
    def loglik_uniform(self) -> float:
        """The paper's log-likelihood of the uniform distribution."""
        return self.paper.loglik_uniform

    @property
    def alpha(self) -> float:
        """The chance that uniform F would favour the transient distribution, in a survey of this size.

        It describes the survey, and is not a p-value.
        """
        return self.paper.alpha

    @property
    def outcome(self) -> str:
        """The answer in one word.

        It is `"too-few"` if `alpha` is 0.05 or more. Otherwise it is the distribution that fits better, `"transient"`
        or `"uniform"`, or `"conflicting"` if the binomial comparison does not bear that out.
        """
        if self.paper.outcome == "too-few" or self.binomial is None:
            return self.paper.outcome
        return self.paper.outcome if self.binomial.outcome == self.paper.outcome else "conflicting"

    @property
    def headline(self) -> str:
        """The answer in one line."""
        return _HEADLINES[self.outcome]

    @property
    def verdict(self) -> str:
        """What the numbers do and do not show, in plain words."""
        sentences = [
            f"{self.headline}.",
            f"The paper's test favours {_better(self.paper)} by {abs(self.paper.log_ratio):.3g} in "
            f"log-likelihood. With {counted(self.populations, 'population')}, uniform shares would favour "
            f"the transient distribution with a chance of {self.alpha:.3g} (alpha).",
        ]
        if self.outcome == "too-few":
            sentences.append(self._what_is_needed())
        sentences.append(self._on_sampling())
        for name, (_, p) in (("uniform", self.ks_uniform), ("transient", self.ks_transient)):
            if p < LEVEL and self.populations >= _FEWEST_FOR_KS:
                sentences.append(f"A Kolmogorov-Smirnov test rejects the {name} distribution (p = {p:.2g}).")
        return " ".join([*sentences, _CAUTION])

    def _what_is_needed(self) -> str:
        needed, animals = self.populations_needed, self.animals_needed
        populations = counted(needed, "population") if needed else "over 100,000 populations"
        tagging = f", or {animals:,} animals in each of the present {self.populations}" if animals else ""
        return f"The paper asks for alpha below {LEVEL}, which takes {populations}{tagging}."

    def _on_sampling(self) -> str:
        if self.binomial is None:
            return "The shares are taken as exact; if they come from small samples, the true alpha is larger."
        sentence = (
            f"Allowing for binomial sampling, the counts favour {_better(self.binomial)} by "
            f"{abs(self.binomial.log_ratio):.3g} (alpha {self.binomial.alpha:.3g})."
        )
        if self.outcome == "conflicting":
            sentence += " Trust this one: the paper's test takes each share as exact."
        return sentence

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain Python values.

        Returns:
            A dictionary of the figures, the samples and the verdict. `abm transient --json` prints it.
        """
        sampled = self.binomial
        return {
            "populations": self.populations,
            "f_min": self.f_min,
            "f_min_rule": self.f_min_rule,
            **vars(self.paper),
            "populations_needed": self.populations_needed,
            "animals_needed": self.animals_needed,
            "binomial": dict(vars(sampled)) if sampled else None,
            "ks_uniform": {"distance": self.ks_uniform[0], "p": self.ks_uniform[1]},
            "ks_transient": {"distance": self.ks_transient[0], "p": self.ks_transient[1]},
            "outcome": self.outcome,
            "verdict": self.verdict,
            "samples": [{k: v for k, v in vars(p).items() if k != "place"} for p in self.samples],
            "left_out": dict(self.left_out),
            "missing_statuses": self.missing_statuses,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        from textwrap import fill

        width = max(len("Population"), *(len(p.name) for p in self.samples))
        lines = [f"{'Population':{width}}  {'Animals':>8}  {'Migrant share':>13}  {'F':>8}"]
        for p in self.samples:
            share = "-" if p.migrant_share is None else f"{p.migrant_share:.4f}"
            lines.append(f"{p.name:{width}}  {p.animals or '-':>8}  {share:>13}  {p.f:8.4f}")
        lines += [
            "",
            f"F is the share of the less common strategy. F_min is {self.f_min:.4g} ({self.f_min_rule}).",
            "",
            f"{'Log-likelihood':28}{'Transient':>11}{'Uniform':>11}{'Alpha':>11}",
        ]
        for name, c in (("Singh and Leonardsson (2014)", self.paper), ("Binomial sampling", self.binomial)):
            if c:
                lines.append(f"{name:28}{c.loglik_transient:11.3f}{c.loglik_uniform:11.3f}{c.alpha:11.3g}")
        if self.populations >= _FEWEST_FOR_KS:
            lines.append(f"{'Kolmogorov-Smirnov p':28}{self.ks_transient[1]:11.3g}{self.ks_uniform[1]:11.3g}")
        paragraphs = [fill(text, 80, break_on_hyphens=False) for text in (self.verdict, *self.notes)]
        return "\n\n".join([*paragraphs, "\n".join(lines)])
