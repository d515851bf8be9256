"""One point of an experiment: what the engines and the theory are given."""

from typing import Any

from abm._lifecycle.cycle import LifeCycle, make_life_cycle
from abm._settings.schema import Settings
from abm._settings.uncertain import as_stated
from abm._terms import BASELINE


class Point(Settings):
    """Settings that are checked and have every default filled in. A scenario without a sweep has one point."""

    __slots__ = ("_cycle",)  # apart from the settings, so that no copy takes it along

    rounding: str = "totals"  # how the start is made whole; "classes" in a folder that version 0.1.0 began
    is_format_1: bool = False  # it was stored by a release that refused less, and let a largest brood lower the mean
    baseline: "Point | None" = None  # of an alternative that starts with the same animals
    extended_by: str = ""  # in a run of a user's own model, the name of its class; theory knows nothing of it
    alternative: str = BASELINE
    is_paired: bool = False  # with an alternative in which chance plays a part
    in_play: tuple[str, ...] = ()  # keys that have other values in other draws, or later in other alternatives

    def may_differ(self, key: str) -> bool:
        return super().may_differ(key) or any(f"{each}.".startswith(f"{key}.") for each in self.in_play)

    def noise_under_a_cap(self) -> float | None:
        return None if self.is_format_1 else super().noise_under_a_cap()

    @property
    def cycle(self) -> LifeCycle:
        """Made when first asked for."""
        if not hasattr(self, "_cycle"):
            object.__setattr__(self, "_cycle", make_life_cycle(self, by_hand=bool(self.extended_by)))
        return object.__getattribute__(self, "_cycle")

    @property
    def is_fixed(self) -> bool:
        """Whether chance plays no part, so that every replicate would be the same."""
        return self.engine == "deterministic" and not self.uncertain and not self.cycle.climate.is_random

    @property
    def replicates_run(self) -> int:
        return 1 if self.is_fixed and not self.is_paired else self.replicates

    def entries(self) -> dict[str, Any]:
        unsaid = [
            "rounding",
            "is_format_1",
            "baseline",
            "extended_by",
            "alternative",
            "is_paired",
            "in_play",
            *["scale"] * bool(self.equilibrium_size),
            *["extension"] * (not self.extension),
            *["risk"] * (not self.risk.entries()),
        ]
        stated = super().entries() | as_stated(self.uncertain)
        return {name: value for name, value in stated.items() if name not in unsaid and value is not None}

    def with_cycle(self, cycle: LifeCycle) -> "Point":
        """For a copy that differs in nothing that the life cycle is made from."""
        object.__setattr__(self, "_cycle", cycle)
        return self

    def at_its_scale(self) -> "Point":
        """The same point, with a scale that stays as it is when other numbers are varied."""
        return self.changed(equilibrium_size=None) if self.equilibrium_size else self
