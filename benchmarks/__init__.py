"""Measurements, behind `make bench`. Each speed is a ratio, taken side by side in one run."""

import operator
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))  # for its rigs

_RELATIONS = {"<=": operator.le, ">=": operator.ge}
missed: list[str] = []


def report(what: str, value: float, relation: str, target: float, detail: str) -> None:
    met = _RELATIONS[relation](value, target)
    print(
        f"{'ok    ' if met else 'MISSED'} {what}: {value:.3g} "
        f"(target {relation} {target:g}); {detail}",
        flush=True,
    )
    if not met:
        missed.append(what)
