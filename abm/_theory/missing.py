"""What stands in for a figure that theory cannot give."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Missing:
    reason: str  # a clause, to follow a colon


EXTENDED = Missing("the model was extended by a class of the user's, and theory knows only the plain model")
