"""Calling a user's law so that whatever goes wrong in it is named, and never becomes a command."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import DivergedError, LawError

_LARGEST = 1e100  # squares of larger numbers overflow


def called(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """It gets copies of the arrays, so it may change them."""
    copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
    try:
        with np.errstate(all="ignore"):
            return function(*copies)
    except (Exception, SystemExit) as error:
        raise LawError(f"the law `{name}` raised {described(error)}") from error


def described(error: BaseException) -> str:
    """On one line, with the innermost place in the first file that is not this package's."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith(("ftc_consensus.", "importlib."))
    ]
    own = [f" ({file.rpartition('/')[2]}:{line})" for file, line in frames if file == frames[0][0]]
    text = f"{type(error).__name__}: {error}".removesuffix(": ")[:300] + "".join(own[-1:])
    return "".join(letter if letter.isprintable() else " " for letter in text)


def checked_pull(name: str, answer: Any, gap: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Rows that are not `live` count for nothing, and nor does 0/0 where a gap is exactly zero."""
    pull = _numbers(name, answer)
    if pull.shape != gap.shape:
        raise LawError(
            f"the law `{name}` returned an array of shape {pull.shape}; it must have the shape of "
            f"its first argument, here {gap.shape}"
        )
    pull = np.where(live & ((gap != 0) | np.isfinite(pull)), pull, 0.0)
    if (row := _first_wild_row(pull)) is not None:
        raise _refusal(name, pull[row], f"for {_shown(gap[row])}")
    return pull


def checked_state(name: str, answer: Any, state: np.ndarray, live: np.ndarray) -> np.ndarray:
    """The state of a robot that is not `live` stands still."""
    new = _numbers(name, answer)
    if new.shape not in (state.shape, (len(state), 1)):
        raise LawError(
            f"the law `{name}` returned a state of shape {new.shape}, and not {state.shape}"
        )
    new = np.where(live, new, state)
    if (row := _first_wild_row(new)) is not None:
        raise _refusal(name, new[row], "as a robot's state")
    return new


def _refusal(name: str, row: np.ndarray, what: str) -> LawError:
    if np.isfinite(row).all():
        return DivergedError(f"the law `{name}` diverges: it returned {_shown(row)} {what}")
    return LawError(f"the law `{name}` returned {_shown(row)} {what}")


def _numbers(name: str, answer: Any) -> np.ndarray:
    array = called(name, np.asarray, answer)
    if array.dtype.kind not in "fiub":
        what = "None" if answer is None else f"values of type {array.dtype.name}"
        raise LawError(f"the law `{name}` returned {what}, and not an array of real numbers")
    return array.astype(float, copy=False)


def _first_wild_row(values: np.ndarray) -> int | None:
    sound = np.abs(values) < _LARGEST
    return None if sound.all() else int(sound.all(axis=1).argmin())


def _shown(row: np.ndarray) -> str:
    return f"[{', '.join(f'{value:.4g}' for value in row.tolist())}]".replace("nan", "NaN")
