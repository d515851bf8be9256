"""What every experiment shares: its command line, its scenario file, and the record of what it found.

An experiment is NAME.toml and NAME.py. The first line of the script's docstring is its research question, and it
uses only the public names of `abm`:

    def run(experiment: Experiment) -> None:
        scenario = experiment.scenario(tiny={"replicates": 4})
        results = experiment.simulate(scenario)
        figure, ax = experiment.figure("A title", note=describe(scenario))
        ...
        experiment.save(figure)
        experiment.claim(LIU, "figure 4", "what the paper says", "what we obtain", holds=share.min() > 0.5)

    if __name__ == "__main__":
        main(run)

Figures and tables go to outputs/experiments/, with the claims and findings in NAME.json. Running again replaces them.
"""

import argparse
import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import abm
from experiments.claims import Choices, Verdict, judge

OUTPUTS = Path(__file__).resolve().parent.parent / "outputs" / "experiments"

TAYLOR_NORRIS = "Taylor and Norris (2007)"
GRISWOLD = "Griswold, Taylor and Norris (2010)"
SINGH_LEONARDSSON = "Singh and Leonardsson (2014)"
LIU = "Liu, Zhang and Coulson (2025)"
OUR_RATES = "The density slopes are the paper's; the other vital rates are our own."
FALSE_ALARM = 0.001  # the chance that an experiment reports a disagreement with a theory that is right

Size = TypeVar("Size")


@dataclass
class Experiment:
    """One run of one script."""

    script: Path
    question: str
    out: Path
    tiny: bool = False
    workers: int | None = None
    width: str | float = "page"
    claims: list[dict[str, Any]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    leading_findings: list[str] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)

    def size(self, full: Size, tiny: Size) -> Size:
        return tiny if self.tiny else full

    def scenario(self, overrides: dict[str, Any] | None = None, *, tiny: dict[str, Any] | None = None) -> abm.Scenario:
        """NAME.toml with `overrides`, and at tiny size with `tiny` as well."""
        changes = (overrides or {}) | self.size({}, tiny or {})
        return abm.load_scenario(self.script.with_suffix(".toml"), changes)

    def simulate(self, scenario: abm.Scenario, model: type | None = None) -> abm.Results:
        return abm.simulate(scenario, workers=self.workers, model=model)

    def figure(self, title: str, rows: int = 1, columns: int = 1, *, note: str = "", **options: Any) -> tuple[Any, Any]:
        """A figure and its axes, as from `pyplot.subplots`. The note at its foot says what was simulated."""
        figure = Figure(figsize=(4.4 * columns + 2, 3.4 * rows + 1.2), layout="constrained")
        figure.suptitle(title + self.size("", " (tiny run)"))
        figure.supxlabel(note, fontsize=8.5)
        return figure, figure.subplots(rows, columns, **options)

    def save(self, figure: Figure, part: str = "") -> None:
        """Write NAME.png, .pdf and .svg, or NAME_PART.png and so on where there are several figures."""
        if self.tiny:  # laying a figure out for print would take longer than the run
            figure.savefig(self._path(part, "png"), dpi=40)
        for ending in self.size(["pdf", "svg", "png"], []):
            abm.plots.save(figure, self._path(part, ending), width=self.width)
        self.figures.append(self._path(part, "png").name)

    def save_table(self, table: pd.DataFrame, part: str = "") -> None:
        """Write the numbers behind a figure as CSV."""
        path = self._path(part, "csv")
        table.to_csv(path, index=False)
        self.tables.append(path.name)

    def claim(
        self,
        paper: str,
        where: str,
        claim: str,
        obtained: str,
        *,
        holds: bool | None,
        choices: Choices | None = None,
        why: str = "",
        leads: bool = False,
    ) -> None:
        """Record a paper's claim in our own words, what we obtain, and whether the numbers bear it out.

        `claims.judge` explains `holds` and `choices`. A claim that does not reproduce, or of which we cannot tell,
        opens docs/papers.md with `why` as its reason. One that reproduces does so only if it `leads`.
        """
        verdict, tried = judge(holds, choices or {})
        said = {"paper": paper, "where": where, "claim": claim, "obtained": obtained, "choices": tried}
        why = "" if verdict == Verdict.REPRODUCES else why
        self.claims.append(said | {"verdict": self.size(verdict, Verdict.NONE), "why": why, "leads": leads})

    def finding(self, text: str, *, leads: bool = False) -> None:
        """Record a result that is no paper's claim. Its numbers must be computed, and so must its wording."""
        (self.leading_findings if leads else self.findings).append(text)

    def _path(self, part: str, ending: str) -> Path:
        return self.out / f"{self.script.stem}{'_' * bool(part)}{part}.{ending}"


