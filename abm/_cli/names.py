"""Names for the files that a command saves without being told where."""

from pathlib import Path


def unclaimed(path: Path, content: bytes) -> Path:
    """`path`, NAME-2, NAME-3, ...: the first that is free or holds just this content, so no earlier result is lost."""
    name, number = path, 1
    while name.exists() and not (name.is_file() and name.read_bytes() == content):
        number += 1
        name = path.with_stem(f"{path.stem}-{number}")
    return name
