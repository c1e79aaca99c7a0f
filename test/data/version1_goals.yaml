# `exact` and `go`. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: exact}
graph: {shape: ring}
defaults: {profile: turtlebot3_burger}
robots:
  a: {start: [-1, 0], weight: 2}
  b: {start: [1, 0]}
  c: {start: [0, 1.5]}
mission:
  - go: {a: [2, 1], b: [0, 3, 1.57]}
    deadline: 40
