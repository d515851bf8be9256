"""The seasons that replicate runs compile into one loop, here each callable by itself."""

from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from abm._compile import always_alike, kernel
from abm._engines import recorder
from abm._engines.individuals import seasons
from abm._lifecycle import tables
from abm._lifecycle.cycle import LifeCycle

found = kernel(seasons.found)
list_the_living = kernel(seasons.list_the_living)
record_census = kernel(recorder.record_census)
end_replicate = kernel(recorder.end_replicate)

_YEARLY: list[Any] = [seasons.breed, seasons.summer, seasons.autumn, seasons.overwinter, seasons.spring, tables.assess]
_KERNELS = {
    each.__name__: kernel(each)
    for each in (*_YEARLY, seasons.add_animals, seasons.clear_the_dead, seasons.count, seasons.genetics)
}


@lru_cache(maxsize=8)
def kernels_of(cycle: LifeCycle) -> SimpleNamespace:
    """Those that are called all the time. Within one life cycle, their arrays never change type."""
    return SimpleNamespace(**{name: always_alike(each) for name, each in _KERNELS.items()})
