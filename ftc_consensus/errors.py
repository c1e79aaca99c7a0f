"""The errors that users are meant to read. Commands print them and exit with status 2."""

import re

# Control characters but for tab and newline, and the marks that reorder a line's text.
_ACTS_ON_A_TERMINAL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text with an escape, as Python writes it, for each character that a terminal would obey.

    Whatever writes to a terminal or a log passes its text through this.
    """
    return _ACTS_ON_A_TERMINAL.sub(lambda found: ascii(found[0])[1:-1], text)


class UserError(Exception):
    """Bad input or a missing dependency, with the cause in its message."""

    def __str__(self) -> str:
        return printable(super().__str__())


class ScenarioError(UserError, ValueError):
    """A wrong scenario. `key` is the path to the value at fault, such as ("robots", "r1")."""

    def __init__(
        self,
        cause: str,
        key: tuple[str | int, ...] = (),
        file: str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause, key, file, line)
        self.cause, self.key, self.file, self.line = cause, key, file, line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        where = [part.replace("\n", "\\n") for part in (place, path.lstrip(".")) if part]
        return printable(": ".join(filter(None, [*where, self.cause])))


class FleetError(UserError):
    """A running fleet refused an order, or did not carry it out."""


class LawError(UserError):
    """A user's law raised an exception, or gave what cannot be a command."""


class DivergedError(LawError):
    """A user's law has grown past what can be computed with."""


class ScenarioWarning(UserWarning):
    """A setting that is legal, but probably not what its author meant."""
