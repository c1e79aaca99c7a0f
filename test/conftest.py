"""Shared set-up.

Skip with a mark, never while a module is imported: launch_testing's plug-in imports every module
itself, and such a skip would end the whole collection. (test_launch.py skips so only without it.)
"""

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


pytest.register_assert_rewrite("rigs")


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and find_spec("rclpy") is None:
        pytest.skip("needs rclpy: source ROS 2, or install the `ros` extra")


@pytest.fixture
def lab(tmp_path):
    from rigs.lab import Lab

    with Lab(tmp_path) as room:
        yield room
