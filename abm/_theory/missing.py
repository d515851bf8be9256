"""What stands in for a figure that theory cannot give."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Missing:
    reason: str  # a clause, to follow a colon
