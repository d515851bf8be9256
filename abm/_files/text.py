"""A file's bytes, and its text in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from abm._errors import InputError

MAX_BYTES = 50_000_000

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Most likely first: a few accented letters fit many code pages equally well.
_LATIN_PAGES = ["cp1252", "mac_roman", "cp1250", "cp850"]
_OTHER_PAGES = ["cp1251", "cp1253", "gb18030", "cp949", "cp932"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_bytes(path: Path, *, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content, or an error that says how to put it right."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file in it.")
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and its folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Close it in other programs and check its permissions."
        ) from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than {max_bytes / 1e6:g} MB. Check that it is the right file.")
    return content


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file in any common encoding, with every line ended by a line feed."""
    text = _decode(read_bytes(path, max_bytes=max_bytes))
    if text is None or _CONTROL.search(text):
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _decode(content: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    encoding = marked or _wide_encoding(content) or "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return _decode_legacy(content) if encoding == "utf-8" and not marked else None


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes fall."""
    zeros = [content[start:4096:4].count(0) for start in range(4)]
    if sum(zeros) <= len(content[:4096]) / 16:
        return None
    if min(zeros[1], zeros[2]) > len(content[:4096]) / 8:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _decode_legacy(content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Lines pasted from a legacy file into a UTF-8 one: a name must come out the same in both parts.
    mixed = content.decode("utf-8", "surrogateescape")
    stray, sound = re.findall("[\udc80-\udcff]", mixed), re.findall("[^\0-\x7f\udc80-\udcff]", mixed)
    if len(sound) > 2 * len(stray) or (sound and all("À" <= letter <= "ž" for letter in sound)):
        return mixed.translate({0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)})

    # Accents come one or two at a time; other scripts fill whole words.
    runs = re.findall(rb"[\x80-\xff]+", content)
    pages = _OTHER_PAGES + _LATIN_PAGES if sum(map(len, runs)) > 2 * len(runs) else _LATIN_PAGES + _OTHER_PAGES
    matches = list(from_bytes(content, cp_isolation=pages, threshold=0.5))
    if not matches:
        return None
    least = min(match.chaos for match in matches)
    fitting = {page for m in matches if m.chaos <= least + 0.01 for page in m.could_be_from_charset}
    return content.decode(next(page for page in pages if page in fitting), errors="replace")
