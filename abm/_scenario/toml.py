"""Reading TOML, with a remedy for each common slip."""

import re
import tomllib
from typing import Any

from abm._errors import ScenarioError
from abm._settings.checked import MAX_DEPTH, TOO_DEEP, plain

# The last words of the keys that count animals or years.
COUNTS = r"\b(years|replicates|size|equilibrium_size|count|counts|individuals|total|migrants|residents)"

_PROSE = re.compile(r"""(?s:"{3}(?:[^"\\]+|\\.|"(?!""))*+"*|'{3}.*?(?:'{3}|\Z))|"(?:[^"\\\n]+|\\.)*+"?|'[^'\n]*'|#.*""")
# tomllib takes time and memory with the square of a key's parts.
_LONG_KEY = re.compile(rf'(\.[ \t]*+[\w"-]++[ \t]*+){{{MAX_DEPTH}}}')
# Valid TOML, but meant as two numbers rather than four: [1,2, 1,4].
_COMMAS_IN_LIST = re.compile(r"\[\s*-?\d+,\d+([eE]-?\d+)?(\s*,\s+-?\d+,\d+([eE]-?\d+)?)+\s*\]")
# Valid TOML for ten, but ten thousand in much of Europe.
_POINT_IN_COUNT = re.compile(COUNTS + r'"?\s*=\s*(\[([\d\s]+,)*\s*)?[1-9]\d{0,2}\.\d00(?![\deE])')
_POINT = "A point here could mark thousands or decimals. Write thousands with no mark, and decimals with no last zero."
_COMMA = "This looks like a decimal comma. Write decimals with a point (1.5), and thousands with no mark."

# Each is looked for in the line without its text and comment, where ▮ marks the place at which tomllib stopped.
_REMEDIES = {
    r",\s*▮}": "Remove the comma before the }.",
    r"▮(True|TRUE|T|False|FALSE|F)\b": "Write true and false in small letters.",
    r"▮(None|NULL|null|NA)\b|=\s*▮$": "A key needs a value. To take its default, leave the key out.",
    r"▮c?\(": "Write a list in square brackets, such as [1, 2].",
    r"\d▮,\d|\d,▮\d|\d,\d+\s*▮": _COMMA,
    "[“”‘’„]": 'Replace the curly quotation marks by straight ones (").',
    "[−–]": "Replace the long dash by a plain minus sign (-).",
    "[\u00a0\u2009\u200b\u202f]": "This line has a no-break or invisible space, as copied text may. Type it afresh.",
    "^▮```": "Remove the lines of backticks around the scenario.",
    "▮%": "Write a percentage as a share of 1, such as 0.95.",
    r"▮[*x×]\s*10": "Write a power of ten with e, such as 7.02e-6.",
    r"\d\s*▮[-+*/^]": "Work this out, and write the result as one number.",
    r"\w▮['′]": "Write a prime as _prime, such as b_M_prime.",
    r"[=,\[]\s*▮-?\.\d|\d▮\.(?!\d)": "A decimal needs its leading zero (0.5), and a digit after its point.",
    r"[=,\[]\s*▮[^\W\d]": 'Text goes in straight "quotes".',
}


def parse_toml(text: str, source: str) -> dict[str, Any]:
    code = _PROSE.sub(_blanked, text)
    if found := _LONG_KEY.search(code):
        raise ScenarioError(f"{source}, line {_line_at(code, found.start())}: this key {TOO_DEEP}")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{source} is not valid TOML: {error}.\n{_explained(text, code, str(error))}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(f"{source} is nested too deeply, or has a number with too many digits.") from None
    for slip, remedy in ((_COMMAS_IN_LIST, _COMMA), (_POINT_IN_COUNT, _POINT)):
        if found := slip.search(code):
            number = _line_at(code, found.start())
            raise ScenarioError(f"{source}, line {number}:\n{_quoted(text, number)}\n{remedy}")
    return plain(data)


def _blanked(prose: re.Match[str]) -> str:
    """Text or a comment that keeps only its place. A key in quotes stays as it is."""
    if re.fullmatch(r'"[\w.]+"', prose[0]):
        return prose[0]
    blank = " " if prose[0].startswith("#") else '"'
    return "\n".join(blank * len(line) for line in prose[0].split("\n"))


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _quoted(text: str, number: int) -> str:
    return "    " + text.split("\n")[number - 1].strip()[:200]


def _explained(text: str, code: str, error: str) -> str:
    """The line at which tomllib stopped, and what to do about it."""
    lines = code.split("\n")
    if place := re.search(r"line (\d+), column (\d+)", error):
        number, column = int(place[1]), int(place[2]) - 1
    else:
        number = _line_at(text, len(text.rstrip()))
        column = len(lines[number - 1])
    before, after = lines[number - 1][:column], lines[number - 1][column:]
    still_open: list[str] = []
    for bracket in re.findall(r"[][{}]", "".join(lines[: number - 1]) + before):
        if bracket in "[{":
            still_open.append(bracket)
        else:
            del still_open[-1:]
    marked, shown = f"{before}▮{after}".strip(), _quoted(text, number)

    if re.search("overwrite|twice|Duplicate", error):
        remedy = "This key or table is given twice. Keep one."
    elif '"' in before[-1:] and "\\" in shown:
        remedy = "Write a Windows path with forward slashes, or in 'single quotes'."
    elif re.search("Illegal character|Unterminated string", error):
        remedy = "Close the quotation marks."
    elif still_open[-1:] == ["{"] and not after.strip():
        remedy = "A table in { } cannot have a line break. Close it on this line, or give it a [header] of its own."
    elif still_open[-1:] == ["["] and (not place or re.match(r'\s*\[?▮[\w."]+\s*(=|]$)|▮\[[a-z]', marked)):
        remedy = "A list or header is still open here. Close it with ]."
    else:
        usual = "Put a comma between entries." if "Unclosed" in error else "Each line is key = value, or a [header]."
        remedy = next((remedy for slip, remedy in _REMEDIES.items() if re.search(slip, marked)), usual)
    return f"{shown}\n{remedy}"


def parse_setting(setting: str) -> tuple[str, Any]:
    """One KEY=VALUE of the command line. A value that is not TOML is text, so words need no quotes."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key:
        raise ScenarioError(f"--set {setting}: write it as KEY=VALUE, such as --set parameters.b_M=1.2.")
    if key.count(".") >= MAX_DEPTH:
        raise ScenarioError(f"--set {key[:60]}... {TOO_DEEP}")
    if key == "title" and not text.startswith(('"', "'")):
        return key, text
    if _POINT_IN_COUNT.search(setting):
        raise ScenarioError(f"--set {setting}: {_POINT}")
    if text.startswith(("[", "{", '"', "'")):
        return key, parse_toml(f"value = {text}", f"--set {key}")["value"]
    for convert in (int, float):
        try:
            return key, convert(text)
        except ValueError:
            continue
    return key, {"true": True, "false": False}.get(text.lower(), text)
