# A small fleet for patrol.py and shapes.py.
version: 1
protocol: {name: average, lambda: 1, rho: 2}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05}
graph: {shape: ring}
formation: {shape: grid, spacing: 0.5}
room: {bounds: [[-1.5, -1.5], [2, 2]]}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [-0.4, -0.3], heading: 0.3}
  r2: {start: [0.3, -0.4], heading: 1.8}
  r3: {start: [0.4, 0.3], heading: 3.0}
  r4: {start: [-0.3, 0.4], heading: -1.2}
simulation: {delay: 0.05, loss: 0.1, noise: 0.001}
