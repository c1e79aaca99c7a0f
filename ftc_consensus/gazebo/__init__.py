"""A scenario as a Gazebo world. docs/guides/gazebo.md is its manual."""
