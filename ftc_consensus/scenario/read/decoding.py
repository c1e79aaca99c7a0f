"""From a file's bytes to text that YAML can read, however it was saved or pasted."""

import json
import re
from functools import cached_property

import numpy as np

from ...errors import ScenarioError

# What pasting from a page or a word processor brings.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_LOOKALIKES = {
    "[\u00a0\u2000-\u200a\u2028\u2029\u202f\u3000]": " ",
    "[\u2212\u2013]": "-",
    "[\x80-\x9f\ufffe\uffff]": "\ufffd",
}
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d"
_STRAIGHTENED = str.maketrans(_CURLY_QUOTES, "''\"\"")
# A curly quote is no delimiter inside straight quotes, nor inside a word.
_NOT_DELIMITERS = re.compile(
    r"""(?<![^\s\[{,:])(?:"[^"\n]*"|'[^'\n]*')(?=[\s\]},:]|$)"""
    rf"|(?<=\w)[{_CURLY_QUOTES}](?=\w)"
)
# What may stand before a scalar's text: an anchor, a tag, and a quote or a block's header.
_OPENING = re.compile(r"""(?:[&!]\S*\s+)*(?:["']|[|>].*\s+)?""")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # of a Markdown block, copied with it
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_TABBED_INDENT = re.compile(r"(\n *\t[ \t]*)(?=[^ \t\n#])")


class FileText:
    """A file's text in two forms: as it was `written`, and `plain`, for the parser.

    The plain form has no invisible characters. Each of the others keeps its place there, with
    ASCII standing in for a look-alike, so that free text can be given back as it was written.
    """

    def __init__(self, written: str) -> None:
        self.written = written
        text = _FENCE.sub(lambda fence: " " * len(fence[0]), _without_lookalikes(written))
        self.plain = _without_idle_tabs(text) if "\t" in text else text
        self._differs = self.plain != written

    def as_written(self, value: str, start: int, end: int) -> str:
        """The value that the parser read from `plain[start:end]`, in the file's own characters."""
        if not self._differs:
            return value
        if opening := _OPENING.match(self.plain, start, end):
            start = opening.end()
        pieces: list[str] = []
        for character in value:
            at = self.plain.find(character, start, end)
            if at < 0:  # an escape sequence or a folded line gave it
                pieces.append(character)
                continue
            # Invisible characters belong to the value only if they are inside it.
            first = self._places[at - 1] + 1 if pieces else self._places[at]
            pieces.append(self.written[first : self._places[at] + 1])
            start = at + 1
        return "".join(pieces)

    @cached_property
    def _places(self) -> np.ndarray:
        """For each character of `plain`, its index in `written`."""
        codes = np.frombuffer(self.written.encode("utf-32-le"), "<u4")
        return np.flatnonzero(~np.isin(codes, [ord(character) for character in _INVISIBLE]))


def decode(data: bytes) -> FileText:
    """The text of a file, with LF line ends.

    Bytes of a legacy code page become U+FFFD, which is harmless in a comment and refused anywhere
    else, so the code page is never guessed.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS's end of file
    if control := _CONTROL.search(text):
        raise ScenarioError(
            f"this is binary, not YAML text: it holds the control character {control[0]!r}",
            line=text.count("\n", 0, control.start()) + 1,
        )
    return FileText(text)


def retyped(name: str) -> str:
    """What a pasted name stands for, if none of its look-alikes was meant."""
    return _without_lookalikes(name).translate(_STRAIGHTENED)


def _without_lookalikes(text: str) -> str:
    """The text with no invisible characters, and with ASCII for what only looks like it."""
    if text.isascii():
        return text
    text = re.sub(f"[{_INVISIBLE}]", "", text)
    for pattern, plain in _LOOKALIKES.items():
        text = re.sub(pattern, plain, text)
    if any(quote in text for quote in _CURLY_QUOTES):
        return _with_straight_delimiters(text)
    return text


def _with_straight_delimiters(text: str) -> str:
    pieces, done = [], 0
    for kept in _NOT_DELIMITERS.finditer(text):
        pieces += [text[done : kept.start()].translate(_STRAIGHTENED), kept[0]]
        done = kept.end()
    return "".join(pieces) + text[done:].translate(_STRAIGHTENED)


def _without_idle_tabs(text: str) -> str:
    """Tabs that indent a key or a value stay, for the parser to refuse."""
    parts = _TABBED_INDENT.split(f"\n{text}")
    parts[::2] = [part.replace("\t", " ") for part in parts[::2]]
    return "".join(parts)[1:]
