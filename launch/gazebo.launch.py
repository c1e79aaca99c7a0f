"""Any scenario in Gazebo: its world, ros_gz_bridge, and the real robots' nodes on /clock."""

from launch import LaunchDescription

from ftc_consensus.ros.launching import describe_gazebo


def generate_launch_description() -> LaunchDescription:
    return describe_gazebo()
