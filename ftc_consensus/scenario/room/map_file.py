"""Reading a Nav2 map, a YAML file and an image, by the rules of Nav2's map server."""

import hashlib
import io
import os
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import ScenarioError
from ..read.coercion import as_number
from ..read.decoding import retyped
from ..read.limits import MAX_CELLS, MAX_IMAGE_BYTES
from ..wording import shown

_MOST_TEXT = 65_536  # bytes of YAML
_FINEST, _COARSEST = 1e-3, 10.0  # m a cell
_FARTHEST = 1e8  # m
_UNKNOWN = 205  # the grey in which Nav2 saves an unknown cell
_LARGEST_SPECK = 0.1  # m², which a TurtleBot covers
_TRUTHS = dict.fromkeys(["y", "yes", "true", "on"], 1.0) | dict.fromkeys(
    ["n", "no", "false", "off"], 0.0
)
_FIELD = rb"(?:\s|#[^\n\r]*[\n\r])+(\d{1,12})"
_PGM = re.compile(rb"P([25])" + 3 * _FIELD + rb"(?:#[^\n\r]*)?\s")


@dataclass(frozen=True, eq=False)
class GridMap:
    """The cells of a map, and where they lie. Row 0 is at the origin."""

    path: Path  # absolute
    relative: bool  # as the scenario gave it
    resolution: float
    origin: tuple[float, float, float]
    free: np.ndarray  # as Nav2 reads it
    occupied: np.ndarray
    grey: np.ndarray  # free only because the threshold lets Nav2's grey for unknown cells pass

    @cached_property
    def digest(self) -> str:
        """Of its free cells, wherever it lies and however it was saved."""
        frame = repr([self.free.shape, self.resolution, [value + 0.0 for value in self.origin]])
        return hashlib.sha256(frame.encode() + np.packbits(self.free).tobytes()).hexdigest()

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """Equal for two readings of one file that has not changed."""
        others = hashlib.sha256(np.packbits([self.occupied, self.grey]).tobytes()).hexdigest()
        return self.path, self.relative, self.digest, others

    @cached_property
    def passable(self) -> np.ndarray:
        """The free cells, and each small unknown patch that has only free cells round it.

        Mapping leaves such a patch where the robot stood. A real thing would have an occupied rim.
        """
        if not (unknown := ~(self.free | self.occupied)).any():
            return self.free
        from scipy import ndimage  # slow to import

        around = np.ones((3, 3), dtype=bool)
        patch, _ = ndimage.label(unknown, around)
        is_speck = np.bincount(patch.ravel()) * self.resolution**2 <= _LARGEST_SPECK
        is_speck[patch[ndimage.binary_dilation(self.occupied, around, border_value=1)]] = False
        return self.free | (unknown & is_speck[patch])

    @property
    def explored(self) -> np.ndarray:
        """The cells that were seen to be free."""
        return self.free & ~self.grey


def read_map(given: str, folder: Path, key: str = "map") -> GridMap:
    """`given` is absolute, or relative to `folder`. A `keep_out` mask bars its occupied cells."""
    if "\0" in given:
        raise ScenarioError(f"{shown(given)} cannot name a file", ("room", key))
    path, relative = _located(given, folder)
    try:
        keys = _keys(_contents(path, _MOST_TEXT, "a map's YAML file; name that, not its image"))
        resolution, origin = _frame(keys)
        rule = _rule(keys)
        shade, opaque = _pixels(path.parent / _text(keys, "image"))
        free, occupied = rule.cells(shade, opaque, is_mask=key == "keep_out")
    except ScenarioError as error:
        raise ScenarioError(f"{_printable(path)}: {error.cause}", ("room", key)) from None
    grey = free & (shade == _UNKNOWN) & (rule.mode == "trinary" and key == "map")
    return GridMap(path, relative, resolution, origin, free[::-1], occupied[::-1], grey[::-1])


