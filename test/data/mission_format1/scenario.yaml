version: 1
protocol:
  name: average
  lambda: 1
  rho: 2
  gamma: 1.0e-06
  d: 0
  gain: 1
  exponent: 0.5
  feedback: anchored
  coupling: euclidean
control:
  rate: 5
  max_delay: 0
goal:
  tolerance: 0.05
graph:
  shape: path
mission:
  - {form: {shape: line, spacing: 0.5}}
  - {travel: {through: [[0, 1]], turn: false}, deadline: 5}
  - {wait: 0.5}
defaults:
  drive: holonomic
  max_speed: 1
  radius: 0.1
robots:
  ada: {start: [-0.4, 0]}
  bob: {start: [0.4, 0.1]}
simulation:
  duration: 10
  seed: 0
  delay: 0
  loss: 0
  noise: 0
  real_time_factor: 1
