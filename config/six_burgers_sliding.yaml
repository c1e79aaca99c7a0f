# Six TurtleBot3 Burgers, on the paper's topology, hold a ring against 0.05 m/s of disturbance.
version: 1
protocol: {name: sliding, lambda: 0.2, rho: 0.1, omega: 0.4, mu: 0.1, d: 0.06}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.05}
graph:
  edges: [[r1, r2], [r1, r5], [r1, r6], [r2, r3], [r2, r5], [r3, r4]]
formation: {shape: circle, spacing: 0.6}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [-2, 1.2], heading: 0, disturbance: {amplitude: [0.05, 0], angular_frequency: 0.1, phase: 0}}
  r2: {start: [0.8, 1.6], heading: 1.6, disturbance: {amplitude: [0.04, 0.03], angular_frequency: 0.1, phase: 0}}
  r3: {start: [1.6, -0.4], heading: -2.4, disturbance: {amplitude: [0.03, 0.04], angular_frequency: 0.1, phase: 0}}
  r4: {start: [-0.8, -1.6], heading: 3, disturbance: {amplitude: [0, 0.05], angular_frequency: 0.1, phase: 1.57}}
  r5: {start: [-1.6, -0.8], heading: 0.7, disturbance: {amplitude: [-0.03, 0.04], angular_frequency: 0.1, phase: 1.57}}
  r6: {start: [2, 1.2], heading: -1.1, disturbance: {amplitude: [0.04, -0.03], angular_frequency: 0.1, phase: 1.57}}
simulation: {duration: 60}
