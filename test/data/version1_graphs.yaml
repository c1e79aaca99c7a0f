version: 1
protocol: {name: linear, parameters: {limit: 2}}
graph:
  directed: true
  schedule:
    - {for: 1, edges: [[a, b, 2]]}
    - {for: 0.5, laplacian: [[0, 0, 0], [0, 0, 0], [0, -3, 3]]}
robots:
  a: {start: 0, leader: true, velocity: 0.5}
  b: {start: 1}
  c: {start: 2}
