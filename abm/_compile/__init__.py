"""How numba compiles our kernels.

Kernels release the GIL, run serially and allocate nothing: their callers pass in every array. That lets a
plain thread pool run them, and lets numba leave out reference counting, which would dominate short loops.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from abm import _fingerprint
from abm._compile.cache import KernelCache
from abm._compile.folder import cache_folder
from abm._compile.pieces import INLINED, LONG_LOOPS, SHORT_LOOPS, KernelCompiler, let_kernels_call
from abm._compile.references import by_reference as by_reference

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. numba checks a signed index for being negative, which slows a loop over animals.
unsigned: Any = np.uint64
signed: Any = np.int64

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SETTINGS: Any = numba.config
_UNCOMPILED = bool(_SETTINGS.DISABLE_JIT)  # by NUMBA_DISABLE_JIT=1, to step through a kernel


def inner(function: Function) -> Function:
    """Mark a function that kernels call. From Python it runs uncompiled."""
    let_kernels_call(function, SHORT_LOOPS)
    return function


def with_long_loops(function: Function) -> Function:
    """Like `inner`, for a function with a long loop. Only those loops are unrolled and given vector instructions."""
    let_kernels_call(function, LONG_LOOPS)
    return function


def inlined(function: Function) -> Function:
    """Like `inner`, where a call would cost too much: once per animal or draw, or with all the tables to pass."""
    let_kernels_call(function, INLINED)
    return function


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk for the next run."""
    if _UNCOMPILED:  # compiled code lets numbers overflow in silence, and the random streams rely on it
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if not _fingerprint.edited_since_import() and cache_folder():
        compiled._cache = KernelCache(function, Path(cache_folder()))  # noqa: SLF001 - numba has no public way
    return compiled


def always_alike(compiled: Any) -> Any:
    """For a kernel that gets the same types at every call, but for None in places.

    numba works out the types anew each time, which for all the tables takes longer than a small population's season.
    """
    if _UNCOMPILED:
        return compiled
    entries: dict[tuple[bool, ...], Any] = {}

    def call(*arguments: Any) -> Any:
        if (absent := tuple([each is None for each in arguments])) not in entries:
            entries[absent] = compiled.compile(tuple(map(numba.typeof, arguments)))
        return entries[absent](*arguments)

    return call


@intrinsic
def _expect_false(typing_context: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(1)
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], ir.FunctionType(flag, [flag, flag]))
        return builder.call(expect, [arguments[0], flag(0)])

    return numba.boolean(numba.boolean), generate


# `if rarely(...)` tells LLVM to keep that branch out of the way of the loop around it.
rarely: Any = bool if _UNCOMPILED else _expect_false


def nothing_compiled_yet() -> bool:
    return not _UNCOMPILED and not (cache_folder() and any(Path(cache_folder()).glob("*.nbc")))


# Plain loops, because numba's slice assignment is slow to compile and may allocate.


@inlined
def fill(array: np.ndarray, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
