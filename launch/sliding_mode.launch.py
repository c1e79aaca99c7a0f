"""Six simulated points or Burgers under `sliding`, with the disturbance node."""

from launch import LaunchDescription

from ftc_consensus.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("robots", "out", protocol="sliding")
