"""On the first run ever, a second process compiles the theory while this one compiles the engine.

It hands over its work through the cache of kernels. Nothing waits for it, so if it fails, only time is lost.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from abm._compile.folder import cache_folder
from abm._dynamics.attractor import settle
from abm._dynamics.founders import few_founders
from abm._dynamics.invasion import invasion_growth
from abm._dynamics.recursion import jacobian
from abm._engines import deterministic
from abm._engines.recorder import make_rules, new_recorder
from abm._lifecycle.environment import CALM
from abm._lifecycle.redrawn import Drawn
from abm._lifecycle.samples import new_samples
from abm._scenario.point import Point
from abm._terms import MIGRANT
from abm._theory.fluctuations import along_path
from abm._theory.surprises.gather import surprises


@contextmanager
def compiling_the_theory(point: Point) -> Iterator[None]:
    line, paths = [sys.executable, "-P", "-m", __name__], {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with ExitStack() as held:
        if cache_folder():
            with suppress(OSError), tempfile.TemporaryFile() as given:
                pickle.dump(point, given)
                given.seek(0)
                silent = subprocess.DEVNULL
                helper = subprocess.Popen(line, stdin=given, stdout=silent, stderr=silent, env=os.environ | paths)
                held.callback(helper.wait)
                held.callback(helper.kill)
        yield


def compile_the_theory(point: Point) -> None:
    """By giving each kernel next to nothing to do, in the order in which a run needs them."""
    cycle, rules = point.cycle.frozen_at(0).in_calm_weather(), make_rules(point, "deterministic")
    tables, state, weather = cycle.tables, few_founders(cycle, 0.5), CALM[None]
    surprises(cycle, new_samples(tables, cycle.heredity.loci, 1, range(0)), weather, np.zeros(0, np.int64), 1.0)
    along_path(tables, state, 0)
    settle(cycle, state)
    jacobian(tables, state, np.flatnonzero(state))
    deterministic.run(cycle, Drawn.nothing(state), rules, weather, new_recorder(rules, 0, 0, 0, np.zeros(1, bool)))
    invasion_growth(cycle, np.zeros_like(state), MIGRANT)


if __name__ == "__main__":
    import gc

    gc.disable()  # compiling makes many objects, and little garbage
    compile_the_theory(pickle.load(sys.stdin.buffer))
