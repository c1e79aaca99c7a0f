# `make demo`: six TurtleBot3 Burgers form a wedge, drive it round a bend, line up and end in a ring.
version: 1
protocol: {name: average, lambda: 0.5, rho: 1}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05, deadline: 60}
graph: {shape: ring}
room: {bounds: [[0, 0], [5.5, 3.4]]}
mission:
  - form: {shape: wedge, spacing: 0.45, at: [1.4, 1.2]}
    deadline: 15
  - travel: {through: [[3.2, 1.2], [4.0, 2.0]], turn: true}
    deadline: 30
  - form: {shape: line, spacing: 0.5, at: [3.6, 2.7]}
    deadline: 15
  - form: {shape: circle, spacing: 0.6, at: [3.0, 1.9]}
    deadline: 15
defaults:
  profile: turtlebot3_burger
  # What the simulated robots are really like: 0.2 s of lag in all. Their controllers are not told.
  actual: {lag: 0.1, motor_lag: 0.05, pose_age: 0.05, pose_rate: 30, heading_noise: 0.005, slip: 0.01, dead_band: 0.005}
robots:
  r1: {start: [2.3, 2.3], heading: -2.0}
  r2: {start: [1.2, 2.9], heading: -1.0}
  r3: {start: [0.4, 2.4], heading: 0.3}
  r4: {start: [0.35, 0.9], heading: 1.2}
  r5: {start: [1.7, 0.3], heading: 2.8}
  r6: {start: [2.7, 0.5], heading: 1.9}
simulation: {duration: 60, delay: 0.1, loss: 0.3, noise: 0.002, seed: 0}
