"""What the `operator` node does, with no ROS: it takes any node's orders to the fleet."""
