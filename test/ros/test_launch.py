"""The launch files under launch_testing. test_ros_simulated.py asserts the same without it."""

import sys
import tempfile
import unittest
from pathlib import Path

import pytest

# Not `launch`: the launch/ folder imports under that name.
pytest.importorskip(
    "launch_ros", reason="needs launch_ros: source ROS 2 and this package's workspace"
)

import launch_testing
import launch_testing.actions
import launch_testing.asserts
import launch_testing.markers
from ament_index_python import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

sys.path.insert(0, str(Path(__file__).parents[1]))  # `launch_test` does not add it
from rigs import six_agents

CASES = [("six_agents", protocol, {"protocol": protocol}) for protocol in six_agents.PROTOCOLS]
CASES += [("sliding_mode", "sliding", {}), ("fleet", "average", {"scenario": "six_agents_average"})]
CASES += [("six_agents", "weighted", {"protocol": "weighted", "robots": "burgers"})]
CASES += [("sliding_mode", "sliding", {"robots": "burgers", "operator": "true"})]
CASES += [("fleet", "second_order", {"scenario": "six_agents_second_order"})]


@pytest.mark.launch_test
@pytest.mark.skipif(
    "ftc_consensus" not in get_packages_with_prefixes(),
    reason="needs `colcon build`, and its workspace sourced",
)
@launch_testing.parametrize("file, protocol, arguments", CASES)
@launch_testing.markers.keep_alive
def generate_test_description(file, protocol, arguments):
    scratch, share = tempfile.TemporaryDirectory(), get_package_share_directory("ftc_consensus")
    source = PythonLaunchDescriptionSource(f"{share}/launch/{file}.launch.py")
    included = IncludeLaunchDescription(
        source, launch_arguments={**arguments, "out": scratch.name}.items()
    )
    return LaunchDescription([included, launch_testing.actions.ReadyToTest()]), {"scratch": scratch}


class TestWhileRunning(unittest.TestCase):
    def test_the_simulator_reports_that_the_agents_settled(self, proc_output):
        proc_output.assertWaitFor("Settled in", timeout=300, stream="stdout")


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info, protocol, arguments):
        more = (protocol in ("sliding", "second_order")) + ("operator" in arguments)
        assert len(proc_info.process_names()) == 7 + more
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_agents_meet_as_promised(self, protocol, arguments, scratch):
        check = six_agents.assert_formed_up if "robots" in arguments else six_agents.assert_met
        check(protocol, Path(scratch.name))
