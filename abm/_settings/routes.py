"""How a destination is stated: as a patch, as chances by patch, or as a table of those by kind of animal."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from abm._errors import check_among, wrong
from abm._settings.checked import CHANCE, Checked
from abm._settings.labels import ByLabel, Labels, Shares, branches
from abm._settings.rates import WITH_LABELS

Destination: TypeAlias = str | Shares | ByLabel


class Homes(Checked):
    breeding: Annotated[Destination, CHANCE, WITH_LABELS]
    """Where these animals go in spring, to spend the summer."""
    wintering: Annotated[Destination, CHANCE, WITH_LABELS]
    """Where these animals go in autumn, to spend the winter."""

    @property
    def are_names(self) -> bool:
        """Whether each is just one patch."""
        return isinstance(self.breeding, str) and isinstance(self.wintering, str)

    @property
    def stays(self) -> bool:
        """Whether both are one and the same patch."""
        return self.are_names and self.breeding == self.wintering


def read_destination(written: Any, key: str, labels: Labels, patches: Sequence[str]) -> Destination:
    def read(leaf: Any, where: str) -> str | Shares:
        if isinstance(leaf, dict) and leaf:
            return Shares.read(leaf, where, patches)
        if not isinstance(leaf, str):
            remedy = f'Give a patch in quotes, such as "{patches[0]}", or a table of chances by patch.'
            raise wrong(where, leaf, f"this route leads nowhere. {remedy}")
        check_among(where, [leaf], patches)
        return leaf

    def holds_chances(table: dict[str, Any]) -> bool:
        known = {"default", *(label for sort in labels.sorts for label in sort)} - set(patches)
        return not table.keys() <= known and any(isinstance(value, int | float) for value in table.values())

    return labels.read(written, key, holds_chances, read)


def patches_in(*destinations: Destination) -> tuple[str, ...]:
    """All that these can lead to."""
    leaves = [leaf for each in destinations for _, leaf in branches(each)]
    return tuple(dict.fromkeys(patch for leaf in leaves for patch in ([leaf] if isinstance(leaf, str) else leaf)))
