"""What the `operator` node and the live page do for their users, with no ROS and no browser."""
