"""Where compiled kernels are kept for the next run."""

import getpass
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from abm import _fingerprint
from abm._writable import try_writing

_PACKAGE = Path(__file__).parents[1]


@cache
def cache_folder() -> str:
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
