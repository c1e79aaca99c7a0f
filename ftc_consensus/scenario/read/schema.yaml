# The scenario format. This file is the one source of its keys, defaults and reference page.
$schema: "http://json-schema.org/draft-07/schema#"
type: object
additionalProperties: false
required: [version, protocol, graph, robots]
properties:
  version: {type: integer, enum: [1], description: The format's version.}
  protocol:
    type: object
    additionalProperties: false
    required: [name]
    properties:
      name:
        type: string
        description: >-
          The law: the paper's `consensus`, `average`, `weighted` or `sliding`;
          [`exact`](../explanations/exact.md), which needs no gains; the baselines
          `linear`, `finite_time` or `power_fixed_time`; or [your own](../guides/your-own-law.md).
      parameters:
        type: object
        additionalProperties:
          anyOf:
            - type: array
              maxItems: 100
              items: {anyOf: [{type: array, maxItems: 100, items: {type: number}}, {type: number}]}
            - {type: number}
            - {type: boolean}
            - {type: string}
        description: The keyword arguments of your own law.
      lambda:
        type: number
        exclusiveMinimum: 0
        description: λ, the decay of θ, in 1/s. The paper's laws need it, unless a deadline lets `ftc plan` choose it.
      rho:
        type: number
        exclusiveMinimum: 0
        description: ρ, the growth of θ, in 1/s². It is needed whenever λ is.
      gamma: {type: number, minimum: 0, default: 1.0e-6, description: "γ, which removes the singularity, in m²."}
      omega: {type: number, exclusiveMinimum: 0, description: "ω, the decay of η, for `sliding`."}
      mu: {type: number, exclusiveMinimum: 0, description: "μ, the growth of η, for `sliding`."}
      d: {type: number, minimum: 0, default: 0, description: "The largest disturbance that `sliding` rejects, in m/s."}
      gain: {type: number, exclusiveMinimum: 0, default: 1, description: "k, the gain of a baseline. It runs your own law k times as fast."}
      exponent:
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.5
        description: α, the power in `finite_time` and `power_fixed_time`.
      feedback:
        type: string
        enum: [anchored, pose]
        default: anchored
        description: Whether the law runs on references that the robots track, or on measured poses.
      coupling:
        type: string
        enum: [euclidean, per_axis]
        default: euclidean
        description: Whether lengths are those of vectors, or each axis has a law of its own.
  second_order:
    type: object
    additionalProperties: false
    properties:
      pace:
        type: number
        exclusiveMinimum: 0
        default: 10
        description: ω, with which [double integrators](../explanations/double-integrators.md) close on their references, in 1/s.
      bound:
        type: number
        minimum: 0
        description: The largest acceleration δ that the disturbances cause, in m/s². If left out, it is worked out from them.
      rate_bound:
        type: number
        minimum: 0
        description: The largest rate of δ, in m/s³, with the same default. 0 switches the estimate of δ off.
  control:
    type: object
    additionalProperties: false
    properties:
      rate: {type: number, exclusiveMinimum: 0, default: 20, description: "Control ticks per second."}
      max_delay: {type: number, minimum: 0, default: 0, description: "The link delay to design for, in s."}
  goal:
    type: object
    additionalProperties: false
    properties:
      tolerance: {type: number, exclusiveMinimum: 0, default: 0.05, description: "The spread that counts as settled, in m."}
      deadline: {type: number, exclusiveMinimum: 0, description: "When the fleet must have arrived, in s from the start."}
      arena:
        type: array
        minItems: 2
        maxItems: 2
        items: {$ref: "#/definitions/vector"}
        description: "`[[xmin, ymin], [xmax, ymax]]`: where robots may start, for `ftc plan`."
  graph:
    type: object
    additionalProperties: false
    properties:
      edges: &edges
        type: array
        items:
          type: array
          minItems: 2
          maxItems: 3
          items: [{type: string}, {type: string}, {type: number, exclusiveMinimum: 0}]
        description: "Links, as `[a, b]` or `[a, b, weight]`. They are undirected, unless `directed` is set."
      adjacency: &adjacency
        type: array
        items: {type: array, items: {type: number}}
        description: A matrix of link weights, in the robots' order. Row i lists whom robot i hears.
      laplacian: &laplacian
        type: array
        items: {type: array, items: {type: number}}
        description: That matrix negated, with each row's sum of weights on the diagonal.
      shape: &shape
        type: string
        enum: [ring, path, star, complete]
        description: A graph over the robots in their order. The first robot is a star's hub.
      schedule:
        type: array
        minItems: 1
        maxItems: 1000
        items:
          type: object
          additionalProperties: false
          required: [for]
          properties:
            for: {type: number, exclusiveMinimum: 0}
            edges: *edges
            adjacency: *adjacency
            laplacian: *laplacian
            shape: *shape
        description: "Graphs to [switch between](#graphs), each with one of those four keys and `for`, its seconds."
      directed:
        type: boolean
        default: false
        description: "Whether links are [one-way](#graphs): `[a, b]` then means that b hears a."
  formation:
    type: object
    additionalProperties: false
    required: [shape, spacing]
    properties:
      shape:
        type: string
        enum: &formation_shapes [circle, line, grid, wedge]
        description: Replaces each robot's `offset`. Places are assigned to shorten the longest drive.
      spacing: {type: number, exclusiveMinimum: 0, description: "The distance between adjacent places, in m."}
  room:
    type: object
    additionalProperties: false
    properties:
      bounds:
        type: array
        minItems: 2
        maxItems: 200
        items: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
        description: "The [walls](../guides/rooms.md): two opposite corners as `[x, y]`, or the corners of a polygon in order."
      obstacles:
        type: array
        maxItems: 1000
        items:
          type: object
          additionalProperties: false
          properties:
            centre: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
            radius: {type: number, minimum: 0.001}
            polygon:
              type: array
              minItems: 2
              maxItems: 200
              items: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
        description: "What [stands in the room](../guides/rooms.md): each is `{centre: [x, y], radius: r}`, or `{polygon: [...]}` with corners as for `bounds`."
      map: {type: string, description: "The YAML file of a [Nav2 map](../guides/rooms.md#maps), from this file's folder or absolute."}
      keep_out: {type: string, description: "A Nav2 [keep-out mask](../guides/rooms.md#maps), named as `map` is. A lidar does not expect to see it."}
  mission:
    type: array
    minItems: 1
    items: {$ref: "#/definitions/step"}
    description: "[Steps](../guides/missions.md) to carry out in turn. With none, the fleet forms up once."
  defaults:
    $ref: "#/definitions/robot"
  robots:
    type: object
    minProperties: 2
    additionalProperties: {$ref: "#/definitions/robot"}
  simulation:
    type: object
    additionalProperties: false
    properties:
      duration: {type: number, exclusiveMinimum: 0, default: 60, description: "In s. `--until-settled` can end a run sooner."}
      seed: {type: integer, minimum: 0, maximum: 9223372036854775807, default: 0, description: "The same seed gives the same run."}
      delay: {type: number, minimum: 0, default: 0, description: "The delay of each message between robots, in s."}
      loss: {type: number, minimum: 0, maximum: 1, default: 0, description: "The chance that a message between robots is lost."}
      noise: {type: number, minimum: 0, default: 0, description: "The standard deviation of each measured coordinate, in m."}
      real_time_factor:
        type: number
        exclusiveMinimum: 0
        default: 1
        description: The fastest that simulated time may run under ROS.
      faults:
        type: array
        items: {$ref: "#/definitions/fault"}
        description: "[Faults](#fault-kinds) to play against whole robots."
definitions:
  step:
    type: object
    additionalProperties: false
    properties:
      form:
        type: object
        additionalProperties: false
        properties:
          shape: {type: string, enum: *formation_shapes, description: "The new shape. With no `shape` or `places`, the fleet keeps its own."}
          spacing: {type: number, exclusiveMinimum: 0, description: "The distance between adjacent places, in m. The present one if left out."}
          places:
            type: array
            minItems: 2
            maxItems: 200
            items: {$ref: "#/definitions/vector"}
            description: A point for each robot, in any order. Only their layout counts.
          at:
            $ref: "#/definitions/vector"
            description: The mean of the places. If left out, the law picks it.
          heading: {type: number, description: "The angle by which the shape is turned, in rad. If left out, 0 for a new shape, and unchanged for one that is kept."}
      go:
        type: object
        additionalProperties: {$ref: "#/definitions/vector"}
        description: >-
          A goal for each robot that is named, as in `{r1: [2, 1], r2: [0, 3, 1.57]}`. In 2-D, a
          third number is the heading to end with, in rad. The other robots keep their places.
      travel:
        type: object
        additionalProperties: false
        required: [through]
        properties:
          through:
            type: array
            minItems: 1
            maxItems: 200
            items: {$ref: "#/definitions/vector"}
            description: The points that the formation's centre passes. It ends at the last.
          speed: {type: number, exclusiveMinimum: 0, description: "The centre's greatest speed, in m/s. As fast as the robots can if left out."}
          turn: {type: boolean, default: false, description: "Whether the shape turns at each corner, by as much as the path does."}
      wait: {type: number, minimum: 0, description: "Stand for this long, in s."}
      deadline: {type: number, exclusiveMinimum: 0, description: "When the step must have ended, in s from its beginning."}
  fault:
    type: object
    additionalProperties: false
    required: [kind]
    properties:
      kind:
        type: string
        enum: [
          pose_silent, pose_nan, pose_no_rotation, pose_origin, pose_jump, pose_drift, pose_frozen,
          pose_turned, pose_scaled, pose_y_up, pose_swapped, pose_doubled, pose_bursts,
          localiser_steps, localiser_wanders, localiser_silent,
          obstacle, scan_blind, scan_silent, odometry_reset,
          controller_ended, controller_crashed, controller_killed, controller_frozen,
          controller_twin, file_differs, watchdog_killed, base_gone, motors_stopped,
          wheels_reversed, left_wheel_reversed, right_wheel_reversed,
          held_up, command_late, foreign_command, carried,
          outage, one_way_outage, partition, bad_states, clock_jump, clock_stopped, stop,
          order, follow, left_out, fresh]
      robot: {type: string}
      other: {type: string}
      robots: {type: array, items: {type: string}}
      at: {type: number, minimum: -3, default: -3}
      for: {type: number, exclusiveMinimum: 0}
      by: {$ref: "#/definitions/vector"}
      step: {$ref: "#/definitions/step"}
      centre: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
      radius: {type: number, minimum: 0.001}
  vector: {type: array, minItems: 1, maxItems: 3, items: {type: number}}
  robot:
    type: object
    additionalProperties: false
    properties:
      start:
        $ref: "#/definitions/vector"
        description: >-
          1 to 3 coordinates, in m; required. Real robots use their measured pose instead, except on
          odometry, which this places in the shared frame.
      heading: {type: number, default: 0, description: "Yaw at the start, in rad."}
      offset:
        $ref: "#/definitions/vector"
        description: Its place in the formation, from the meeting point. Zero if left out.
      weight: {type: number, exclusiveMinimum: 0, default: 1, description: "p for `weighted` and `exact`. Weights are normalised."}
      anchor:
        anyOf: [{$ref: "#/definitions/vector"}, {type: string, enum: [start]}]
        description: "x̄ for `sliding`: coordinates, or `start` for its start less its offset. Zero if left out."
      leader: {type: boolean, default: false, description: "Whether it is a [leader](../guides/missions.md#leaders), which the law does not move."}
      velocity:
        $ref: "#/definitions/vector"
        description: The velocity that a leader keeps, or that a double integrator starts with, in m/s. Zero if left out.
      disturbance: &disturbance
        type: object
        additionalProperties: false
        required: [amplitude]
        properties:
          kind:
            type: string
            enum: [sine, constant, step, random]
            description: "If left out: `sine` when there is an `angular_frequency` or `phase`, `step` when there is a `time`, `random` when there is a `period`, else `constant`."
          amplitude:
            $ref: "#/definitions/vector"
            description: A velocity added to the robot's, in the shared frame, in m/s.
          angular_frequency: {type: number, default: 0, description: "`sine` is amplitude · sin(angular_frequency · t + phase)."}
          phase: {type: number, default: 0, description: "For `sine`, in rad."}
          time: {type: number, minimum: 0, default: 0, description: "When `step` comes on, in s."}
          period:
            type: number
            exclusiveMinimum: 0
            default: 1
            description: "`random` draws each axis anew this often, in s, evenly within ± amplitude."
      acceleration_disturbance:
        <<: *disturbance
        description: For a double integrator. It has the keys of `disturbance`, and is added to the acceleration, in m/s².
      profile:
        type: string
        enum: [turtlebot3_burger, turtlebot3_waffle, create3, turtlebot4, jackal, dingo, dingo_o]
        description: A known base, which sets the next seven keys, and for `turtlebot4` also `scan_mount`. With none, an unlimited point.
      drive: {type: string, enum: [point, holonomic, differential, double_integrator], default: point, description: "How it moves."}
      max_speed: {type: number, exclusiveMinimum: 0, description: "In m/s. Unlimited if left out."}
      max_turn_rate: {type: number, exclusiveMinimum: 0, description: "In rad/s. Unlimited if left out."}
      max_acceleration: {type: number, exclusiveMinimum: 0, description: "In m/s², also for braking. Unlimited if left out."}
      max_turn_acceleration: {type: number, exclusiveMinimum: 0, description: "In rad/s². Unlimited if left out."}
      track: {type: number, exclusiveMinimum: 0, description: "The distance between the wheels, in m. With it, each wheel obeys `max_speed`."}
      radius: {type: number, minimum: 0, default: 0, description: "Of a circle that holds the robot, in m."}
      lag:
        type: number
        minimum: 0
        maximum: 1.5
        description: A first guess at the time from a command to seeing it in the pose, in s. The robot [learns the real one](../explanations/driving.md#lag).
      pose_source: {type: string, enum: [pose, odometry, amcl, tf], default: pose, description: "Where a real robot's [pose](../guides/real-robots.md#poses) comes from."}
      pose_error:
        type: number
        minimum: 0
        default: 0
        description: How far from the truth its pose may be, in m. It and the others [keep that much further](../guides/rooms.md#poses-that-are-wrong) from everything.
      mount:
        type: array
        minItems: 3
        maxItems: 3
        items: {type: number}
        description: "`[x, y, yaw]` of the tracked frame, from the middle of the axle; x is forward and y is left. Zero if left out."
      scan_mount:
        type: array
        minItems: 3
        maxItems: 3
        items: {type: number}
        description: "`[x, y, yaw]` of the [lidar](../guides/rooms.md#lidar), likewise. If left out, it is taken from tf, or else from the profile."
      detour_after:
        type: number
        minimum: 0
        default: 3
        description: For how long it waits at something that is on no map before it goes round, in s.
      up: {type: string, enum: [z, y], default: z, description: "The tracker's vertical axis."}
      frames:
        type: object
        additionalProperties: false
        properties:
          shared: {type: string, default: map, description: "For `tf`: the frame that all the robots share."}
          body:
            type: string
            description: "For `tf`: the tracked frame. `{name}` stands for the robot's name. If left out, [the usual names](../guides/real-robots.md#tf) are tried."
      command:
        type: string
        enum: [auto, twist, twist_stamped]
        default: auto
        description: The type of `cmd_vel`. `auto` takes whichever the base subscribes to.
      topics:
        type: object
        additionalProperties: false
        properties:
          pose: {type: string, default: pose, description: The tracker's topic.}
          odom: {type: string, default: odom, description: The odometry's topic.}
          amcl_pose: {type: string, default: amcl_pose, description: AMCL's topic.}
          tf: {type: string, description: "The transforms' topic. Static links are read from the same name with `_static` added. If left out, both `tf` and `/tf` are read."}
          scan: {type: string, description: "The topic of a [lidar](../guides/rooms.md#lidar). If left out, none is read."}
          cmd_vel: {type: string, default: cmd_vel, description: The base's command topic.}
          consensus_state: {type: string, default: consensus_state, description: The topic of the law's state.}
          disturbance: {type: string, default: disturbance, description: The disturbance node's topic.}
      actual:
        type: object
        additionalProperties: false
        properties:
          lag: {type: number, minimum: 0, description: "The dead time from a command to the base acting on it, in s. If left out, what `motor_lag` and `pose_age` leave of the declared `lag`, or zero."}
          motor_lag: {type: number, minimum: 0, default: 0, description: "The time constant with which the motors reach a speed, in s."}
          pose_age: {type: number, minimum: 0, default: 0, description: "How old a pose is when the tracker gives it, in s."}
          pose_rate: {type: number, exclusiveMinimum: 0, description: "New poses per second. One at every step if left out."}
          heading_noise: {type: number, minimum: 0, default: 0, description: "The standard deviation of the measured heading, in rad."}
          mount:
            type: array
            minItems: 3
            maxItems: 3
            items: {type: number}
            description: Where the tracked frame really sits. The declared `mount` if left out.
          scan_mount:
            type: array
            minItems: 3
            maxItems: 3
            items: {type: number}
            description: Where its lidar really sits. The declared `scan_mount` if left out.
          odometry_scale:
            type: array
            minItems: 2
            maxItems: 2
            items: {type: number, exclusiveMinimum: 0}
            description: "`[distance, turn]`: its odometry counts each this many times over. 1 if left out."
          odometry:
            type: boolean
            default: true
            description: Whether the base publishes odometry, for a robot whose pose does not need it.
          slip: {type: number, minimum: 0, maximum: 1, default: 0, description: "The share of the wheels' motion that is lost."}
          dead_band: {type: number, minimum: 0, default: 0, description: "The base ignores a speed below this, in m/s."}
          turn_dead_band: {type: number, minimum: 0, default: 0, description: "The base ignores a turn rate below this, in rad/s."}
          max_speed: {type: number, exclusiveMinimum: 0, description: "The real limit, in m/s. The declared one if left out."}
          max_acceleration: {type: number, exclusiveMinimum: 0, description: "Likewise, in m/s²."}
          max_turn_rate: {type: number, exclusiveMinimum: 0, description: "Likewise, in rad/s."}
          max_turn_acceleration: {type: number, exclusiveMinimum: 0, description: "Likewise, in rad/s²."}
          track: {type: number, exclusiveMinimum: 0, description: "Likewise, in m."}
