# Three Burgers must park in a dead end, and the one for the far end starts furthest away.
# Then the two at its mouth change places. Try `ftc simulate examples/dead_end.yaml --until-settled`.
version: 1
protocol: {name: exact}
control: {rate: 20, max_delay: 0.1}
graph: {shape: ring}
room:
  bounds: [[-2, -1], [0, -1], [0, -0.2], [2, -0.2], [2, 0.2], [0, 0.2], [0, 1], [-2, 1]]
defaults: {profile: turtlebot3_burger, actual: {lag: 0.1, motor_lag: 0.05, pose_age: 0.05}}
robots:
  r1: {start: [-0.5, 0]}
  r2: {start: [-1, 0.6]}
  r3: {start: [-1.6, -0.6]}
mission:
  - go: {r1: [0.7, 0], r2: [1.2, 0], r3: [1.7, 0, 3.14]}
  - go: {r1: [1.2, 0], r2: [0.7, 0]}
simulation: {duration: 90, delay: 0.1, loss: 0.3, noise: 0.002}
