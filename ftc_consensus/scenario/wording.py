"""Phrases that the refusals and the summaries share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ..safety.robots import MARGIN


def shown(value: Any) -> str:
    """A value in a few words, however large it is."""
    if isinstance(value, str):
        return repr(value if len(value) <= 40 else value[:40] + "...")
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int):
        return str(value) if value.bit_length() < 100 else "a huge number"
    if isinstance(value, Mapping):
        return "a section of keys"
    if isinstance(value, list | tuple):
        return "a list"
    return "an empty value" if value is None else f"a value of type {type(value).__name__}"


def listed(words: Sequence[str], last: str = "and", most: int = 12) -> str:
    """`a, b and c`, or the first `most` and how many more."""
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(noun: str, count: int) -> str:
    """The noun, with an s if there are more than one."""
    return f"{noun}s" if count > 1 else noun


def point(coordinates: Iterable[float]) -> str:
    return "(" + ", ".join(f"{round(value, 4) + 0.0:.10g}" for value in coordinates) + ")"


def sides(lengths: Sequence[float] | Any) -> str:
    return f"{lengths[0]:.4g} by {lengths[1]:.4g} m"


def metres(value: float) -> str:
    if value < 1e-6:
        return "under 1 µm"
    return f"{value * 1000:.3g} mm" if value < 0.1 else f"{value:.3g} m"


def clearance(metres: float) -> str:
    """The least distance between two robots' places."""
    return f"{rounded_up(metres):.12g} m ({MARGIN} times the sum of their radii)"


def too_tight(apart: float, needed: float) -> str:
    return (
        f"it is too tight: robots would overlap at {apart:.4g} m apart; they need at least "
        f"{clearance(needed)}"
    )


def significant(value: float, digits: int = 3) -> float:
    """Rounded to so many significant digits, so that what is run is what is printed."""
    return float(f"{value:.{digits}g}")


def roughly(value: float, digits: int) -> str:
    """To so many significant digits, written as 12,000 and not as 1.2e+04."""
    return f"{significant(value, digits):,.10g}"


def rounded_up(metres: float) -> float:
    """To the millimetre, so that a figure copied from a message is enough."""
    return math.ceil(metres * 1000 * (1 - 1e-12)) / 1000


def shifted(shift: Sequence[float], expected: Iterable[float]) -> str:
    """How the room moved the meeting point."""
    law_point = (end - step for end, step in zip(expected, shift, strict=True))
    distance = metres(math.hypot(*shift))
    return f"{distance} from the law's point {point(law_point)}, where the formation does not fit"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that was probably meant."""
    by_lower = {other.lower(): other for other in known}
    matches = get_close_matches(word[:100].lower(), by_lower, n=1)
    return by_lower[matches[0]] if matches else None
