"""Marks that change with anything that can change a result: our own code, and the libraries that do the arithmetic."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import llvmlite
import numba
import numpy as np

from abm import __version__

_PACKAGE = Path(__file__).parent
# What is left out is listed, so that a new file counts. None of these has a hand in the tables of a run.
_AFTER_THE_RUN = ("_cli", "plots.py", "_views", "_analysis", "_results")
_AROUND_THE_KERNELS = ("_runs/", "_store/", "_own/")


def _read_sources() -> dict[str, tuple[int, bytes]]:
    """By name within the package: when each was modified, and its text."""
    parts = (part for part in _PACKAGE.iterdir() if part.name not in (*_AFTER_THE_RUN, "__pycache__"))
    paths = (path for part in parts for path in (part.rglob("*.py") if part.is_dir() else [part]))
    # Editors leave files such as .#herd.py, which nothing can import.
    code = (path for path in paths if path.suffix == ".py" and path.stem.isidentifier())
    return {path.relative_to(_PACKAGE).as_posix(): (path.stat().st_mtime_ns, path.read_bytes()) for path in code}


def _mark(names: Iterable[str], *versions: str) -> str:
    texts = b"\0".join(name.encode() + _SOURCES[name][1].replace(b"\r\n", b"\n") for name in sorted(names))
    return hashlib.sha256(texts + " ".join(versions).encode()).hexdigest()[:12]


# Read on import: a notebook or a worker goes on running the code that it imported, whatever is on disk later.
_SOURCES = _read_sources()
_KERNEL_SOURCES = [name for name in _SOURCES if not name.startswith(_AROUND_THE_KERNELS)]

# numba freezes constants into a kernel, and overlooks an edit to any file but the kernel's own.
KERNELS = _mark(_KERNEL_SOURCES, np.__version__, numba.__version__, llvmlite.__version__)
# All that lies between a scenario and its tables.
CODE = _mark(_SOURCES)
# What a Dask worker must share with its client.
RELEASE = f"abm {__version__} (code {CODE}), NumPy {np.__version__} and numba {numba.__version__}"


def edited_since_import() -> bool:
    """If so, this process may hold old and new code together, which no mark describes."""
    try:
        return any((_PACKAGE / name).stat().st_mtime_ns != _SOURCES[name][0] for name in _KERNEL_SOURCES)
    except OSError:
        return True
