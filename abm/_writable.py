"""Whether a folder can be written to."""

import os
import uuid
from pathlib import Path


def temporary_name(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def try_writing(folder: Path) -> None:
    """Raises OSError if no file can be made there.

    Only trying tells. On Windows `os.access` allows every folder, and `tempfile` takes a refusal for a name that is
    in use, so that older Pythons try other names for hours.
    """
    probe = temporary_name(folder)
    os.close(os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
    probe.unlink(missing_ok=True)


def is_writable(folder: Path) -> bool:
    try:
        try_writing(folder)
    except OSError:
        return False
    return True
