# The keys of a real drive and of a room. Files like this one must always load, so never edit it.
version: 1
protocol: {name: average, lambda: 0.2, rho: 0.1}
graph: {shape: path}
room:
  bounds: [[-3, -2], [3, -2], [3, 2], [0, 3], [-3, 2]]
defaults: {profile: create3, lag: 0.3}
robots:
  a: {start: [-2, 0], offset: [-0.5, 0], max_turn_acceleration: 3, track: 0.25}
  b: {start: [2, 1], offset: [0.5, 0], profile: dingo_o}
