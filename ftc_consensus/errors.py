"""The errors that users are meant to read. Commands print them and exit with status 2."""


class UserError(Exception):
    """Bad input or a missing dependency, with the cause in its message."""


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
        return ": ".join(part for part in (place, path.lstrip("."), self.cause) if part)


class FleetError(UserError):
    """A running fleet refused an order, or did not carry it out."""


class LawError(UserError):
    """A user's law raised an exception, or gave what cannot be a command."""


class DivergedError(LawError):
    """A user's law has grown past what can be computed with."""


class ScenarioWarning(UserWarning):
    """A setting that is legal, but probably not what its author meant."""
