"""Reading poses straight from their serialised bytes. Making a message's objects costs far more."""

import struct

from ..geometry.transforms import Stamped, Transform

_ENCODING = 4  # bytes before the fields, which are aligned from there
# By the encoding's first two bytes: a header's stamp and its frame's length, a length, a transform.
_LAYOUTS = {
    code: tuple(struct.Struct(order + fields) for fields in ("iII", "I", "7d"))
    for code, order in {b"\x00\x01": "<", b"\x00\x00": ">"}.items()
}


def read_stamped(raw: bytes, has_child: bool = False) -> Stamped | None:
    """A PoseStamped or PoseWithCovarianceStamped, or with `has_child` an Odometry or a
    TransformStamped. None if the bytes are not one.
    """
    try:
        return _stamped_at(raw, _ENCODING, has_child)[0]
    except (KeyError, struct.error):
        return None


def read_links(raw: bytes) -> list[Stamped]:
    """The links of a TFMessage; none if the bytes are not one."""
    links, at = [], _ENCODING + 4
    try:
        for _ in range(*_LAYOUTS[raw[:2]][1].unpack_from(raw, _ENCODING)):
            link, at = _stamped_at(raw, at, has_child=True)
            links.append(link)
    except (KeyError, struct.error):
        return []
    return links


def _stamped_at(raw: bytes, at: int, has_child: bool) -> tuple[Stamped, int]:
    """A header, perhaps a child frame, and seven numbers; and where they end."""
    header, length, numbers = _LAYOUTS[raw[:2]]
    seconds, nanoseconds, size = header.unpack_from(raw, at)
    frame, at = _text(raw, at + header.size, size)
    child = ""
    if has_child:
        at += -at % 4
        child, at = _text(raw, at + length.size, *length.unpack_from(raw, at))
    at += (_ENCODING - at) % 8
    transform = Transform._make(numbers.unpack_from(raw, at))
    return Stamped(transform, seconds + nanoseconds / 1e9, frame, child), at + numbers.size


def _text(raw: bytes, at: int, size: int) -> tuple[str, int]:
    return raw[at : at + size - 1].decode(errors="replace"), at + size
