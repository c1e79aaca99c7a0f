"""gazebo.launch.py under launch_testing. test_ros_gazebo.py runs the same processes without it."""

import shutil
import unittest

import pytest

# Not `launch`: the launch/ folder imports under that name.
pytest.importorskip(
    "launch_ros", reason="needs launch_ros: source ROS 2 and this package's workspace"
)

import launch_testing
import launch_testing.actions
import launch_testing.markers
from ament_index_python import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

_IS_INSTALLED = {"ftc_consensus", "ros_gz_bridge"} <= get_packages_with_prefixes().keys()


@pytest.mark.launch_test
@pytest.mark.skipif(
    not (_IS_INSTALLED and shutil.which("gz")),
    reason="needs Gazebo, ros_gz_bridge, `colcon build`, and its workspace sourced",
)
@launch_testing.markers.keep_alive
def generate_test_description():
    file = f"{get_package_share_directory('ftc_consensus')}/launch/gazebo.launch.py"
    arguments = {"scenario": "six_burgers_sliding", "gui": "false"}
    included = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(file), launch_arguments=arguments.items()
    )
    return LaunchDescription([included, launch_testing.actions.ReadyToTest()])


class TestWhileRunning(unittest.TestCase):
    def test_every_robot_sets_off_and_comes_to_its_place(self, proc_output):
        for robot in range(1, 7):
            proc_output.assertWaitFor(f"[r{robot}.controller]: moving: under the law", timeout=300)
        for robot in range(1, 7):
            proc_output.assertWaitFor(f"[r{robot}.controller]: resting: on its target", timeout=300)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_gazebo_the_bridge_and_the_disturbance_node_ran_beside_the_robots(self, proc_info):
        kinds = sorted(name.partition("-")[0] for name in proc_info.process_names())
        others = ["disturbance", "gazebo", "parameter_bridge"]
        assert kinds == 6 * ["controller"] + others + 6 * ["watchdog"]
