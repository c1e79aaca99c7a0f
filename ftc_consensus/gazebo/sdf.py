"""Writing SDF, the XML in which Gazebo's worlds and models are given."""

from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

Colour = tuple[float, float, float]


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """A new child. `content` is a text, a number, some numbers, or a dictionary of children."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, dict):
        for child, value in content.items():
            add(element, child, value)
    elif content is not None:
        element.text = text_of(content)
    return element


def put(parent: Element, tag: str, content: Any) -> None:
    """As `add`, in place of any children with this tag."""
    for child in parent.findall(tag):
        parent.remove(child)
    add(parent, tag, content)


def text_of(value: Any) -> str:
    """As SDF writes it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Iterable):
        return " ".join(map(text_of, value))
    return f"{value + 0.0:.12g}"


def pose(x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> list[float]:
    """Of something upright."""
    return [x, y, z, 0.0, 0.0, yaw]


def add_system(parent: Element, system: str, content: Any = None) -> Element:
    """One of Gazebo's own plugins, by its class's name, such as `DiffDrive`."""
    words = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    name, filename = f"gz::sim::systems::{system}", f"gz-sim{words}-system"
    return add(parent, "plugin", content, filename=filename, name=name)


def add_solid(
    link: Element,
    name: str,
    at: Sequence[float],
    geometry: dict[str, Any],
    colour: Colour,
    friction: float | None = None,
) -> None:
    """Something that can be touched, and that a lidar and the window can see."""
    collision = add(link, "collision", {"pose": at, "geometry": geometry}, name=name)
    if friction is not None:
        add(collision, "surface", {"friction": {"ode": {"mu": friction, "mu2": friction}}})
    add_visual(link, name, at, geometry, colour)


def add_visual(
    link: Element, name: str, at: Sequence[float], geometry: dict[str, Any], colour: Colour
) -> None:
    """Something that is only seen."""
    material = {"ambient": [*colour, 1], "diffuse": [*colour, 1]}
    content = {"pose": at, "geometry": geometry, "material": material}
    add(link, "visual", content, name=f"{name}_visual")
