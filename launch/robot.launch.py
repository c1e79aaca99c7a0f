"""One real robot's controller and watchdog."""

from launch import LaunchDescription

from ftc_consensus.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("scenario", "law", "robot", "start", "disturb", "use_sim_time", sim="false")
