"""The seasons that replicate runs compile into one loop, here each callable by itself."""

from abm._compile import kernel
from abm._engines.individuals import seasons
from abm._lifecycle import tables

breed = kernel(seasons.breed)
autumn = kernel(seasons.autumn)
overwinter = kernel(seasons.overwinter)
spring = kernel(seasons.spring)

found = kernel(seasons.found)
add_animals = kernel(seasons.add_animals)
clear_the_dead = kernel(seasons.clear_the_dead)
count = kernel(seasons.count)
genetics = kernel(seasons.genetics)
assess = kernel(tables.assess)
