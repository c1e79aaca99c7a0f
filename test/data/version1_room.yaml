# Frozen: obstacles, a map and a lidar, as format 1 gives them.
version: 1
protocol: {name: average, lambda: 0.2, rho: 0.1}
graph: {shape: path}
formation: {shape: line, spacing: 0.5}
room:
  bounds: [[0, 0], [4, 3]]
  obstacles:
    - {centre: [1, 2], radius: 0.2}
    - {polygon: [[2.5, 2], [3, 2], [3, 2.5]]}
  map: version1_map/lab.yaml
defaults: {profile: turtlebot3_burger, topics: {scan: scan}, scan_mount: [-0.032, 0, 0]}
robots:
  a: {start: [0.8, 0.8]}
  b: {start: [3.2, 1.2]}
