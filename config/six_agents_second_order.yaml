# Six double integrators in the plane, with sinusoids on both velocity and acceleration.
version: 1
protocol: {name: average, lambda: 2, rho: 8}
control: {rate: 1000}
goal: {tolerance: 0.01}
graph:
  edges: [[r1, r2], [r1, r5], [r1, r6], [r2, r3], [r2, r5], [r3, r4]]
defaults:
  drive: double_integrator
  acceleration_disturbance: {amplitude: [2, -1], angular_frequency: 7}
robots:
  r1: {start: [-5, 3], velocity: [8, 8], disturbance: {amplitude: [1, 0.5], angular_frequency: 10}}
  r2: {start: [2, 4], velocity: [8, -4], disturbance: {amplitude: [0.8, -1], angular_frequency: 10}}
  r3: {start: [4, -1], velocity: [0, -9], disturbance: {amplitude: [0.5, 0], angular_frequency: 10}}
  r4: {start: [-2, -4], velocity: [-9, 0], disturbance: {amplitude: [-1, 1], angular_frequency: 10}}
  r5: {start: [-4, -2], velocity: [-3, 8], disturbance: {amplitude: [0, 0.8], angular_frequency: 10}}
  r6: {start: [5, 3], velocity: [5, -8], acceleration_disturbance: {amplitude: [-3, 3]}}
simulation: {duration: 2.5}
