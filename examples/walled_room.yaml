# Six Burgers along two walls of a small room. A hexagon round the mean of their starts would reach
# through the lower wall, so the fleet forms it further in.
version: 1
protocol: {name: average, lambda: 0.5, rho: 1}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05}
graph: {shape: ring}
room: {bounds: [[0, 0], [3, 2]]}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [0.25, 0.75], heading: 3.0, offset: [0.25, 0.433]}
  r2: {start: [0.3, 0.2], heading: -1.6, offset: [-0.5, 0]}
  r3: {start: [0.9, 0.25], heading: 0.4, offset: [-0.25, 0.433]}
  r4: {start: [1.5, 0.2], heading: -0.8, offset: [-0.25, -0.433]}
  r5: {start: [2.1, 0.3], heading: 1.5, offset: [0.25, -0.433]}
  r6: {start: [2.7, 0.2], heading: 0, offset: [0.5, 0]}
simulation: {duration: 40}
