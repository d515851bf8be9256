"""The errors that bad input raises, and help with wording them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher, get_close_matches
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Something that you gave cannot be used. The message says what it is, where it is, and what to do.

    Catching this also catches `abm.ScenarioError`, `abm.DataError` and `abm.ResultsError`. It is a kind of
    `ValueError`.
    """


class ScenarioError(InputError):
    """A scenario cannot be run as it is written, or an argument that goes with it has a wrong value."""


class DataError(InputError):
    """Field data cannot be read, or are ambiguous or impossible."""


class ResultsError(InputError):
    """Results, or their folder, cannot be used in the way that was asked."""


class ModelFailed(Exception):
    """A user's own model raised an error in a run. The message has that error, and the user's lines."""


def listed(items: Iterable[str], last: str = "and") -> str:
    *others, final = items
    return f"{', '.join(others)} {last} {final}" if others else final


def suggest(word: object, known: Iterable[str]) -> str:
    """The known word that may have been meant, whatever its letter case, and the list of all of them."""
    choices, typed = list(known), str(word).lower()
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(typed, [each for each in by_lower if _may_be_slip(typed, each)], n=1, cutoff=0)
    # Where the choices differ only by case, as aa, Aa and AA do, a guess would mislead.
    is_clear = nearest and [choice.lower() for choice in choices].count(nearest[0]) == 1
    hint = f"Did you mean {by_lower[nearest[0]]!r}? " if is_clear else ""
    return f"{hint}Choose from: {', '.join(choices) or 'nothing'}."


def _may_be_slip(typed: str, known: str) -> bool:
    """As a misspelling is, or a part of the name. Two words that only share some letters are not."""
    shorter, longer = sorted((typed, known), key=len)
    is_part = len(shorter) > 2 and re.search(rf"(?<![a-z]){re.escape(shorter)}", longer) is not None
    is_one_letter_off = len(typed) == len(known) > 1 and sum(map(str.__ne__, typed, known)) == 1
    return is_part or is_one_letter_off or SequenceMatcher(a=known, b=typed).ratio() >= 0.75


def wrong(key: str, value: object, remedy: str) -> ScenarioError:
    shown = repr(value) if len(repr(value)) <= 80 else repr(value)[:77] + "..."
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*", value):
        remedy = f"this looks like a decimal comma. Write it with a point: {value.replace(',', '.')}"
    if isinstance(value, Mapping) and not value.keys().isdisjoint(("mean", "se", "sd")):  # patches may be low and high
        remedy = _about_a_spread(key, value) or remedy
    return ScenarioError(f"{key} = {shown}: {remedy}")


def unknown_key(key: str, known: Iterable[str]) -> ScenarioError:
    table, _, name = key.rpartition(".")
    return ScenarioError(f"{key}: unknown key. {_about_a_spread(table, [name]) or suggest(name, known)}")


def _about_a_spread(key: str, names: Iterable[str]) -> str:
    """For a table such as { mean = 0.9, se = 0.01 } that stands in place of a number."""
    takes_none = key.startswith(("parameters.", "inheritance.", "mating.", "switching.", "carry_over.", "start."))
    if not takes_none or {"mean", "se", "sd", "low", "high"}.isdisjoint(names):
        return ""
    return (
        f"Give {key} one number, and put its error under [uncertain], as in "
        f'"{key}" = {{ mean = ..., se = ... }}. A spread between years goes under [environment.noise].'
    )


def check_among(key: str, names: Iterable[object], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise wrong(key, name, suggest(name, known))


def whole_number(name: str, value: Any, least: int, most: int, remedy: str = "") -> int:
    """Of a function's argument."""
    if not isinstance(value, Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise wrong(name, value, f"give a whole number from {least} to {most:,}{remedy}.")
    return int(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
