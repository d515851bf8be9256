"""Our own steps of compiling: pieces, references, vectors, and the second process of a first run."""

import errno
import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import psutil
import pytest

from abm._compile import by_reference, inlined, inner, kernel, unsigned, vectors
from abm._compile.pieces import KernelCompiler

compiled = numba.njit(pipeline_class=KernelCompiler, _nrt=False)


@by_reference
class Pen(NamedTuple):
    animals: np.ndarray
    weight: float
    next_door: "Pen | None"


@inlined
def weigh(pen):
    return 0.0 if pen is None else pen.animals.sum() * pen.weight + weigh(pen.next_door)


def test_a_reference_reaches_the_arrays_of_this_call():
    @compiled
    def add_one_and_weigh(pen):
        pen.animals[0] += 1
        return weigh(pen)

    for weight in (1.0, 2.0):
        pen = Pen(np.array([1, 2]), weight, Pen(np.array([0.5]), 10.0, None))
        assert (add_one_and_weigh(pen), pen.animals[0]) == (4 * weight + 5, 2)
    assert add_one_and_weigh(Pen(np.array([1, 2]), 1.0, None)) == 4


@pytest.mark.parametrize("compiler", [compiled, numba.njit])
def test_a_piece_is_linked_in_though_its_first_caller_turns_out_not_to_need_it(compiler):
    @inner
    def double(number):
        return 2 * number

    @inner
    def never(number):
        return double(number) if number != number else 0

    @inner
    def always(number):
        return double(number)

    assert compiler(lambda number: never(number) + always(number))(21) == 42


def test_other_compiled_code_does_not_get_a_kernels_trimmed_copy_of_a_piece():
    @inner
    def pick(unused, numbers, at):
        return numbers[at]

    assert compiled(lambda numbers: pick(numbers, numbers, 1))(np.arange(5.0)) == 1
    assert numba.njit(lambda numbers: pick(numbers, numbers, 3))(np.arange(5.0)) == 3


def steps(animals, table, places, first):
    marks = vectors.marks_of(animals, first, 3, 0x8001)
    vectors.look_up_group(table, places, first, animals, 70)
    vectors.write_run(animals, first, 7, 8)
    return marks, vectors.count_bits(marks), vectors.lowest_bit(marks | unsigned(1) << unsigned(63))


@pytest.mark.parametrize("first", [0, 1, 37])
def test_vector_steps_do_what_their_plain_forms_do(first):
    rng = np.random.default_rng(first)
    animals = rng.choice([0, 2, 3, 4, 0x8001, 0x8002, 0xFFFF], 140).astype(np.uint16)
    table, places = rng.integers(2**16, size=70_000, dtype=np.uint16), rng.integers(70_000, size=101, dtype=np.uint32)
    ours = animals.copy()
    assert compiled(steps)(ours, table, places, first) == steps(animals, table, places, first)
    assert (ours == animals).all()


def doubled(numbers):
    return 2 * numbers[0]


def in_a_new_run():
    """What a kernel gives for two types, and for how many of them the cache served."""
    fresh = kernel(doubled)
    return fresh(np.array([3])), fresh(np.array([0.25])), len(fresh.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("abm._compile.cache_folder", lambda: str(tmp_path))
    return tmp_path


def test_a_file_of_the_cache_that_is_of_other_types_or_damaged_is_made_anew(cache):
    assert [in_a_new_run(), in_a_new_run()] == [(6, 0.5, 0), (6, 0.5, 2)]
    first, second = cache.iterdir()
    whole = second.read_bytes()
    for wrong in (first.read_bytes(), b"", whole[:-100] + bytes(100)):
        second.write_bytes(wrong)
        assert [in_a_new_run(), in_a_new_run()] == [(6, 0.5, 1), (6, 0.5, 2)]


def test_a_cache_without_room_only_costs_time(cache, monkeypatch):
    def no_room(*arguments):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr("pathlib.Path.write_bytes", no_room)
    assert in_a_new_run() == (6, 0.5, 0)
    assert not list(cache.iterdir())


LEFT_TO_COMPILE = """
import gc, numba, abm
from abm._cli.meanwhile import compile_the_theory
from abm._scenario.scenario import as_experiment

def kernels():
    ours = (each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher))
    return {f"{each.__module__}.{each.__name__} {at}" for each in ours for at in range(len(each.signatures))}

scenario = abm.load_scenario("partial-migration", {"years": 30, "seed": 1})
compile_the_theory(as_experiment(scenario).points[0])
before = kernels()
abm.compare(results := abm.simulate(scenario))
abm.plots.trajectories(results)
print(*(name.split()[0] for name in sorted(kernels() - before) if name.startswith("abm")))
"""


def test_the_second_process_leaves_only_the_engine_and_the_start_to_compile():
    left = subprocess.check_output([sys.executable, "-c", LEFT_TO_COMPILE], text=True).split()
    assert left == ["abm._engines.individuals.replicates._run", "abm._lifecycle.expectation.expect_next_census"]


def test_the_second_process_fills_the_cache_and_does_not_outlive_the_run(tmp_path):
    script = """
import abm, sys, time
from abm._cli.meanwhile import compiling_the_theory
from abm._compile import nothing_compiled_yet
from abm._scenario.scenario import as_experiment
import psutil
point = as_experiment("partial-migration").points[0]
with compiling_the_theory(point):
    (helper,) = psutil.Process().children()
    while nothing_compiled_yet():
        assert helper.status() != "zombie"
        time.sleep(0.1)
print(helper.pid)
"""
    (tmp_path / "numpy.py").write_text("raise SystemExit('a file of the user must not be imported')")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    helper = subprocess.check_output([sys.executable, "-P", "-c", script], cwd=tmp_path, env=environment)
    assert not psutil.pid_exists(int(helper))
