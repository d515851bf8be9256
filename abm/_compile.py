"""How numba compiles our kernels, and where it keeps them.

Kernels release the GIL, run serially and allocate nothing: their callers pass in every array. That lets a
plain thread pool run them, and lets numba leave out reference counting, which would dominate short loops.
"""

import getpass
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from abm import _fingerprint
from abm._writable import try_writing

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. numba checks a signed index for being negative, which slows a loop over animals.
unsigned: Any = np.uint64
signed: Any = np.int64

_PACKAGE = Path(__file__).parent
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_SETTINGS: Any = numba.config
_UNCOMPILED = bool(_SETTINGS.DISABLE_JIT)  # by NUMBA_DISABLE_JIT=1, to step through a kernel


def inner(function: Function) -> Function:
    """Mark a function that kernels call. From Python it runs uncompiled."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Like `inner`, where a call would cost too much: once per animal or draw, or with all the tables to pass."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk for the next run."""
    if _UNCOMPILED:  # compiled code lets numbers overflow in silence, and the random streams rely on it
        return np.errstate(all="ignore")(function)
    folder = "" if _fingerprint.edited_since_import() else _cache_folder()
    users_choice, _SETTINGS.CACHE_DIR = _SETTINGS.CACHE_DIR, folder
    try:
        return numba.njit(nogil=True, cache=bool(folder), no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        _SETTINGS.CACHE_DIR = users_choice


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
    return not _UNCOMPILED and not (_cache_folder() and any(Path(_cache_folder()).rglob("*.nbi")))


@cache
def _cache_folder() -> str:
    """The first place we may write to, or "" to compile afresh in every process."""
    for base in _cache_candidates():
        try:
            folder = base / f"kernels-{_fingerprint.KERNELS}"
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "partial-migration-abm"
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        shared = Path(tempfile.gettempdir()) / f"partial-migration-abm-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache is executable code, so a folder that somebody else made will not do.
        if isinstance(user, str) or shared.lstat().st_uid == user:
            yield shared
    except (OSError, RuntimeError):
        return


# Plain loops, because numba's slice assignment is slow to compile and may allocate.


@inlined
def fill(array: np.ndarray, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
