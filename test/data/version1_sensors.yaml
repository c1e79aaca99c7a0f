# Frozen: the keys for wrong poses, lidars and keep-out masks, as format 1 gives them.
version: 1
protocol: {name: average, lambda: 0.2, rho: 0.1}
graph: {shape: path}
formation: {shape: line, spacing: 0.7}
room:
  bounds: [[0, 0], [4, 3]]
  keep_out: version1_map/lab.yaml
defaults: {profile: turtlebot4, topics: {scan: scan}, pose_source: amcl, pose_error: 0.05}
robots:
  a: {start: [0.8, 0.8], detour_after: 1}
  b: {start: [3.2, 1.2], actual: {odometry_scale: [1.02, 0.97], scan_mount: [-0.04, 0, 1.6]}}
simulation:
  faults:
    - {kind: obstacle, centre: [2, 2], radius: 0.15, at: 3, for: 20}
    - {kind: scan_blind, robot: a, at: 2, for: 1}
    - {kind: scan_silent, robot: b, at: 2, for: 1}
    - {kind: localiser_wanders, robot: a, by: 0.05}
    - {kind: localiser_silent, robot: b, at: 4, for: 2}
