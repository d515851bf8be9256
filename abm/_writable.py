"""Whether a folder can be written to, and writing a file whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """The system's errors name no file, or a temporary one. From here they name this one, and a remedy."""
    try:
        yield
    except OSError as error:
        remedy = "Make room, and try again" if error.errno in NO_ROOM else "Choose a place that you can write to"
        cause = os.strerror(error.errno) if error.errno else error
        raise OSError(error.errno, f"Cannot write {path}: {cause}. {remedy}.") from None


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary name to write to. The file takes its real name in one step, once it is whole."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = temporary_name(scratch or path.parent)
        try:
            yield temporary
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str, sync: bool = False) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text)
        if sync:  # unlike a chunk, this file cannot be made anew after a power cut
            file.flush()
            os.fsync(file.fileno())
