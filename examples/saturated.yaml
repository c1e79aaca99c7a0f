# Four TurtleBots under a law of your own: ftc simulate saturated.yaml --law my_laws.py
version: 1
protocol: {name: saturated, parameters: {gain: 1.5}}
control: {rate: 20, max_delay: 0.1}
graph: {shape: ring}
formation: {shape: circle, spacing: 0.6}
defaults: {profile: turtlebot3_burger}
robots:
  r1: {start: [-1.5, 1]}
  r2: {start: [2, 1.5]}
  r3: {start: [1, -1.5]}
  r4: {start: [-1.5, -2]}
simulation: {duration: 30, delay: 0.1, loss: 0.3}
