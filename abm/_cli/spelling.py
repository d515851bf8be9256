"""Spelling out the characters that an output's encoding lacks, as when Windows redirects it to a file."""

import codecs
import io
import re
import unicodedata
from typing import TextIO

# A power is one piece, since an encoding may have only some of its digits.
_PIECES = re.compile("[⁺⁻⁰¹²³⁴-⁹]+|[^\0-\x7f]")
_SIGNS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„", '"'),
    **{"×": "x", "·": "*", "±": "+/-", "√": "sqrt ", "∞": "infinity"},
    **{"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->"},
}


def spelled(text: str, encoding: str) -> str:
    def spell(found: re.Match[str]) -> str:
        try:
            found[0].encode(encoding)
        except UnicodeEncodeError:
            return _in_ascii(found[0])
        return found[0]

    return _PIECES.sub(spell, text)


def _in_ascii(piece: str) -> str:
    if piece in _SIGNS:
        return _SIGNS[piece]
    name, parts = unicodedata.name(piece[0], ""), unicodedata.normalize("NFKD", piece)
    plain = "".join(_SIGNS.get(part, part) for part in parts if not unicodedata.combining(part))
    if name.startswith("SUPERSCRIPT"):
        plain = f"^{plain}"
    return plain if plain.isascii() else piece.encode("ascii", "backslashreplace").decode()


class _SpellingOutput(io.TextIOWrapper):
    def __init__(self, stream: io.TextIOWrapper) -> None:
        super().__init__(
            stream.buffer, stream.encoding, line_buffering=stream.line_buffering, write_through=stream.write_through
        )
        self._stream = stream  # or Python would clear it away, and close the buffer that both share

    def write(self, text: str) -> int:
        super().write(spelled(text, self.encoding))
        return len(text)


def spelling_out(stream: TextIO) -> TextIO:
    """The stream to use in place of this one. It takes any text."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")  # even UTF-8 lacks the stray bytes of a file's name
    if codecs.lookup(stream.encoding).name.startswith("utf"):
        return stream
    return _SpellingOutput(stream)
