# Six double integrators on the paper's topology, with sinusoids on both velocity and acceleration.
version: 1
protocol: {name: average, lambda: 2, rho: 8}
control: {rate: 10000}
goal: {tolerance: 0.01}
graph:
  edges: [[r1, r2], [r1, r5], [r1, r6], [r2, r3], [r2, r5], [r3, r4]]
defaults: {drive: double_integrator}
robots:
  r1:
    start: [-5]
    velocity: [2]
    disturbance: {amplitude: [1], angular_frequency: 10}
    acceleration_disturbance: {amplitude: [2], angular_frequency: 7, phase: 1.57}
  r2:
    start: [2]
    velocity: [-1]
    disturbance: {amplitude: [0.8], angular_frequency: 10}
    acceleration_disturbance: {amplitude: [-3], angular_frequency: 5}
  r3:
    start: [4]
    velocity: [3]
    disturbance: {amplitude: [0.5], angular_frequency: 10}
    acceleration_disturbance: {amplitude: [1], angular_frequency: 3}
  r4:
    start: [-2]
    velocity: [-4]
    disturbance: {amplitude: [1], angular_frequency: 10, phase: 1.57}
    acceleration_disturbance: {amplitude: [-2], angular_frequency: 7}
  r5:
    start: [-4]
    velocity: [0]
    disturbance: {amplitude: [0.8], angular_frequency: 10, phase: 1.57}
    acceleration_disturbance: {amplitude: [3], angular_frequency: 5, phase: 1.57}
  r6:
    start: [5]
    velocity: [1]
    disturbance: {amplitude: [0.5], angular_frequency: 10, phase: 1.57}
    acceleration_disturbance: {amplitude: [-1], angular_frequency: 3, phase: 1.57}
simulation: {duration: 3}
