# Every key of a fault. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: linear}
graph: {shape: path}
robots: {a: {start: [0, 0]}, b: {start: [2, 1]}, c: {start: [4, -1]}}
simulation:
  faults:
    - {kind: pose_frozen, robot: b, at: 3, for: 2}
    - {kind: pose_jump, robot: a, at: 1.5, by: [0.5, -1]}
    - {kind: command_late, robot: c, by: 0.25}
    - {kind: one_way_outage, robot: c, other: b, at: 0, for: 4}
    - {kind: partition, robots: [c, a], at: 6, for: 1}
    - {kind: clock_jump, at: -1, by: -100}
