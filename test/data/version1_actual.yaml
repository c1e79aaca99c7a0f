# Every key of `actual`. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: linear}
graph: {shape: path}
formation: {shape: line, spacing: 1}
defaults:
  profile: turtlebot3_burger
  actual: {lag: 0.12, pose_age: 0.03, track: 0.16}
robots:
  a:
    start: [0, 0]
    actual:
      lag: 0.07
      motor_lag: 0.05
      pose_rate: 15
      heading_noise: 0.01
      mount: [0.02, -0.01, 0.1]
      slip: 0.04
      dead_band: 0.005
      turn_dead_band: 0.02
      max_speed: 0.2
      max_acceleration: 0.8
      max_turn_rate: 2.5
      max_turn_acceleration: 9
  b: {start: [2, 1]}
  c: {start: [4, -1], drive: holonomic}
