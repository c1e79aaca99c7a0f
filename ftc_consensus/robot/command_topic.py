"""Where a robot's commands go, in which type, and whether a base listens there."""

from collections.abc import Sequence

KINDS = ("twist_stamped", "twist")


class CommandTopic:
    """`wanted` is `auto` or one of KINDS. With `auto`, `kind` is None until a base is found."""

    def __init__(self, name: str, wanted: str) -> None:
        self.name, self._wanted = name, wanted
        self.kind = None if wanted == "auto" else wanted
        self._listeners: Sequence[str] = ()

    def note_listeners(self, kinds: Sequence[str]) -> None:
        """Take the kinds that are subscribed to now. A base may start late, or again."""
        self._listeners = kinds
        if self._wanted == "auto" and kinds and self.kind not in kinds:
            self.kind = kinds[0]

    def fault(self) -> str | None:
        """Why no base would get the commands, or None if one would."""
        if not self._listeners:
            return f"no one listens on {self.name}"
        if self.kind not in self._listeners:
            return f"the base takes {self._listeners[0]} on {self.name}, not {self.kind}"
        return None
