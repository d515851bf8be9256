"""Mesa's agent bookkeeping, for animals that live in columns and get an object only when someone looks."""

from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from abm._engines.individuals.animal import NO_ROW, Animal, Life
from abm._engines.individuals.herd import NEXT_ID
from abm._engines.individuals.live_set import LiveSet
from abm._engines.individuals.population import Population
from abm._errors import InputError

_HAS_SIGNALS = "agents" in getattr(mesa.Model, "observables", ())  # Mesa 3.5 has, and 3.3 has not


class AgentRegistry(mesa.Model):
    """The part of `MigrationModel` that keeps `Animal` objects in step with the columns."""

    year: int
    _population: Population

    def _open_registry(self) -> None:
        self._animals: dict[int, tuple[Animal, Life]] = {}
        self._others: dict[mesa.Agent, None] = {}  # agents of the user's own kinds
        self._first_unmet = 0  # every living animal with a lower id has its object
        self._everyone = LiveSet.of(self._meet_the_newborns, self.random)
        self._by_type: dict[type, LiveSet] = {Animal: LiveSet.of(self._meet_the_newborns, self.random)}
        self._follow_the_columns()

    @property
    def agents(self) -> AgentSet:
        return self._everyone

    @property
    def agents_by_type(self) -> dict[type, LiveSet]:
        return self._by_type

    @property
    def agent_types(self) -> list[type]:
        return [kind for kind, agents in self._by_type.items() if kind is Animal or agents]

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
        self._signal("AGENT_ADDED", agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Animal) and agent.alive:
            _, life = self._animals.pop(agent.unique_id)
            if life.row != NO_ROW:
                self._population.herd.animal_class[life.row] = len(self._population.classes)
            life.row, life.death_year = NO_ROW, self.year
        elif agent in self._others:
            del self._others[agent]
        else:
            return
        self._everyone.leave(agent)
        self._by_type[type(agent)].leave(agent)
        self._signal("AGENT_REMOVED", agent)

    def remove_all_agents(self) -> None:
        self.agents.do("remove")

    if _HAS_SIGNALS:

        def observe(self, observable_name: Any, signal_type: Any, handler: Any) -> None:
            """As in Mesa. The animals that are here already must not later be announced as new."""
            super().observe(observable_name, signal_type, handler)
            if self._is_observed:
                with self.suppress():
                    self._meet_the_newborns()

    @property
    def _is_observed(self) -> bool:
        return _HAS_SIGNALS and any(name == "agents" for name, _ in self.subscribers)

    def _signal(self, kind: str, agent: mesa.Agent) -> None:
        if _HAS_SIGNALS and self.subscribers:
            from mesa.experimental.mesa_signals import ModelSignals

            self.notify("agents", ModelSignals[kind], args=(agent,))

    def _list(self, agent: mesa.Agent) -> None:
        if type(agent) not in self._by_type:
            self._by_type[type(agent)] = LiveSet.of(self._meet_the_newborns, self.random)
        self._everyone.enter(agent)
        self._by_type[type(agent)].enter(agent)

    def _attach(self, animal: Animal, row: int) -> None:
        population, herd = self._population, self._population.herd
        value = None if population.genes is None else float(population.breeding_values(row))
        life = Life(population, row, population.classes[herd.animal_class[row]], int(herd.birth_year[row]), value)
        animal.model, animal.unique_id = self, int(herd.unique_id[row])
        animal._life = life  # noqa: SLF001 - a newborn's object is made without its constructor
        self._animals[animal.unique_id] = animal, life
        self._list(animal)

    def _meet_the_newborns(self) -> None:
        herd, rows, newborns = self._population.herd, self._population.rows, []
        if self._first_unmet == herd.tally[NEXT_ID]:
            return
        for row in range(np.searchsorted(herd.unique_id[:rows], self._first_unmet), rows):
            if (added := self._animals.get(herd.unique_id[row])) is not None:
                # Put in its turn, so that the order, and so a shuffle, does not depend on who looked when.
                self._list(added[0])
            elif herd.animal_class[row] != len(self._population.classes):
                newborns.append(Animal.__new__(Animal))
                self._attach(newborns[-1], row)
        self._first_unmet = int(herd.tally[NEXT_ID])
        for newborn in newborns:  # only now, since a listener may look at the agents
            self._signal("AGENT_ADDED", newborn)

    def _follow_the_columns(self) -> None:
        """After a season: update the animals that have an object, and remove those that died."""
        dead = self._update_animals()
        # Whoever listens for births or deaths must hear of all, and not just of the animals that someone looked at.
        if self._is_observed or type(self).deregister_agent is not AgentRegistry.deregister_agent:
            self._meet_the_newborns()
        for animal in dead:
            if animal.alive:  # the removal of one may remove another
                animal.remove()
            if animal.alive:  # a subclass's `remove` cannot undo a death
                self.deregister_agent(animal)

    def _update_animals(self) -> list[Animal]:
        """Returns those that the columns have lost."""
        if not self._animals:
            return []
        herd, dead, lost = self._population.herd, len(self._population.classes), []
        ids = np.fromiter(self._animals, np.int64)
        rows = np.searchsorted(herd.unique_id[: self._population.rows], ids)
        codes = np.where((rows < self._population.rows) & (herd.unique_id[rows] == ids), herd.animal_class[rows], dead)
        for (animal, life), row, code in zip(self._animals.values(), rows.tolist(), codes.tolist(), strict=True):
            if code == dead:
                life.row = NO_ROW
                lost.append(animal)
            else:
                life.row, life.traits = row, self._population.classes[code]
        return lost
