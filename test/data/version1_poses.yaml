# The keys for poses. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: linear}
graph: {shape: path}
defaults:
  pose_source: tf
  frames: {shared: world}
robots:
  a: {start: [0, 0], pose_source: pose, mount: [0.03, -0.02, 1.57], up: y}
  b: {start: [2, 1], frames: {body: "{name}/base_footprint"}, topics: {tf: /tf}}
  c: {start: [4, 0], frames: {body: base_link}, topics: {tf: tf}}
