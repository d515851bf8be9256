"""`abm validate`: the self-test."""

from pathlib import Path
from typing import Annotated

import typer

from abm._cli.commands import FigureFile, Width, figure_width, outputs_folder
from abm._cli.printing import excuse_the_first_run, figure, show, show_table, tell


def validate(
    full: Annotated[bool, typer.Option("--full", help="Ten times the replicates: stricter and slower.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives an independent trial.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to save the figure. Default: outputs/.")
    ] = None,
    file: FigureFile = None,
    width: Width = None,
) -> None:
    """Hold the engines against theory. Exits with 1 if they disagree."""
    from abm._analysis.validation.validate import CHECKS, FALSE_ALARM_RATE, validate as run_checks
    from abm._views.saving import save
    from abm._views.validation import validation_figure

    millimetres = figure_width(width, file)
    excuse_the_first_run()
    validation = run_checks(full=full, seed=seed, announce=lambda name: tell(f"Checking {name}"))
    comparisons = len(validation.findings)
    show(
        f"{comparisons - len(validation.failures)} of {comparisons} comparisons agree with theory. Correct code fails "
        f"by chance with at most {FALSE_ALARM_RATE:.0%} of seeds.\n"
    )
    rows = []
    for name, findings in validation.by_check.items():
        verdict = "agrees" if all(finding.passed for finding in findings) else "DISAGREES"
        rows.append([name, CHECKS[name][0], len(findings), f"{max(abs(f.gap) for f in findings):9.2f}", verdict])
    show_table(["check", "held against", "cases", "worst gap", "verdict"], rows)
    for _, case, claim, low, high, _ in validation.failures:
        predicted, simulated, low_end, high_end = map(figure, (claim.predicted, claim.estimate.value, low, high))
        found = f"{simulated} ({low_end} to {high_end})"
        show(f"{case}: {claim.quantity} should be {predicted}, and is {found}. {claim.obstacle}")
    show("A gap is the distance from the prediction, and 1 is the most that passes.")
    # Each trial has a name of its own, so that none replaces another's figure.
    name = f"validation{'-full' if full else ''}{'' if seed == 1 else f'-seed-{seed}'}.png"
    path = save(validation_figure(validation), file or (out or outputs_folder()) / name, width=millimetres)
    tell(f"The figure is {path}.")
    raise typer.Exit(1 if validation.failures else 0)
