"""Keeping compiled kernels on disk. A file that is wrong in any way, or cannot be written, only costs time.

numba's own cache numbers its files without a lock and never checks them. After two first runs at once, a kernel could
get the machine code for other types of argument, and give wrong numbers.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from abm._writable import replacing

_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """One file for each kernel, set of types and processor. It opens with a checksum of all those and of its code."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._name, self._folder = f"{function.__module__}.{function.__qualname__}", folder

    def load_overload(self, types: Any, context: Any) -> Any:
        context.refresh()
        key, path = self._key_and_path(types, context.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        code = content[_SEAL_BYTES:]
        if content[:_SEAL_BYTES] != hashlib.sha256(key + code).digest():
            return None
        return CompileResult._rebuild(context, *pickle.loads(code))  # noqa: SLF001 - as numba's own cache does

    def save_overload(self, types: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        key, path = self._key_and_path(types, compiled.codegen)
        code = serialize.dumps(compiled._reduce())  # noqa: SLF001 - as numba's own cache does
        with suppress(OSError), replacing(path) as temporary:
            temporary.write_bytes(hashlib.sha256(key + code).digest() + code)

    def _key_and_path(self, types: Any, codegen: Any) -> tuple[bytes, Path]:
        key = repr((self._name, [*map(str, types)], codegen.magic_tuple(), sys.implementation.cache_tag)).encode()
        return key, self._folder / f"{self._name.rpartition('.')[2]}-{hashlib.sha256(key).hexdigest()[:16]}.nbc"
