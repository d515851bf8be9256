"""The seasons that replicate runs compile into one loop, here each callable by itself."""

from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from abm._compile import always_alike, kernel
from abm._engines import recorder
from abm._engines.individuals import rows, seasons
from abm._lifecycle import conditions, tables

found = kernel(seasons.found)
list_the_living = kernel(rows.list_the_living)
list_ages = kernel(rows.list_ages)
record_census = kernel(recorder.record_census)
end_replicate = kernel(recorder.end_replicate)

_YEARLY: list[Any] = [seasons.breed, seasons.summer, seasons.autumn, seasons.overwinter, seasons.spring]
_KERNELS = {
    each.__name__: kernel(each)
    for each in (
        *_YEARLY,
        conditions.assess,
        seasons.count_the_young,
        seasons.add_animals,
        rows.clear_the_dead,
        rows.count,
        seasons.genetics,
    )
}


def kernels_for(arrays: tables.Tables) -> SimpleNamespace:
    """Those that are called all the time. Only the tables can differ in type from one population to another."""
    types = ((each.dtype, each.ndim, each.flags.num) for each in arrays if isinstance(each, np.ndarray))
    return _kernels((*types, arrays.details is None))


@cache
def _kernels(types: tuple[Any, ...]) -> SimpleNamespace:
    return SimpleNamespace(**{name: always_alike(each) for name, each in _KERNELS.items()})
