"""A paper's claim, and the one rule that gives it a verdict."""

from collections.abc import Mapping
from enum import StrEnum

# By the name of each reasonable choice: whether the claim holds under it, or None if it shows nothing to compare.
Choices = Mapping[str, bool | None]


class Verdict(StrEnum):
    REPRODUCES = "reproduces"
    DOES_NOT = "does not reproduce"
    CANNOT_TELL = "cannot tell"
    NONE = "no verdict"


def judge(holds: bool | None, choices: Choices) -> tuple[Verdict, str]:
    """The verdict, and in words how far it rests on what we chose.

    `holds` is the result of our own run, or None if the claim cannot be tested. `choices` are the results of theory
    wherever the paper leaves something open, with the choice of our own run among them.
    """
    good = [name for name, result in choices.items() if result]
    bad = [name for name, result in choices.items() if result is not None and not result]
    tried = len(good) + len(bad)
    if holds is None:
        return Verdict.CANNOT_TELL, ""
    if good and bad:
        lead = f"It holds under {len(good)} of {tried} choices. For example, it" if tried > 2 else "It"
        return Verdict.CANNOT_TELL, f"{lead} holds {good[0]}, but fails {bad[0]}."
    every = "both" if tried == 2 else f"all {tried}"
    subject = "It" if bool(good) == holds else "In theory it"
    words = f"{subject} {'holds' if good else 'fails'} under {every} choices." if tried > 1 else ""
    if not holds:
        return Verdict.DOES_NOT, words
    return Verdict.CANNOT_TELL if bad else Verdict.REPRODUCES, words
