# A base with no odometry. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: linear}
graph: {shape: path}
robots:
  a: {start: [0, 0], actual: {odometry: false}}
  b: {start: [2, 1]}
