"""The seasons that replicate runs compile into one loop, here each callable by itself."""

from abm._compile import kernel
from abm._engines import recorder
from abm._engines.individuals import seasons
from abm._lifecycle import tables

breed = kernel(seasons.breed)
summer = kernel(seasons.summer)
autumn = kernel(seasons.autumn)
overwinter = kernel(seasons.overwinter)
spring = kernel(seasons.spring)

found = kernel(seasons.found)
add_animals = kernel(seasons.add_animals)
clear_the_dead = kernel(seasons.clear_the_dead)
list_the_living = kernel(seasons.list_the_living)
count = kernel(seasons.count)
genetics = kernel(seasons.genetics)
assess = kernel(tables.assess)
record_census = kernel(recorder.record_census)
end_replicate = kernel(recorder.end_replicate)
