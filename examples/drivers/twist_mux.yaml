# twist_mux lets a joystick take over from the fleet's controller. These settings were read from its
# source, and HAVE NOT BEEN RUN.
#
# Run it on the robot, and remap its `cmd_vel_out` to `cmd_vel`. In the scenario, write:
#   defaults: {topics: {cmd_vel: cmd_vel_ftc}}
/**/twist_mux:
  ros__parameters:
    use_stamped: true
    topics:
      fleet: {topic: cmd_vel_ftc, timeout: 0.5, priority: 10}
      joystick: {topic: cmd_vel_joy, timeout: 0.5, priority: 100}
