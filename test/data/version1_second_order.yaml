version: 1
protocol: {name: linear}
second_order: {pace: 4, bound: 5, rate_bound: 6}
graph: {shape: path}
defaults: {drive: double_integrator}
robots:
  a: {start: 0, velocity: 2, acceleration_disturbance: {amplitude: 3}}
  b: {start: 1}
