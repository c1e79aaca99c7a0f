# The faults that are orders. Files like this one must always load as they do now, so never edit it.
version: 1
protocol: {name: linear}
graph: {shape: ring}
robots: {a: {start: [0, 0]}, b: {start: [2, 1]}, c: {start: [4, -1]}}
simulation:
  faults:
    - {kind: order, at: 2, robot: b, step: {form: {shape: line, spacing: 1}, deadline: 9}}
    - {kind: left_out, robot: c, at: 4, for: 3}
    - {kind: fresh, at: 12}
