# Four Burgers form a line abreast, break up for a door, and form again beyond it.
version: 1
protocol: {name: average, lambda: 0.2, rho: 0.1}
control: {rate: 20, max_delay: 0.1}
graph: {shape: ring}
room:
  bounds: [[-3, -2], [3, 2]]
  obstacles:
    - {polygon: [[-0.05, -2], [0.05, -0.3]]}
    - {polygon: [[-0.05, 0.3], [0.05, 2]]}
    - {centre: [-2, 0.9], radius: 0.2}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [-2.6, 1.5]}
  r2: {start: [-2.5, -1.4]}
  r3: {start: [1.5, 1.3]}
  r4: {start: [-0.8, -1.5]}
mission:
  - form: {shape: line, spacing: 0.5, at: [-1.3, 0], heading: 1.57}
  - travel: {through: [[2, 0]]}
simulation: {duration: 60, delay: 0.1, loss: 0.3, noise: 0.002}
