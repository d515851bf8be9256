"""Catching chances that do not follow the run's seed, and that replicates would share."""

import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from abm._errors import InputError

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# By class: a replicate, and the first states of the generators that it drew from.
_last_drawn_from = WeakKeyDictionary[type, tuple[int, set[bytes]]]()


class RunSpoiled(InputError):
    """Replicates are not independent, or not alike. That ends the run, and not just the one in which it is found."""


def state_of(generator: Any) -> bytes:
    if isinstance(generator, np.random.Generator):
        return pickle.dumps(generator.bit_generator.state, 4)
    if isinstance(generator, np.random.RandomState):
        return pickle.dumps(generator.get_state(legacy=False), 4)
    return b"" if isinstance(generator, random.SystemRandom) else pickle.dumps(generator.getstate(), 4)


def shared_states() -> dict[str, bytes]:
    """Of the generators that a whole process shares."""
    return {"numpy.random": pickle.dumps(np.random.get_state(legacy=False)), "random": pickle.dumps(random.getstate())}


def stir_shared_states() -> None:
    """Or a model that seeds them might leave them just as it found them, and go unnoticed."""
    np.random.random()
    random.random()


@contextmanager
def shared_states_stirred() -> Iterator[None]:
    numpys, pythons = np.random.get_state(legacy=False), random.getstate()
    stir_shared_states()
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


def generators_of(model: Any) -> dict[str, tuple[Any, bytes]]:
    """By attribute, each with its present state."""
    return {name: (each, state_of(each)) for name, each in vars(model).items() if isinstance(each, GENERATORS)}


def check_not_repeated(model: Any, at_first: dict[str, tuple[Any, bytes]], replicate: int) -> None:
    """As a replicate ends. A constructor may have made a generator with a fixed seed."""
    drawn_from = {state: name for name, (generator, state) in at_first.items() if state_of(generator) != state}
    other, states = _last_drawn_from.get(type(model), (replicate, set()))
    _last_drawn_from[type(model)] = replicate, set(drawn_from)
    for state in drawn_from.keys() & states if other != replicate else ():
        raise RunSpoiled(
            f"{type(model).__name__} seeds self.{drawn_from[state]} alike in every replicate, so they would repeat "
            "each other's draws. Draw from self.rng or self.random as the model gives them, which follow the seed."
        )
