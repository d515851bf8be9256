"""The sets behind `model.agents` and `model.agents_by_type`."""

from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import Any

import mesa
from mesa.agent import AgentSet

from abm._errors import InputError

Action = str | Callable[..., Any]
Choose = Callable[[Callable[[Any], Any]], list[Any]]


class LiveSet(AgentSet):
    """An AgentSet that takes in the newborns whenever it is used, so that one kept in a variable stays whole."""

    _refresh: Callable[[], None] | None = None  # None for the selections that Mesa makes from it
    _choose: Choose | None = None
    _departures = 0

    @classmethod
    def of(cls, refresh: Callable[[], None], random: Random, choose: Choose | None = None) -> "LiveSet":
        """`choose` does what `select` would, more quickly."""
        agents = cls([], random=random)
        agents._refresh, agents._choose, agents._members = refresh, choose, {}
        return agents

    # These three are for the model's own use.

    def so_far(self) -> Iterator[Any]:
        """Without taking in the newborns."""
        return self._still_here(list(self._members))

    def enter(self, agents: list[Any]) -> None:
        self._members.update(dict.fromkeys(agents))

    def leave(self, agents: list[Any]) -> None:
        """Whether or not they had entered."""
        pop, self._departures = self._members.pop, self._departures + 1
        for agent in agents:
            pop(agent, None)

    @property
    def _agents(self) -> Any:
        if self._refresh is not None:
            self._refresh()
        return self._members

    @_agents.setter
    def _agents(self, members: Any) -> None:
        # Mesa's weak references are slow, and the model's own sets have no need of them.
        self._members = members if self._refresh is None else dict.fromkeys(members)

    # Mesa's AgentSet skips a removed agent only if nothing else holds it, so these ask at each agent's turn.

    def __iter__(self) -> Iterator[mesa.Agent]:
        return self._still_here(list(self._agents))

    def do(self, method: Action, *args: Any, **kwargs: Any) -> AgentSet:
        self.map(method, *args, **kwargs)
        return self

    def map(self, method: Action, *args: Any, **kwargs: Any) -> list[Any]:
        return _call_each(self, method, args, kwargs)

    def shuffle_do(self, method: Action, *args: Any, **kwargs: Any) -> AgentSet:
        order = list(self._agents)
        self.random.shuffle(order)
        _call_each(self._still_here(order), method, args, kwargs)
        return self

    def _still_here(self, agents: list[mesa.Agent]) -> Iterator[mesa.Agent]:
        departures = self._departures if self._refresh else -1
        return (agent for agent in agents if self._departures == departures or agent in self._members)

    def select(self, filter_func: Any = None, *arguments: Any, **keywords: Any) -> AgentSet:
        if self._choose is None or filter_func is None or arguments or keywords:
            return super().select(filter_func, *arguments, **keywords)
        return AgentSet(self._choose(filter_func), self.random)

    def shuffle(self, inplace: bool = False) -> AgentSet:
        order = list(self._agents)
        self.random.shuffle(order)
        return self._update(order) if inplace else AgentSet(order, self.random)

    def add(self, agent: mesa.Agent) -> None:
        if self._refresh is not None and agent not in self:
            raise InputError("An agent joins its model when it is made, and only then. Make a new Animal(model).")
        super().add(agent)

    # An animal that merely left the model's own set would go on breeding, unseen.

    def discard(self, agent: mesa.Agent) -> None:
        if self._refresh is None:
            super().discard(agent)
        elif agent in self:
            agent.remove()

    def remove(self, agent: mesa.Agent) -> None:
        if agent not in self:
            raise KeyError(agent)
        self.discard(agent)

    def _update(self, agents: Iterable[mesa.Agent]) -> AgentSet:
        kept = list(agents)
        if self._refresh is not None and len(kept) < len(self):
            raise InputError('model.agents holds every animal. Select without inplace=True, and .do("remove") to kill.')
        return super()._update(kept)

    def copy(self) -> AgentSet:
        """The agents that are here now, as an ordinary set."""
        return AgentSet(self, random=self.random)

    __copy__ = copy

    def __getstate__(self) -> dict[str, Any]:
        return {"agents": list(self._members), "random": self.random, "model": (self._refresh, self._choose)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._refresh, self._choose = state["model"]
        self._agents = self._members


def _call_each(agents: Iterable[mesa.Agent], method: Action, args: Any, kwargs: Any) -> list[Any]:
    if isinstance(method, str):
        return [getattr(agent, method)(*args, **kwargs) for agent in agents]
    return [method(agent, *args, **kwargs) for agent in agents]
