"""Mesa's agent bookkeeping, for animals that live in columns and get an object only when someone looks."""

# ruff: noqa: SLF001 - this file keeps each animal's private place up to date; a call for each would be too slow

from collections.abc import Callable
from itertools import groupby, repeat
from operator import attrgetter, is_not
from sys import getrefcount
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from abm._engines.individuals.animal import Animal, remains_of, remains_of_one
from abm._engines.individuals.herd import NEXT_ID
from abm._engines.individuals.live_set import LiveSet
from abm._engines.individuals.mesa_versions import HAS_SIGNALS
from abm._engines.individuals.population import Population
from abm._errors import InputError
from abm._garbage import collecting_no_garbage

_PLAIN_REMOVE = Animal.remove
_blank = object.__new__  # without the constructor, which would add a row


class AgentRegistry(mesa.Model):
    """The part of `MigrationModel` that keeps `Animal` objects in step with the columns."""

    year: int
    _population: Population
    _constructor_arguments: tuple[tuple[Any, ...], dict[str, Any]]  # until the constructor has checked them

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        model = super().__new__(cls)
        model._constructor_arguments = arguments, keywords
        return model

    def _open_registry(self) -> None:
        self._object_by_row: list[Any] = []  # as far as the last animal that has one; None for the others
        self._others: dict[mesa.Agent, None] = {}  # agents of the user's own kinds
        self._first_unmet = 0  # every living animal in an earlier row has its object, and is in the sets
        self._everyone = LiveSet.of(self._meet_the_newborns, self.random, self._those_for_which)
        self._by_type: dict[type, LiveSet] = {}  # without plain animals, until someone asks for them
        self._bury_the_lost([])

    @property
    def agents(self) -> AgentSet:
        """The living animals one by one, as a Mesa `AgentSet` of `abm.Animal`, with any agents of your own kinds.

        It stays up to date if you keep it. It is far slower than the columns of `animals`.
        """
        return self._everyone

    @property
    def agents_by_type(self) -> dict[type, LiveSet]:
        """A dictionary with an `AgentSet` for each exact type of agent. The sets stay up to date if you keep them."""
        if Animal not in self._by_type:
            self._by_type = {Animal: LiveSet.of(self._meet_the_newborns, self.random), **self._by_type}
            plain = (agent for agent in self._everyone.so_far() if type(agent) is Animal)
            self._by_type[Animal].enter(sorted(plain, key=attrgetter("unique_id")))
        return self._by_type

    @property
    def agent_types(self) -> list[type]:
        """A list of the types of agent in the model, which always starts with `abm.Animal`."""
        return [Animal, *(kind for kind, agents in self._by_type.items() if kind is not Animal and agents)]

    def register_agent(self, agent: mesa.Agent) -> None:
        """Take in an agent of your own kind. Mesa calls this when such an agent is made.

        Args:
            agent: A Mesa agent that is not an `abm.Animal`. It gets a `unique_id` that no animal will have.
        """
        if isinstance(agent, Animal):
            raise InputError("An animal joins its model when it is made, and only then. Make a new Animal(model).")
        self._meet_the_newborns()
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep the model alive through this
        agent.unique_id = int(self._population.herd.tally[NEXT_ID])
        self._population.herd.tally[NEXT_ID] += 1
        self._others[agent] = None
        self._list([agent])
        self._signal("AGENT_ADDED", agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Take an agent out of the model. Its `remove` calls this.

        A subclass can extend it to hear of every death. Each animal then needs an object of its own, which is slow.

        Args:
            agent: The animal that has died, or an agent of your own kind.
        """
        if isinstance(agent, Animal) and agent.model is self and agent.alive:
            if agent._remains is None:
                row, agent._row = agent._row, 0
                agent._remains, self._object_by_row[row] = remains_of_one(self._population, row), None
                self._population.kill(row)
            agent._death_year = self.year
        elif agent in self._others:
            del self._others[agent]
        else:
            return
        for agents in self._sets_of(type(agent)):
            agents.leave([agent])
        self._signal("AGENT_REMOVED", agent)

    def remove_all_agents(self) -> None:
        """Kill every animal, and remove every other agent."""
        self.agents.do("remove")

    def _subscribe_to_signal(self, *arguments: Any, **keywords: Any) -> None:
        """Mesa's `observe`. The animals that are here already must not later be announced as new."""
        super().observe(*arguments, **keywords)
        if self._is_observed:
            with self.suppress():
                self._meet_the_newborns()

    @property
    def _is_observed(self) -> bool:
        return HAS_SIGNALS and any(name == "agents" for name, _ in self.subscribers)

    def _signal(self, kind: str, agent: mesa.Agent) -> None:
        if HAS_SIGNALS and self.subscribers:
            from mesa.experimental.mesa_signals import ModelSignals

            self.notify("agents", ModelSignals[kind], args=(agent,))

    def _sets_of(self, kind: type) -> list[LiveSet]:
        if kind is not Animal and kind not in self._by_type:
            self._by_type[kind] = LiveSet.of(self._meet_the_newborns, self.random)
        return [self._everyone, self._by_type[kind]] if kind in self._by_type else [self._everyone]

    def _list(self, agents: list[Any]) -> None:
        for kind, alike in groupby(agents, type):
            some = list(alike)
            for members in self._sets_of(kind):
                members.enter(some)

    def _objects_of_all_rows(self) -> list[Any]:
        self._object_by_row += [None] * (self._population.rows - len(self._object_by_row))
        return self._object_by_row

    def _attach(self, animals: list[Animal], rows: list[int]) -> None:
        """They join the sets only in their turn, so that a shuffle does not depend on who looked when."""
        population, objects = self._population, self._objects_of_all_rows()
        ids = population.herd.unique_id.data
        for animal, row in zip(animals, rows, strict=True):
            animal.model, animal.unique_id = self, ids[row]
            animal._population, animal._row = population, row
            animal._remains = animal._death_year = None
            objects[row] = animal

    def _unmet_rows(self) -> np.ndarray:
        population, first = self._population, self._first_unmet
        return first + np.flatnonzero(population.herd.animal_class[first : population.rows] != population.dead)

    def _meet_the_newborns(self) -> None:
        if self._first_unmet == self._population.rows:
            return
        objects, rows, self._first_unmet = (
            self._objects_of_all_rows(),
            self._unmet_rows().tolist(),
            self._population.rows,
        )
        with collecting_no_garbage():
            without = [row for row in rows if objects[row] is None]
            newborns = [_blank(Animal) for _ in without]
            self._attach(newborns, without)
        self._list(newborns if len(without) == len(rows) else [objects[row] for row in rows])
        for newborn in newborns if self._is_observed else ():  # only now, since a listener may look at the agents
            self._signal("AGENT_ADDED", newborn)

    def _those_for_which(self, is_chosen: Callable[[Any], Any]) -> list[Any]:
        """`agents.select`. Making an object for each animal, and burying it later, would take most of the time.

        So one object stands for each unmet animal in turn, and stays with one that is chosen, kept or written on.
        """
        if self._is_observed:
            self._meet_the_newborns()
        population, objects, rows = self._population, self._objects_of_all_rows(), self._unmet_rows()
        ids, removals = population.herd.unique_id[rows].tolist(), population.removals
        chosen = list(filter(is_chosen, self._everyone.so_far()))
        spare: Any = None
        for row, unique_id in zip(rows.tolist(), ids, strict=True):
            if population.removals != removals and population.herd.animal_class[row] == population.dead:
                continue
            if objects[row] is not None:
                chosen += filter(is_chosen, [objects[row]])
                continue
            if spare is None:
                self._attach([spare := _blank(Animal)], [row])
                attributes = spare.__dict__
                references, size = getrefcount(spare), len(attributes)
            objects[row], spare._row, spare.unique_id = spare, row, unique_id
            if is_chosen(spare):
                chosen.append(spare)
            if getrefcount(spare) != references or len(attributes) != size or spare.__weakref__ or spare._remains:
                spare = None
            else:
                objects[row] = None
        return chosen

    def _remove_rows(self, rows: np.ndarray) -> None:
        """Animals that have an object die as they would in a season."""
        before = self._classes_of_objects()
        self._population.kill(rows)
        self._bury_the_lost(self._lost_since(before))

    def _classes_of_objects(self) -> np.ndarray:
        """Taken before a season, since the dead keep their last traits."""
        return self._population.herd.animal_class[: len(self._object_by_row)].copy()

    def _lost_since(self, before: np.ndarray) -> list[Animal]:
        """Part the animals that have died from their rows."""
        population, objects, lost = self._population, self._object_by_row, []
        if not _has_any(objects):
            return []
        is_dead = population.herd.animal_class[: len(before)] == population.dead
        died = np.flatnonzero(is_dead & (before != population.dead))
        remains = remains_of(population, died, before[died])
        for place, row in enumerate(died.tolist()):
            if (animal := objects[row]) is not None:
                animal._remains, animal._row, objects[row] = remains, place, None
                lost.append(animal)
        return lost

    def _clear_the_dead(self) -> None:
        if objects := self._object_by_row:
            living = self._population.living()
            self._first_unmet, known = np.searchsorted(living, [self._first_unmet, len(objects)]).tolist()
            self._object_by_row = [objects[row] for row in living[:known].tolist()] if _has_any(objects) else []
            for row, animal in enumerate(self._object_by_row):
                if animal is not None:
                    animal._row = row
        self._population.clear_the_dead()

    def _bury_the_lost(self, lost: list[Animal]) -> None:
        """Take the animals that the columns have lost through Mesa's removal."""
        # Whoever listens for births or deaths must hear of all, and not just of the animals that someone looked at.
        if self._is_observed or type(self).deregister_agent is not AgentRegistry.deregister_agent:
            self._meet_the_newborns()
        elif lost and Animal.remove is _PLAIN_REMOVE and not getattr(Animal, "_datasets", None):
            lost = self._bury_the_plain(lost)
        for animal in lost:
            if animal.alive:  # the removal of one may remove another
                animal.remove()
            if animal.alive:  # a subclass's `remove` cannot undo a death
                self.deregister_agent(animal)

    def _bury_the_plain(self, lost: list[Animal]) -> list[Animal]:
        """All at once, as nobody could tell. Returns the others."""
        plain, others, year = [], [], self.year
        for animal in lost:
            if type(animal) is Animal:
                animal._death_year = year
                plain.append(animal)
            else:
                others.append(animal)
        for agents in self._sets_of(Animal):
            agents.leave(plain)
        return others


def _has_any(objects: list[Any]) -> bool:
    return any(map(is_not, objects, repeat(None)))
