"""Mesa's agent bookkeeping, for animals that live in columns and get an object only when someone looks."""

from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from abm._engines.individuals.animal import NO_ROW, Animal, Life, last_traits, last_traits_of
from abm._engines.individuals.herd import NEXT_ID
from abm._engines.individuals.live_set import LiveSet
from abm._engines.individuals.mesa_versions import HAS_SIGNALS
from abm._engines.individuals.population import Population
from abm._errors import InputError

_PLAIN_REMOVE = Animal.remove


class AgentRegistry(mesa.Model):
    """The part of `MigrationModel` that keeps `Animal` objects in step with the columns."""

    year: int
    _population: Population

    _constructor_arguments: tuple[int, tuple[str, ...]]  # how many by position, and which by name

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        model = super().__new__(cls)
        model._constructor_arguments = len(arguments), tuple(keywords)
        return model

    def _open_registry(self) -> None:
        self._lives_by_row: list[Life | None] = []  # by row, as far as the last animal that has an object
        self._others: dict[mesa.Agent, None] = {}  # agents of the user's own kinds
        self._first_unmet = 0  # every living animal in an earlier row has its object
        self._everyone = LiveSet.of(self._meet_the_newborns, self.random)
        self._by_type: dict[type, LiveSet] = {Animal: LiveSet.of(self._meet_the_newborns, self.random)}
        self._bury_the_lost([])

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
        if isinstance(agent, Animal) and agent.model is self and agent.alive:
            life = agent._life  # noqa: SLF001 - Mesa gives only the agent
            if (row := life.row) != NO_ROW:
                life.last, self._lives_by_row[row] = last_traits_of(self._population, row), None
                self._population.kill(row)
            life.row, life.death_year, life.animal = NO_ROW, self.year, None
        elif agent in self._others:
            del self._others[agent]
        else:
            return
        self._everyone.leave([agent])
        self._by_type[type(agent)].leave([agent])
        self._signal("AGENT_REMOVED", agent)

    def remove_all_agents(self) -> None:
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

    @property
    def _is_listened_to(self) -> bool:
        return self._is_observed or type(self).deregister_agent is not AgentRegistry.deregister_agent

    def _signal(self, kind: str, agent: mesa.Agent) -> None:
        if HAS_SIGNALS and self.subscribers:
            from mesa.experimental.mesa_signals import ModelSignals

            self.notify("agents", ModelSignals[kind], args=(agent,))

    def _list(self, agent: mesa.Agent) -> None:
        if type(agent) not in self._by_type:
            self._by_type[type(agent)] = LiveSet.of(self._meet_the_newborns, self.random)
        self._everyone.move_to_end(agent)
        self._by_type[type(agent)].move_to_end(agent)

    def _attach(self, animal: Animal, row: int) -> None:
        """One that was added by hand, in the last row."""
        life = Life(self._population, row, animal)
        self._lives_by_row += [*[None] * (row - len(self._lives_by_row)), life]
        animal.__dict__.update(model=self, unique_id=self._population.herd.unique_id.item(row), _life=life)
        self._list(animal)

    def _meet_the_newborns(self) -> None:
        population, lives, first = self._population, self._lives_by_row, self._first_unmet
        if first == population.rows:
            return
        any_added, self._first_unmet = len(lives) > first, population.rows
        lives += [None] * (population.rows - len(lives))
        rows = first + np.flatnonzero(population.herd.animal_class[first : population.rows] != population.dead)
        newborns, new = [], Animal.__new__
        for row, unique_id in zip(rows.tolist(), population.herd.unique_id[rows].tolist(), strict=True):
            if lives[row] is None:
                animal = new(Animal)  # without its constructor, which would add a row
                attributes = animal.__dict__
                attributes["model"], attributes["unique_id"] = self, unique_id
                attributes["_life"] = lives[row] = Life(population, row, animal)
                newborns.append(animal)
        if any_added:  # each is put in its turn, so that a shuffle does not depend on who looked when
            for life in filter(None, lives[first:]):
                self._list(life.animal)
        else:
            self._everyone.enter(newborns)
            self._by_type[Animal].enter(newborns)
        for newborn in newborns if self._is_observed else ():  # only now, since a listener may look at the agents
            self._signal("AGENT_ADDED", newborn)

    def _remove_rows(self, rows: np.ndarray) -> None:
        """Animals that have an object die as they would in a season."""
        before = self._classes_of_objects()
        self._population.kill(rows)
        self._bury_the_lost(self._lost_since(before))

    def _classes_of_objects(self) -> np.ndarray:
        """Taken before a season, since the dead keep their last traits."""
        return self._population.herd.animal_class[: len(self._lives_by_row)].copy()

    def _lost_since(self, before: np.ndarray) -> list[Life]:
        """Part the animals that have died from their rows."""
        population, lives, lost = self._population, self._lives_by_row, []
        if not lives:
            return []
        died = np.flatnonzero(
            (population.herd.animal_class[: len(before)] == population.dead) & (before != population.dead)
        )
        for row, last in zip(died.tolist(), last_traits(population, died, before[died]), strict=True):
            if (life := lives[row]) is not None:
                life.row, life.last, lives[row] = NO_ROW, last, None
                lost.append(life)
        return lost

    def _clear_the_dead(self) -> None:
        if self._lives_by_row:
            living = self._population.living()
            self._first_unmet, known = np.searchsorted(living, [self._first_unmet, len(self._lives_by_row)]).tolist()
            self._lives_by_row = list(map(self._lives_by_row.__getitem__, living[:known].tolist()))
            for row, life in enumerate(self._lives_by_row):
                if life is not None:
                    life.row = row
        self._population.clear_the_dead()

    def _bury_the_lost(self, lost: list[Life]) -> None:
        """Take the animals that the columns have lost through Mesa's removal."""
        # Whoever listens for births or deaths must hear of all, and not just of the animals that someone looked at.
        if self._is_listened_to:
            self._meet_the_newborns()
        elif lost and Animal.remove is _PLAIN_REMOVE and not getattr(Animal, "_datasets", None):
            lost = self._bury_the_plain(lost)
        for life in lost:
            if (animal := life.animal) is not None:  # the removal of one may remove another
                animal.remove()
                if animal.alive:  # a subclass's `remove` cannot undo a death
                    self.deregister_agent(animal)

    def _bury_the_plain(self, lost: list[Life]) -> list[Life]:
        """All at once, as nobody could tell. Returns the others."""
        plain, others, year = [], [], self.year
        for life in lost:
            if type(life.animal) is Animal:
                plain.append(life.animal)
                life.death_year, life.animal = year, None
            else:
                others.append(life)
        self._everyone.leave(plain)
        self._by_type[Animal].leave(plain)
        return others