def map_files(grid: GridMap, image: str) -> tuple[bytes, bytes]:
    """The YAML and the PNG, to be named `image`, of a map with the same cells."""
    from PIL import Image

    shades = np.select([grid.grey, grid.free, grid.occupied], [_UNKNOWN, 255, 0], default=128)
    Image.fromarray(shades[::-1].astype(np.uint8)).save(png := io.BytesIO(), "PNG")
    origin, free = ", ".join(map(repr, grid.origin)), 0.25 if grid.grey.any() else 0.196
    frame = f"resolution: {grid.resolution!r}\norigin: [{origin}]"
    text = f"image: {image}\n{frame}\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: {free}\n"
    return text.encode(), png.getvalue()


class _Rule(NamedTuple):
    """How a map's YAML file says that its pixels are read."""

    mode: str
    negate: bool  # white is occupied
    free_thresh: float
    occupied_thresh: float

    def cells(
        self, shade: np.ndarray, opaque: np.ndarray | bool, is_mask: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The free cells, and the occupied ones. The rest are unknown."""
        if self.mode == "raw":
            free, full, unknown = shade == 0, shade == 100, shade > 100
        else:
            shades = np.arange(256, dtype=np.float32) / np.float32(255)
            occupancy = shades if self.negate else 1 - shades
            free = (occupancy <= np.float32(self.free_thresh))[shade] & opaque
            full = (occupancy >= np.float32(self.occupied_thresh))[shade] & opaque & ~free
            # In `scale` mode, a cell between the thresholds is more or less occupied.
            unknown = ~(free | full) & (self.mode == "trinary") | np.logical_not(opaque)
        if is_mask:
            return ~full, full
        if not free.any():
            raise ScenarioError(
                "no cell of the map is free; check `negate`, `mode` and `free_thresh`"
            )
        return free, ~(free | unknown)


def _located(given: str, folder: Path) -> tuple[Path, bool]:
    """The file, and whether its name is relative. A pasted name may have a dash for a hyphen."""
    names = [os.path.expanduser(name) for name in (given, retyped(given).strip())]
    name = next((name for name in names if os.path.isfile(folder / name)), names[0])
    return Path(os.path.abspath(folder / name)), not os.path.isabs(name)


def _contents(path: Path, most: int, what: str) -> bytes:
    if not os.path.isfile(path):  # a pipe or a device might never end
        raise ScenarioError("it is not a file" if os.path.exists(path) else "no such file")
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, most) + 1)
    except OSError as error:
        raise ScenarioError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise ScenarioError(f"at over {most:,} bytes, it is too large for {what}")
    return data


def _keys(data: bytes) -> dict[str, Any]:
    """Every value as text, as Nav2 takes it."""
    import yaml

    try:
        keys = yaml.load(data, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise ScenarioError(f"it is not valid YAML{where}; name a map's YAML file") from None
    if not isinstance(keys, dict):
        raise ScenarioError("it is not a map's YAML file, with `image` and `resolution`")
    return keys


def _text(keys: dict[str, Any], key: str) -> str:
    if not keys.get(key):
        raise ScenarioError(f"`{key}` must be given")
    if not isinstance(keys[key], str):
        raise ScenarioError(f"`{key}` must be one value, not {shown(keys[key])}")
    return str(keys[key])


def _number(text: Any, key: str, least: float, most: float) -> float:
    number = as_number(text) if isinstance(text, str) else None
    if number is None or not least <= number <= most:
        raise ScenarioError(
            f"`{key}` must be a number from {least:g} to {most:g}, not {shown(text)}"
        )
    return number


def _frame(keys: dict[str, Any]) -> tuple[float, tuple[float, float, float]]:
    resolution = _number(_text(keys, "resolution"), "resolution", _FINEST, _COARSEST)
    if not isinstance(origin := keys.get("origin"), list) or len(origin) != 3:
        raise ScenarioError("`origin` must be given as [x, y, yaw]")
    if str(origin[2]).lower().lstrip("-+.") == "nan":
        cause = "as some map savers write it for a map that is not turned"
        raise ScenarioError(f"the yaw of `origin` is {shown(origin[2])}, {cause}; write 0 there")
    x, y, yaw = (_number(value, "origin", -_FARTHEST, _FARTHEST) for value in origin)
    return resolution, (x, y, yaw)


def _rule(keys: dict[str, Any]) -> _Rule:
    mode = _text({"mode": "trinary"} | keys, "mode").lower()
    if mode not in ("trinary", "scale", "raw"):
        raise ScenarioError(f"`mode` must be `trinary`, `scale` or `raw`, not {shown(mode)}")
    word = _text(keys, "negate").lower()
    if (negate := _TRUTHS.get(word, as_number(word))) is None or not negate.is_integer():
        raise ScenarioError(f"`negate` must be 0, 1, `true` or `false`, not {shown(word)}")
    free, taken = (_number(_text(keys, k), k, 0, 1) for k in ("free_thresh", "occupied_thresh"))
    if free > taken and mode != "raw":
        raise ScenarioError(f"`free_thresh` is above `occupied_thresh`: {free:g} and {taken:g}")
    return _Rule(mode, bool(negate), free, taken)


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray | bool]:
    """Each pixel's grey from 0 to 255, and whether it is opaque. Row 0 is the top."""
    try:
        data = _contents(path, MAX_IMAGE_BYTES, "a map")
        return (_pgm(data), True) if data[:2] in (b"P2", b"P5") else _other_image(data)
    except ScenarioError as error:
        raise ScenarioError(f"its image {_printable(path)}: {error.cause}") from None


def _check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_CELLS:
        cause = f"it has {width:,} by {height:,} cells, and a map may have 1 to {MAX_CELLS:,}"
        raise ScenarioError(f"{cause}; crop it, or make it coarser" if width and height else cause)


def _pgm(data: bytes) -> np.ndarray:
    """Ubuntu 22.04's Pillow cannot read the text form, nor any white but 255."""
    if not (header := _PGM.match(data[:_MOST_TEXT])) or not 0 < int(header[4]) < 2**16:
        raise ScenarioError("its PGM header is broken")
    form, width, height, white = map(int, header.groups())
    _check_size(width, height)
    body, cells = data[header.end() :], width * height
    if form == 5:
        kind = np.dtype(">u2" if white > 255 else "u1")
        values = np.frombuffer(body, kind, min(cells, len(body) // kind.itemsize))
    elif re.search(rb"[^\d\s]|\d{6}", body := re.sub(rb"#[^\n\r]*", b"", body)):
        raise ScenarioError("its pixels are not all whole numbers up to 65,535")
    else:
        values = np.fromstring(body.strip(), np.uint32, sep=" ")[:cells]  # type: ignore[call-overload]
    if len(values) < cells:
        raise ScenarioError(f"it is cut short, after {len(values):,} of {cells:,} pixels")
    if values.max() > white:
        raise ScenarioError(f"it has a pixel of {values.max()}, but its white is {white}")
    return _as_bytes(values, white).reshape(height, width)


def _other_image(data: bytes) -> tuple[np.ndarray, np.ndarray | bool]:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a size that is judged here
            image = Image.open(io.BytesIO(data), formats=("PNG", "BMP", "PPM", "JPEG", "TIFF"))
        _check_size(*image.size)
        if image.mode.startswith("I"):  # 16 bits of grey
            values = np.asarray(image).clip(0, 65535)
            return _as_bytes(values, 65535), values != image.info.get("transparency", -1)
        if "A" not in image.mode and "transparency" not in image.info:
            return np.asarray(image.convert("L")), True
        grey, alpha = image.convert("RGBA").convert("LA").split()
        return np.asarray(grey), np.asarray(alpha) == 255
    except ScenarioError:
        raise
    except Image.DecompressionBombError:
        raise ScenarioError(f"it has more than the limit of {MAX_CELLS:,} cells") from None
    except Exception:  # a decoder may raise anything
        raise ScenarioError("it is broken, or is not a PGM, PNG, BMP, JPEG or TIFF") from None


def _as_bytes(values: np.ndarray, white: int) -> np.ndarray:
    return np.round(np.arange(white + 1) * (255 / white)).astype(np.uint8)[values]


def _printable(path: Path) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in str(path)[:500])
