# Nav2's collision monitor, for a Burger on Jazzy that was brought up as r1. It can stop the robot
# in place of `topics.scan`, or as a second layer. These settings were read from the source of Nav2
# and of the TurtleBot3's drivers, and HAVE NOT BEEN RUN.
#
# In the scenario, write:
#   defaults: {topics: {cmd_vel: cmd_vel_ftc}, radius: 0.22}
# The lidar sees other robots too, and two that enter each other's zones stop for good. That radius
# keeps their centres 0.44 m apart. Space the formation wider than that.
#
# On the robot, run these. The monitor passes nothing on until it is active.
#   ros2 run nav2_collision_monitor collision_monitor \
#     --ros-args -r __ns:=/r1 --params-file collision_monitor.yaml &
#   ros2 lifecycle set /r1/collision_monitor configure
#   ros2 lifecycle set /r1/collision_monitor activate
#
# Nav2's launch file would remap /tf to tf, and the TurtleBot3 publishes on /tf. For a robot with
# plain frames on /NAME/tf, drop the prefixes below and add: -r /tf:=tf -r /tf_static:=tf_static
#
# On Humble, leave out `enable_stamped_cmd_vel`, and write `max_points: 3` for `min_points: 4`.
/r1/collision_monitor:
  ros__parameters:
    # The bring-up names the frames so. While a transform fails, the monitor stops the robot.
    base_frame_id: r1/base_footprint
    odom_frame_id: r1/odom
    base_shift_correction: false
    source_timeout: 1.0
    cmd_vel_in_topic: cmd_vel_ftc
    cmd_vel_out_topic: cmd_vel
    enable_stamped_cmd_vel: true
    polygons: [near]
    # The LDS-02 sees nothing within 0.16 m, so the robot must rest before an obstacle is that near.
    near: {type: circle, radius: 0.3, action_type: stop, min_points: 4}
    observation_sources: [scan]
    scan: {type: scan, topic: scan}
