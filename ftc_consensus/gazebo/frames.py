"""Where a part of an SDF model is, by the rules of `<pose relative_to=...>`."""

from xml.etree.ElementTree import Element

import numpy as np

from ..errors import UserError

_MODEL = "__model__"
_DEEPEST = 100  # frames in a chain, beyond which it must be a loop


def placement(model: Element, part: Element, parent: str = _MODEL, depth: int = 0) -> np.ndarray:
    """A 4 by 4 transform from the model's frame. `parent` names the link that a sensor is on."""
    own = part.find("pose")
    if part.tag == "joint":
        parent = part.findtext("child", "").strip()
    base = (own is not None and own.get("relative_to")) or part.get("attached_to") or parent
    if base == _MODEL:
        return transform_of(own)
    frames = (each for each in model if each.tag in ("link", "joint", "frame"))
    frame = next((each for each in frames if each.get("name") == base), None)
    if frame is None or depth > _DEEPEST:
        raise UserError(f"the frame {base!r} is not in the model, or leads back to itself")
    return placement(model, frame, depth=depth + 1) @ transform_of(own)


def transform_of(pose: Element | None) -> np.ndarray:
    """Of one `<pose>`, whether its rotation is in radians, in degrees or a quaternion."""
    from scipy.spatial.transform import Rotation  # slow to import

    transform = np.eye(4)
    if pose is None or not (words := (pose.text or "").split()):
        return transform
    try:
        x, y, z, *rotation = np.asarray_chkfinite(words, dtype=float)
        if pose.get("rotation_format") == "quat_xyzw":
            turn = Rotation.from_quat(rotation)
        else:
            turn = Rotation.from_euler("xyz", rotation, pose.get("degrees") in ("true", "1"))
    except ValueError:
        raise UserError(
            f"the pose {' '.join(words)[:80]!r} is not a place and a rotation"
        ) from None
    transform[:3, :3], transform[:3, 3] = turn.as_matrix(), (x, y, z)
    return transform
