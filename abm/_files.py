"""Reading text, tables and numbers as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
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
# A tie goes to the earlier one, since a comma may be a decimal mark.
_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys(map(ord, "\x1b\ufeff\u200b\u200e\u200f\u2060"))

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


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


def trim(cell: str) -> str:
    """A cell without invisible characters, and with single plain spaces between its words."""
    return " ".join(cell.translate(_INVISIBLE).split())


def read_rows(path: Path, *, max_bytes: int = MAX_BYTES) -> list[list[str]]:
    """The trimmed cells of a delimited text file.

    `rows[i]` is row i + 1 of the file: empty rows and Excel's `sep=` line stay, as empty lists.
    Rows may differ in length. A single column of numbers with decimal commas stays one column.
    """
    text = read_text(path, max_bytes=max_bytes)
    declared = re.match(r'"?sep=(.)"?[;,\t ]*(?=\n|$)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    try:
        separator = declared[1] if declared else _separator(text)
        # An unclosed quotation mark swallows all that follows, and so would swallow this last row.
        *rows, last = _split(text.removesuffix("\n") + "\nend", separator)
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Look for an unclosed quotation mark.") from None
    if last != ["end"]:
        raise InputError(f"{path}, row {len(rows) + 1}: a quotation mark is never closed. Remove it.")
    trimmed = ([trim(cell) for cell in row] for row in rows)
    return [row if any(row) else [] for row in trimmed]


def _split(text: str, separator: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The separator that gives most rows the same width. `csv.Sniffer` is misled by titles and decimals."""
    lines = [line.strip(" ") for line in text.split("\n", 500)[:500] if line.strip()]

    def widths(separator: str) -> list[int]:
        return [len(next(iter(_split(line, separator)))) for line in lines]

    by_separator = {separator: widths(separator) for separator in _SEPARATORS}
    commas = by_separator[","]
    one_column = commas[:1] == [1] and all(
        width == 1 or _PLAIN.fullmatch(line.rstrip("% ")) for width, line in zip(commas, lines, strict=True)
    )
    # Commas between digits are decimal marks where something else, or nothing, divides the row.
    by_separator[","] = [
        width
        for width, line in zip(commas, lines, strict=True)
        if not one_column and (re.search(r"\D,|,\D", line) or not re.search(r"[\t;|]", line))
    ]
    scores = {
        separator: max(Counter(width for width in found if width > 1).values(), default=0)
        for separator, found in by_separator.items()
    }
    if not any(scores.values()) and len(lines) > 1 and len(set(widths(" "))) == 1 and " %" not in text:
        return " "
    return max(scores, key=scores.__getitem__)


def _tidy_number(cell: str) -> str:
    return trim(cell).replace("−", "-").replace("–", "-")


def may_be_thousands(cell: str) -> bool:
    """Whether the cell's one point or comma could mark either decimals or thousands, as in 1.000."""
    return bool(_EITHER.fullmatch(_tidy_number(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, "." or ",", that these cells show beyond doubt. None if they show neither or both."""
    marks = set()
    for cell in map(_tidy_number, cells):
        if _EITHER.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks |= {".": {","}, ",": {"."}}.get(grouped["group"], set(cell) & set(".,"))
        elif _PLAIN.fullmatch(cell):
            marks |= set(cell) & set(".,")
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, *, decimal: str | None = None) -> float | None:
    """The finite number in a cell, or None if it holds something else.

    Decimal commas and grouped thousands are understood. "1,234" could be either, so it raises `InputError`
    unless `decimal` is given: take that from `decimal_mark` of the column or table. "1.234" has a decimal
    point unless `decimal` is ",". The caller adds the row and column to the message.
    """
    text = _tidy_number(cell)
    if _EITHER.fullmatch(text):
        if decimal is None and "," in text:
            whole, fraction = text.replace(",", ""), text.replace(",", ".")
            raise InputError(f"{cell!r} could mean {whole} or {fraction}. Write one of those.")
        if (decimal or ".") not in text:
            text = re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    if not _PLAIN.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None
