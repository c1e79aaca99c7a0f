# Six TurtleBot3 Burgers, on the paper's topology, form a ring round a point that they agree on.
version: 1
protocol: {name: consensus, lambda: 0.2, rho: 0.1}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05}
graph:
  edges: [[r1, r2], [r1, r5], [r1, r6], [r2, r3], [r2, r5], [r3, r4]]
formation: {shape: circle, spacing: 0.6}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [-2, 1.2], heading: 0}
  r2: {start: [0.8, 1.6], heading: 1.6}
  r3: {start: [1.6, -0.4], heading: -2.4}
  r4: {start: [-0.8, -1.6], heading: 3}
  r5: {start: [-1.6, -0.8], heading: 0.7}
  r6: {start: [2, 1.2], heading: -1.1}
simulation: {duration: 25}
