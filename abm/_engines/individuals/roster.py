"""Mesa's agent bookkeeping, for animals that live in columns and get an object only when someone looks."""

from collections.abc import Iterable, Iterator
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from abm._engines.individuals.animal import Animal
from abm._engines.individuals.herd import NEXT_ID
from abm._engines.individuals.population import Population
from abm._errors import InputError
from abm._lifecycle.seasons import AnimalClass


class _LiveSet(AgentSet):
    """An AgentSet that takes in the newborns whenever it is used, so that one kept in a variable stays whole."""

    _roster: "Roster | None" = None  # None for the selections that Mesa makes from it

    @property
    def _agents(self) -> Any:
        if self._roster is not None:
            self._roster._meet_the_newborns()
        return self._members

    @_agents.setter
    def _agents(self, members: Any) -> None:
        self._members = members

    def __iter__(self) -> Iterator[mesa.Agent]:
        return iter(list(self._agents))  # a list, so that a loop may add and remove animals

    def add(self, agent: mesa.Agent) -> None:
        if self._roster is not None and agent not in self:
            raise InputError("An agent joins its model when it is made, and only then. Make a new Animal(model).")
        super().add(agent)

    # An animal that merely left the model's own set would go on breeding, unseen.

    def discard(self, agent: mesa.Agent) -> None:
        if self._roster is None:
            super().discard(agent)
        elif agent in self:
            agent.remove()

    def remove(self, agent: mesa.Agent) -> None:
        if agent not in self:
            raise KeyError(agent)
        self.discard(agent)

    def _update(self, agents: Iterable[mesa.Agent]) -> AgentSet:
        kept = list(agents)
        if self._roster is not None and len(kept) < len(self):
            raise InputError('model.agents holds every animal. Select without inplace=True, and .do("remove") to kill.')
        return super()._update(kept)

    def __copy__(self) -> AgentSet:
        return AgentSet(self, random=self.random)

    def __getstate__(self) -> dict[str, Any]:
        return {"agents": list(self._members), "random": self.random, "roster": self._roster}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._roster = state["roster"]


class Roster(mesa.Model):
    """The part of `MigrationModel` that keeps `Animal` objects in step with the columns."""

    year: int
    _population: Population
    _classes: list[AnimalClass]

    def _open_roster(self) -> None:
        self._animals: dict[int, Animal] = {}
        self._others: dict[mesa.Agent, None] = {}  # agents of the user's own kinds
        self._first_unmet = 0  # every living animal with a lower id has its object
        self._everyone = _LiveSet([], random=self.random)
        self._everyone._roster = self

    @property
    def agents(self) -> AgentSet:
        return self._everyone

    @property
    def agents_by_type(self) -> dict[type, AgentSet]:
        return {Animal: AgentSet([], random=self.random)} | self.agents.groupby(type).groups

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa calls this for an agent that is not an `Animal`. It gets an id that no animal will have."""
        if isinstance(agent, Animal):
            raise InputError("An animal joins its model when it is made, and only then. Make a new Animal(model).")
        self._meet_the_newborns()
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep the model alive through this
        agent.unique_id = int(self._population.herd.tally[NEXT_ID])
        self._population.herd.tally[NEXT_ID] += 1
        self._others[agent] = None
        self._list(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Animal) and agent.alive:
            self._population.herd.animal_class[agent._row] = len(self._classes)
            self._bury(agent, self.year)
        elif agent in self._others:
            del self._others[agent]
            self._unlist(agent)

    def remove_all_agents(self) -> None:
        self.agents.do("remove")

    def _list(self, agent: mesa.Agent) -> None:
        self._everyone._members[agent] = None

    def _unlist(self, agent: mesa.Agent) -> None:
        self._everyone._members.pop(agent, None)

    def _bury(self, animal: Animal, year: int) -> None:
        animal._death_year = year
        del self._animals[animal.unique_id]
        self._unlist(animal)

    def _attach(self, animal: Animal, row: int) -> None:
        population, herd = self._population, self._population.herd
        animal.model, animal.unique_id, animal._row = self, int(herd.unique_id[row]), row
        animal._traits, animal._birth_year = self._classes[herd.animal_class[row]], int(herd.birth_year[row])
        if population.genes is not None:
            animal._breeding_value = float(population.breeding_values(row))
        self._animals[animal.unique_id] = animal
        self._list(animal)

    def _meet_the_newborns(self) -> None:
        herd, rows = self._population.herd, self._population.rows
        if self._first_unmet == herd.tally[NEXT_ID]:
            return
        for row in range(np.searchsorted(herd.unique_id[:rows], self._first_unmet), rows):
            if (added := self._animals.get(herd.unique_id[row])) is not None:
                # Put in its turn, so that the order, and so a shuffle, does not depend on who looked when.
                self._unlist(added)
                self._list(added)
            elif herd.animal_class[row] != len(self._classes):
                self._attach(Animal.__new__(Animal), row)
        self._first_unmet = int(herd.tally[NEXT_ID])

    def _follow_the_columns(self) -> None:
        """After a season: update the animals that have an object, and bury those that died."""
        if not self._animals:
            return
        herd, dead = self._population.herd, len(self._classes)
        ids = np.fromiter(self._animals, np.int64)
        rows = np.searchsorted(herd.unique_id[: self._population.rows], ids)
        codes = np.where((rows < self._population.rows) & (herd.unique_id[rows] == ids), herd.animal_class[rows], dead)
        for animal, row, code in zip(list(self._animals.values()), rows.tolist(), codes.tolist(), strict=True):
            if code == dead:
                self._bury(animal, self.year)
            else:
                animal._row, animal._traits = row, self._classes[code]
