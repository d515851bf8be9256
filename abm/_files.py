"""Reading text, tables and numbers as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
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
_CODE_PAGES = ["cp1252", "mac_roman", "cp1250", "cp850", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
# A tie goes to the earlier one, since a comma may be a decimal mark.
_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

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
    if not any(zeros):
        return None
    if min(zeros[1], zeros[2]) > len(content[:4096]) / 8:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _decode_legacy(content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(content, cp_isolation=_CODE_PAGES, threshold=0.5))
    if not matches:
        return None
    least = min(match.chaos for match in matches)
    fitting = {page for m in matches if m.chaos <= least + 0.01 for page in m.could_be_from_charset}
    return content.decode(next(page for page in _CODE_PAGES if page in fitting), errors="replace")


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
        rows = [[trim(cell) for cell in row] for row in _split(text, separator)]
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Look for an unclosed quotation mark.") from None
    return [row if any(row) else [] for row in rows]


def _split(text: str, separator: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The separator that gives most rows the same width. `csv.Sniffer` is misled by titles and decimals."""

    def agreement(separator: str) -> int:
        rows = [row for row in islice(_split(text, separator), 500) if any(map(str.strip, row))]
        if separator == "," and rows and len(rows[0]) == 1:
            lone = [",".join(row).strip() for row in rows]
            if all(len(row) == 1 or _PLAIN.fullmatch(line) for row, line in zip(rows, lone, strict=True)):
                return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    # Commas in a title or in decimals can agree on a row or two more than the true separator does.
    scores[","] -= scores[","] // 3
    return max(scores, key=scores.__getitem__)


def _tidy_number(cell: str) -> str:
    return trim(cell).replace("−", "-").replace("–", "-")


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
