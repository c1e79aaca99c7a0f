"""Six simulated points or Burgers on the paper's topology, under any of its four protocols."""

from launch import LaunchDescription

from ftc_consensus.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("protocol", "robots", "out")
