"""Rebuilding a run from a rosbag2 recording."""