def describe(scenario: abm.Scenario) -> str:
    """The engine and the size of a run, for the foot of a figure."""
    each = " a point" if scenario.swept_keys else ""
    return f"{scenario.engine.capitalize()} engine, {scenario.replicates:,} replicates{each}, {scenario.years:,} years."


def listed(words: list[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def shared_legend(figure: Figure, axes: Any) -> None:
    """Replace the legends that `abm.plots` gave each of these axes by one beside the figure."""
    keys = {}
    for ax in np.ravel(axes):
        if legend := ax.get_legend():
            keys |= {text.get_text(): key for text, key in zip(legend.texts, legend.legend_handles, strict=True)}
            legend.remove()
    keys = {label: key for label, key in keys.items() if not label.endswith("died out")}  # true of one panel only
    figure.legend(keys.values(), keys, loc="outside right center")


def perform(run: Callable[[Experiment], None], out: Path, **options: Any) -> dict[str, Any]:
    """Run one experiment, and save and return its record. The options are fields of `Experiment`."""
    question = run.__globals__["__doc__"].splitlines()[0]
    experiment = Experiment(Path(inspect.getfile(run)), question, out, **options)
    out.mkdir(parents=True, exist_ok=True)
    path = out / f"{experiment.script.stem}.json"
    path.unlink(missing_ok=True)  # so that a run that fails leaves no stale verdicts
    with abm.plots.styled():
        run(experiment)
    kept = ("question", "tiny", "claims", "findings", "leading_findings", "figures", "tables")
    record = {"name": path.stem} | {key: getattr(experiment, key) for key in kept}
    path.write_text(json.dumps(record, indent=1, ensure_ascii=False), encoding="utf-8")
    return record


def show(record: dict[str, Any], out: Path) -> None:
    print(record["question"])
    for claim in record["claims"]:
        print(f"  [{claim['verdict']}] {claim['paper']}, {claim['where']}: {claim['claim']}")
        print("     ", *filter(None, (claim["obtained"], claim["choices"], claim["why"])))
    for finding in record["leading_findings"] + record["findings"]:
        print(f"  {finding}")
    for name in record["figures"]:
        print(f"  Saved {out / name}", flush=True)


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--tiny", action="store_true", help="a run of a few seconds, too small for verdicts")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: outputs/experiments, or its folder tiny")
    parser.add_argument("--workers", type=int, metavar="N", help="default: every core")
    parser.add_argument("--width", type=width, default="page", help="of the figures: page, column, or millimetres")
    return parser


def width(text: str) -> str | float:
    return text if text in ("page", "column") else float(text)


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"tiny": arguments.tiny, "workers": arguments.workers, "width": arguments.width}


def folder(arguments: argparse.Namespace) -> Path:
    """A tiny run does not replace the figures of a full one."""
    return arguments.out or (OUTPUTS / "tiny" if arguments.tiny else OUTPUTS)


def main(run: Callable[[Experiment], None]) -> None:
    parser = command_line(run.__globals__["__doc__"])
    arguments = parser.parse_args()
    try:
        record = perform(run, folder(arguments), **options(arguments))
    except abm.InputError as error:
        parser.exit(2, f"{error}\n")
    show(record, folder(arguments))
