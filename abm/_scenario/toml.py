"""Reading TOML, with a remedy for each common slip."""

import re
import tomllib
from typing import Any

from abm._errors import ScenarioError

# Valid TOML, but meant as two numbers rather than four: [1,2, 1,4].
_COMMAS_IN_LIST = re.compile(r"\[\s*-?\d+,\d+([eE]-?\d+)?(\s*,\s+-?\d+,\d+([eE]-?\d+)?)+\s*\]")
# Valid TOML for ten, but ten thousand in much of Europe.
_POINT_IN_COUNT = re.compile(r"\b(years|replicates|size|count|individuals|counts)\s*=\s*[1-9]\d{0,2}\.000(?![\deE])")
_REMEDIES = {
    _POINT_IN_COUNT.pattern: "A point here could mark thousands or decimals. Write the whole number with no mark.",
    r"\d,\d": "This looks like a decimal comma. Write decimals with a point (1.5), and thousands with no mark.",
    "[“”‘’„]": 'Replace the curly quotation marks by straight ones (").',
    "[−–]": "Replace the long dash by a plain minus sign (-).",
    "[\u00a0\u2009\u200b\u202f]": "This line has a no-break or invisible space, as copied text may. Type it afresh.",
    "^```": "Remove the lines of backticks around the scenario.",
    r"\d\s*%": "Write a percentage as a share of 1, such as 0.95.",
    r"[*x×]\s*10": "Write a power of ten with e, such as 7.02e-6.",
    r"^\w+['′]\w*\s*=": "Write a prime as _prime, such as b_M_prime.",
    r'"[A-Za-z]:\\': "Write a Windows path with forward slashes, or in 'single quotes'.",
}


def parse_toml(text: str, source: str) -> dict[str, Any]:
    lines = text.split("\n")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = lines[int(found[1]) - 1].strip() if found else lines[-1].strip()
        remedy = _remedy(line, str(error))
        raise ScenarioError(f"{source} is not valid TOML: {error}.\n    {line[:200]}\n{remedy}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(f"{source} is nested too deeply, or has a number with too many digits.") from None
    for number, line in enumerate(lines, 1):
        code = re.sub("\"[^\"]*\"|'[^']*'|#.*", "", line)
        if _COMMAS_IN_LIST.search(code) or _POINT_IN_COUNT.search(code):
            raise ScenarioError(f"{source}, line {number}:\n    {line.strip()[:200]}\n{_remedy(line)}")
    return data


def _remedy(line: str, error: str = "") -> str:
    if re.search("overwrite|twice", error):
        return "This key or table is given twice. Keep one."
    usual = 'Each line is key = value. Text goes in straight "quotes", and a decimal needs its leading zero (0.5).'
    code = line.partition("#")[0]
    return next((remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, code)), usual)


def parse_setting(setting: str) -> tuple[str, Any]:
    """One KEY=VALUE of the command line. A value that is not TOML is text, so words need no quotes."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key:
        raise ScenarioError(f"--set {setting}: write it as KEY=VALUE, such as --set parameters.b_M=1.2.")
    if key == "title" and not text.startswith(('"', "'")):
        return key, text
    if text.startswith(("[", "{", '"', "'")):
        return key, parse_toml(f"value = {text}", f"--set {key}")["value"]
    if _POINT_IN_COUNT.search(setting):
        raise ScenarioError(f"--set {setting}: {_remedy(setting)}")
    for convert in (int, float):
        try:
            return key, convert(text)
        except ValueError:
            continue
    return key, {"true": True, "false": False}.get(text.lower(), text)
