"""Imports run one way, as docs/explanations/architecture.md lists the folders."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ftc_consensus"
FOLDERS = [
    "geometry",
    "consensus",
    "safety",
    "control",
    "scenario",
    "mission",
    "deadlock",
    "loading",
    "assembly",
    "fleet",
    "robot",
    "records",
    "gazebo",
    "sim",
    "planning",
    "report",
    "ros",
    "cli",
]
UTILITIES = ["errors", "shutdown", "background"]


def imports(path):
    """The full name of all that a file imports, also inside its functions."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def offenders(files, is_wrong):
    assert files
    return [(path.name, name) for path in files for name in imports(path) if is_wrong(name)]


def files_of(part):
    return [*PACKAGE.glob(f"{part}/**/*.py"), *PACKAGE.glob(f"{part}.py")]


def test_every_module_and_every_test_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(FOLDERS)
    assert {path.stem for path in PACKAGE.glob("[!_]*.py")} == set(UTILITIES)
    assert {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")} <= set(FOLDERS)


@pytest.mark.parametrize("part", UTILITIES + FOLDERS)
def test_a_folder_imports_only_those_before_it(part):
    order = ["__version__", *UTILITIES, *FOLDERS]
    allowed = order[: order.index(part) + 1]

    def is_later(name):
        top, _, rest = name.partition(".")
        return top == "ftc_consensus" and rest.partition(".")[0] not in allowed

    assert offenders(files_of(part), is_later) == []


@pytest.mark.parametrize("part", [folder for folder in FOLDERS if folder != "ros"])
def test_only_the_ros_folder_imports_ros(part):
    def is_ros(name):
        top = name.partition(".")[0]
        return top in ("rclpy", "launch", "launch_ros") or top.endswith(("_msgs", "_interfaces"))

    assert offenders(files_of(part), is_ros) == []


@pytest.mark.parametrize(
    "part", ["geometry", "consensus", "safety", "control", "assembly", "fleet", "robot"]
)
def test_a_robots_logic_reads_no_clock_file_socket_or_chance(part):
    outside = {"time", "datetime", "os", "sys", "pathlib", "socket", "threading", "random", "uuid"}
    found = offenders(files_of(part), lambda name: name.partition(".")[0] in outside)
    assert set(found) <= {("floor.py", "threading")}  # for a lock; it starts no thread
