"""What a robot says of itself: its state, and the reason for it."""

from typing import NamedTuple


class Status(NamedTuple):
    level: str  # ok, warning or error
    state: str
    reason: str

    def __str__(self) -> str:
        return f"{self.state}: {self.reason}"
