# Three TurtleBots follow a fourth, on a directed graph: ftc simulate follow_the_leader.yaml
version: 1
protocol: {name: linear, gain: 3}
control: {rate: 20, max_delay: 0.1}
goal: {tolerance: 0.15}
graph:
  directed: true
  edges: [[lead, left], [lead, right], [left, tail], [right, tail]]
defaults: {profile: turtlebot3_burger}
robots:
  lead: {start: [0, 0], leader: true, velocity: [0.08, 0]}
  left: {start: [-1, 1.5], offset: [-0.5, 0.5]}
  right: {start: [0.5, -1.5], offset: [-0.5, -0.5]}
  tail: {start: [-2, -0.5], offset: [-1, 0]}
simulation: {duration: 40, delay: 0.1, loss: 0.3}
