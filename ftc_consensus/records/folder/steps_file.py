"""steps.jsonl: a line for each stage of a run, written as the fleet takes it up."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from ...errors import UserError
from ...mission.stage_text import decode_stage, encode_stage
from ...scenario.model import Scenario
from ..metrics.history import Change
from .disk import read_if_present, writing
from .trace import LARGEST


def steps_text(changes: Sequence[Change]) -> str:
    lines = ({"t": float(time), **encode_stage(stage)} for time, stage in changes)
    return "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)


def append_steps(path: Path, changes: Sequence[Change]) -> None:
    with writing(path), path.open("a", encoding="ascii", newline="") as file:
        file.write(steps_text(changes))


def read_steps(path: Path, scenario: Scenario, finished: bool = True) -> tuple[Change, ...]:
    """A run that has not `finished` was killed, perhaps in the middle of its last line."""
    if (data := read_if_present(path)) is None:
        return ()
    lines = data.decode(json.detect_encoding(data), "replace").split("\n")
    changes: list[Change] = []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                changes.append(_change(line, scenario, changes[-1].time if changes else -math.inf))
        except ValueError as error:
            if finished or number < len(lines):
                raise UserError(f"{path}:{number}: cannot read this step: {error}") from None
    return tuple(changes)


def _change(line: str, scenario: Scenario, before: float) -> Change:
    try:
        keys = json.loads(line)
    except (ValueError, RecursionError):
        raise ValueError("the line is not JSON") from None
    if not (stage := decode_stage(keys, scenario)):
        raise ValueError("it is damaged, or is not a step of this scenario's fleet")
    if type(time := keys.get("t")) not in (int, float) or not abs(time) <= LARGEST:
        raise ValueError("it has no time")
    if time < before:
        raise ValueError("its time runs backwards")
    return Change(float(time), stage)
