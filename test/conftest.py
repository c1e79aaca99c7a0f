"""Shared set-up.

Skip with a mark, never while a module is imported: launch_testing's plug-in imports every module
itself, and such a skip would end the whole collection. (test_launch.py skips so only without it.)
"""

import gc
import os
from importlib.util import find_spec
from pathlib import Path

import pytest

from ftc_consensus.ros.environment import isolated

# What the tests start stays on this machine, out of the user's domain, and finds this checkout.
os.environ.pop("ROS_DOMAIN_ID", None)
_inside = isolated(os.environ)
del _inside["ROS_DOMAIN_ID"]
os.environ.clear()
os.environ.update(_inside)
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [*map(str, Path(__file__).parents[:2]), os.environ.get("PYTHONPATH")])
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more only spin, and take the nodes' time

pytest.register_assert_rewrite("rigs")


def pytest_configure(config):
    config.option.loadscopereorder = False  # pytest-xdist would undo the order below


def pytest_collection_modifyitems(items):
    """The ROS tests mostly wait, so they go first and the others fill the gaps."""
    items.sort(key=lambda item: not item.get_closest_marker("ros"))
    gc.freeze()  # or each full collection walks all that the tests have imported


def pytest_runtest_setup(item):
    if not item.get_closest_marker("ros"):
        if hasattr(item.config, "workerinput"):  # yield to the other workers' real-time tests
            os.nice(max(0, 10 - os.nice(0)))
    elif find_spec("rclpy") is None:
        pytest.skip("needs rclpy: source ROS 2, or install the `ros` extra")


@pytest.fixture
def lab(tmp_path):
    from rigs.lab import Lab

    with Lab(tmp_path) as room:
        yield room
