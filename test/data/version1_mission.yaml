version: 1
protocol: {name: average, lambda: 0.2, rho: 0.1}
graph: {shape: ring}
room: {bounds: [[-3, -3], [5, 5]]}
defaults: {profile: turtlebot3_burger}
robots:
  a: {start: [-1, 0]}
  b: {start: [1, 0]}
  c: {start: [0, 1.5]}
mission:
  - form: {shape: wedge, spacing: 0.6}
  - travel: {through: [[3, 0], [3, 2]], speed: 0.12, turn: true}
  - wait: 2
  - form: {places: [[0, 0], [1, 0], [0, 1]], at: [0, 2], heading: 1.57}
    deadline: 40
  - form: {}
simulation: {duration: 120}
