"""Any scenario: simulated, or with sim:=false all its real robots from one computer."""

from launch import LaunchDescription

from ftc_consensus.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("scenario", "law", "sim", "start", "disturb", "use_sim_time", "out")
