# Three Burgers with lidars pass a door, and go round a bin that is on no map.
version: 1
protocol: {name: average, lambda: 0.5, rho: 1}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05}
graph: {shape: ring}
room:
  bounds: [[-2, -1.5], [2.5, 1.5]]
  obstacles:
    - {polygon: [[-0.05, -1.5], [0.05, -0.35]]}
    - {polygon: [[-0.05, 0.35], [0.05, 1.5]]}
mission:
  - form: {shape: circle, spacing: 0.5, at: [1.8, 0.3]}
defaults: {profile: turtlebot3_burger, topics: {scan: scan}}
robots:
  r1: {start: [-0.8, 0.1]}
  r2: {start: [-1.2, 0.8], heading: 2}
  r3: {start: [-1.3, -0.7], heading: -1}
simulation:
  faults: [{kind: obstacle, centre: [0.8, 0.1], radius: 0.12}]
