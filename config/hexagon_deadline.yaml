# Six TurtleBot3 Burgers must form a hexagon within a minute, from anywhere in a 6 m square.
# The gains are left to `ftc plan hexagon_deadline --write planned.yaml`.
version: 1
protocol: {name: average}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05, deadline: 60, arena: [[-3, -3], [3, 3]]}
graph:
  edges: [[r1, r2], [r1, r5], [r1, r6], [r2, r3], [r2, r5], [r3, r4]]
formation: {shape: circle, spacing: 0.8}
defaults:
  profile: turtlebot3_burger
  # What the simulated robots are really like: 0.2 s of lag in all. Their controllers are not told.
  actual: {lag: 0.1, motor_lag: 0.05, pose_age: 0.05, pose_rate: 30, heading_noise: 0.005, slip: 0.01, dead_band: 0.005}
robots:
  r1: {start: [-2.6, 1.9], heading: 0}
  r2: {start: [2.2, 2.7], heading: 1.6}
  r3: {start: [2.9, -0.8], heading: -2.4}
  r4: {start: [0.4, -2.8], heading: 3.0}
  r5: {start: [-2.1, -2.2], heading: 0.7}
  r6: {start: [-0.3, 0.6], heading: -1.1}
simulation: {duration: 70, delay: 0.1, loss: 0.3, noise: 0.002, seed: 0}
