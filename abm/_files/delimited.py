"""Text files whose cells are divided by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from abm._errors import InputError
from abm._files.cells import is_missing, trim
from abm._files.numbers import is_number, is_ungrouped_number
from abm._files.text import MAX_BYTES, read_text

# A tie goes to the earlier one, since a comma may be a decimal mark.
_SEPARATORS = "\t;|,"


def read_rows(path: Path, *, max_bytes: int = MAX_BYTES) -> tuple[list[list[str]], str]:
    """The trimmed cells of a delimited text file, and its separator.

    `rows[i]` is row i + 1 of the file: empty rows, Excel's `sep=` line and Markdown's fences stay, as empty lists.
    Rows may differ in length. A single column of numbers with decimal commas stays one column.
    """
    text = re.sub(r"(?m)^```\w*$", "", read_text(path, max_bytes=max_bytes))
    declared = re.match(r'"?sep=(.)"?[;,\t ]*(?=\n|$)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    try:
        separator = declared[1] if declared else _separator(text)
        if separator == " ":
            text = re.sub(r"(?m) +$", "", text.replace("\t", " "))
        # An unclosed quotation mark swallows all that follows, and so would swallow this last row.
        *rows, last = _split(text.removesuffix("\n") + "\nend", separator)
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Look for an unclosed quotation mark.") from None
    if last != ["end"]:
        raise InputError(f"{path}, row {len(rows) + 1}: a quotation mark is never closed. Remove it.")
    # R's write.table puts no name above its row numbers.
    if re.match(r'".*\n"\d+"[ \t]', text) and all(len(row) == len(rows[0]) + 1 for row in rows[1:] if row):
        rows[0].insert(0, "")
    trimmed = ([trim(cell) for cell in row] for row in rows)
    return [row if any(row) else [] for row in trimmed], separator


def _split(text: str, separator: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The separator that gives most rows the same width. `csv.Sniffer` is misled by titles and decimals."""
    filled = (line.strip(" ") for line in text.split("\n", 1000)[:1000] if line.strip())
    lines = [line for line in filled if line != "#" and not line.startswith(("# ", "##"))]

    def widths(separator: str) -> list[int]:
        return [len(next(iter(_split(line, separator)))) for line in lines]

    by_separator = {separator: widths(separator) for separator in _SEPARATORS}
    commas = by_separator[","]
    one_column = commas[:1] == [1] and all(
        width == 1 or is_ungrouped_number(line.rstrip("% ")) for width, line in zip(commas, lines, strict=True)
    )
    # Commas between digits are decimal marks where something else, or nothing, divides the row.
    by_separator[","] = [
        width
        for width, line in zip(commas, lines, strict=True)
        if not one_column
        and not _is_spaced_numbers(line)
        and (re.search(r"\D,|,\D", line) or not re.search(r"[\t;|]", line))
    ]
    scores = {
        separator: max(Counter(width for width in found if width > 1).values(), default=0)
        for separator, found in by_separator.items()
    }
    if sum(map(_is_spaced_numbers, lines)) > max(scores.values()):
        return " "
    if not any(scores.values()) and len(lines) > 1 and " %" not in text:
        first, *rest = widths(" ")
        if len(set(rest)) == 1 and rest[0] > 1 and (first == rest[0] or lines[1].startswith('"')):
            return " "
    return max(scores, key=scores.__getitem__)


def _is_spaced_numbers(line: str) -> bool:
    """As "2001  0.4" is, and neither "2001, 0.4" nor "1 200"."""
    cells = [cell for cell in line.split(" ") if cell]
    numbers = (is_missing(cell) or (is_ungrouped_number(cell) and cell.strip(",") == cell) for cell in cells)
    return len(cells) > 1 and "\t" not in line and all(numbers) and not is_number(line)
