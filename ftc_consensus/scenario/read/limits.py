"""The largest scenario that is read, and the refusal for each limit."""

MAX_ROBOTS = 100_000
MAX_LINKS = 2_000_000
MAX_BYTES = 32 * 2**20
MAX_SIDE = 4096  # of an adjacency matrix that fits in MAX_BYTES, at two bytes a number
MAX_MISFITS = 10_000  # values in the wrong place, after which the rest of a file is not read
MAX_STEPS = 10**8
MAX_DEPTH = 20
MAX_PARAMETER = 100  # parameters of a user's law, and rows or numbers in a row of each
MAX_FAULTS = 1000
MAX_MISSION = 1000  # steps
MAX_GOALS = 10_000  # of one `go` step in a file
MAX_WHOLE_ROBOTS = 100  # in a run with faults, where each hears every other's presence
MAX_ROBOT_STEPS = 10**7  # of such a run: its robots, times the steps of their bases
LEAST_BASE_RATE = 20.0  # Hz: its bases and trackers are no slower, whatever the control rate
LEAST_WHOLE_RATE = 0.01  # Hz of its control, since it can be interrupted only between two ticks
MAX_CELLS = 25_000_000  # of a map
MAX_IMAGE_BYTES = 128 * 2**20
MAX_WALLS = 100_000  # straight pieces round a map's free cells
MAX_KEY = 1024  # characters, which is also YAML's own limit for a plain key
MAX_NAME = 200  # leaves room for a topic under it, within MAX_TOPIC
MAX_TOPIC = 247  # RMW_TOPIC_MAX_NAME_LENGTH
# The laws multiply and divide about ten such numbers, which stays far inside a float's 1e±308.
LARGEST = 1e15
SMALLEST = 1e-15

TOO_BIG = f"larger than the limit of {MAX_BYTES // 2**20} MB"
TOO_MANY_ROBOTS = f"more than the limit of {MAX_ROBOTS:,} robots"
TOO_MANY_LINKS = f"more than the limit of {MAX_LINKS:,} links"
TOO_MANY_NAMED = f"faults are for fleets of up to {MAX_WHOLE_ROBOTS} robots, and this names more"
TOO_MANY_GOALS = f"more than the limit of {MAX_GOALS:,} goals"
TOO_WIDE = f"a matrix for more than {MAX_SIDE:,} robots would be {TOO_BIG}; use `edges`"
TOO_SMALL = f"too small to divide by; the limit is {SMALLEST:g}"

# The collections that are counted as they are read, by key.
COUNTED: dict[tuple[str | int, ...], tuple[int, str]] = {
    ("robots",): (MAX_ROBOTS, TOO_MANY_ROBOTS),
    ("graph", "edges"): (MAX_LINKS, TOO_MANY_LINKS),
    ("simulation", "faults"): (MAX_FAULTS, f"more than the limit of {MAX_FAULTS:,} faults"),
    ("protocol", "parameters"): (MAX_PARAMETER, f"more than {MAX_PARAMETER} parameters"),
    ("mission",): (MAX_MISSION, f"more than the limit of {MAX_MISSION:,} steps"),
}
