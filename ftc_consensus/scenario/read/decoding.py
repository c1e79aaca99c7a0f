"""From a file's bytes to plain text, however an editor saved it."""

import codecs
import re

from ...errors import ScenarioError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What pasting from a page or a word processor brings. Every legal key and value is ASCII, so
# these replacements cannot change the meaning of a correct file.
_LOOKALIKES = {
    "[\ufeff\u200b\u200e\u200f\u2060]": "",
    "[\u00a0\u2000-\u200a\u2028\u2029\u202f\u3000]": " ",
    "[\u2212\u2013]": "-",
    "[\u2018\u2019]": "'",
    "[\u201c\u201d]": '"',
    "[\x80-\x9f\ufffe\uffff]": "\ufffd",
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_TABBED_INDENT = re.compile(r"(\n *\t[ \t]*)(?=[^ \t\n#])")


def decode(data: bytes) -> str:
    """Text with LF line ends, on the file's own lines, and with tabs only where they indent.

    Bytes of a legacy code page become U+FFFD, which is harmless in a comment and refused anywhere
    else, so the code page is never guessed.
    """
    text = data.decode(encoding_of(data), errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS's end of file
    if not text.isascii():
        for pattern, plain in _LOOKALIKES.items():
            text = re.sub(pattern, plain, text)
    if "```" in text:  # the fence of a Markdown block, copied with it
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if control := _CONTROL.search(text):
        raise ScenarioError(
            f"this is binary, not YAML text: it holds the control character {control[0]!r}",
            line=text.count("\n", 0, control.start()) + 1,
        )
    return _without_idle_tabs(text) if "\t" in text else text


def encoding_of(data: bytes) -> str:
    """Of a file that is, or starts with, `data`."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Text that is mostly ASCII has a zero in every other byte of its UTF-16.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _without_idle_tabs(text: str) -> str:
    """Tabs that indent a key or a value stay, for the parser to refuse."""
    parts = _TABBED_INDENT.split(f"\n{text}")
    parts[::2] = [part.replace("\t", " ") for part in parts[::2]]
    return "".join(parts)[1:]
