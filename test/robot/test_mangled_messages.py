"""Whatever arrives, a robot uses it or drops it, and never raises."""

import json
import math
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc_consensus.fleet import presence
from ftc_consensus.fleet.orders.start import StartOrder
from ftc_consensus.robot.command_topic import CommandTopic
from ftc_consensus.robot.messages import STOP, Reading, StateMessage
from ftc_consensus.robot.watchdog import Watchdog
from rigs.virtual import Virtual, fault

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
EDGES = [0.0, -1.0, 0.5, 1e15, -1e99, 1e101, 1e308, math.inf, math.nan]
numbers = st.sampled_from(EDGES) | st.floats()
values = st.recursive(
    st.none() | st.booleans() | st.integers() | numbers | st.sampled_from(["", "a", "b", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=8) | st.dictionaries(st.sampled_from("abc"), inner, max_size=3)
    ),
    max_leaves=9,
)
finite = numbers.filter(math.isfinite)
poses = st.lists(finite, min_size=4, max_size=4)
origins = st.lists(finite, min_size=8, max_size=8)
# Of the right shape, so that they get past the first checks.
PLAUSIBLE = {
    "pose": poses,
    "pose_age": finite,
    "elapsed": finite,
    "clock": finite,
    "reach": finite,
    "stopped_by": st.lists(st.lists(finite, min_size=2, max_size=2), max_size=2),
    "origin": origins,
    "origins": st.lists(origins, min_size=3, max_size=3),
    "last_seen": st.dictionaries(st.sampled_from("abc"), poses),
    "reason": st.sampled_from(["\ud800", "\0", "é"]),
}


class Scene:
    """Robot a while it drives, and again while it waits to rejoin, with what b last sent it."""

    def __init__(self):
        run = Virtual(fault("controller_killed", "a", 3, 1), loss=0)
        run.run_to(2.5)
        self.scenario, node = run.scenario, run.fleet.controllers[0]
        self.cores = [(deepcopy(node.core), node.now())]
        b = run.fleet.controllers[1]
        output = deepcopy(b.core).wake(b.now() + 1)
        self.presence, self.state = output.presence, output.state
        run.run_to(4)
        run.until(lambda: all(run.core("a").neighbours.states) and run.core("a").own.pose)
        node = run.fleet.controllers[0]
        assert node.core.target is None
        self.cores.append((deepcopy(node.core), node.now()))

    def each_survives(self, deliver):
        for core, now in deepcopy(self.cores):
            now += 0.4  # so that what it last heard of b is old
            deliver(core, now)
            for tick in range(3):
                core.on_reading(now + tick / 20, "pose", Reading(core.own.pose))
                output = core.wake(now + tick / 20)
                assert output.command and math.hypot(*output.command[:3]) <= 0.21
                assert not output.presence or presence.decode(output.presence)


@pytest.fixture(scope="module")
def scene():
    return Scene()


@seeded
@given(st.data())
def test_a_presence_with_wrong_fields(scene, data):
    fields = json.loads(scene.presence)
    for key in data.draw(st.lists(st.sampled_from([*fields, *PLAUSIBLE]), min_size=1, max_size=2)):
        fields[key] = data.draw(values if data.draw(st.booleans()) else PLAUSIBLE.get(key, values))
    text = json.dumps(fields)
    scene.each_survives(lambda core, now: core.on_presence(now, text))
    order = StartOrder(scene.scenario, 0.0, 1.0)
    order.on_presence(0.0, text)
    assert not order.poll(0.0, 0.0) and order.outcome(0.0).problems
    if said := presence.decode(text):
        assert str(said.reason + said.state + said.level).encode()  # it can be printed


@seeded
@given(st.data())
def test_a_presence_cut_or_scribbled_on(scene, data):
    start = data.draw(st.integers(0, len(scene.presence)))
    end = data.draw(st.integers(start, len(scene.presence)))
    text = scene.presence[:start] + data.draw(st.text('{}[]",:0e9.-', max_size=4))
    text += scene.presence[end:]
    said = presence.decode(text)
    assert said is None or presence.decode(said.encode()) == said


@pytest.mark.parametrize("text", ["", "{", "[]", '{"robot": "b"}', "[" * 10000, "1" * 5000])
def test_text_that_is_no_presence(text):
    assert presence.decode(text) is None


@seeded
@given(st.data())
def test_a_state_with_wrong_numbers(scene, data):
    arrays = [list(array) for array in scene.state[2:]]
    for _ in range(data.draw(st.integers(1, 3))):
        array = data.draw(st.sampled_from(arrays))
        place = data.draw(st.integers(0, len(array)))
        array[place : place + 1] = data.draw(st.lists(numbers, min_size=1, max_size=1) | poses)
    message = StateMessage(*scene.state[:2], *arrays)
    scene.each_survives(lambda core, now: core.on_state(now, 1, message))


def test_each_kind_of_bad_state_has_its_counter(scene):
    core, now = deepcopy(scene.cores[0])

    def altered(index, value):
        position = list(scene.state.position)
        position[index] = value
        return scene.state._replace(position=position)

    forgeries = [StateMessage("", [], [], [], []), altered(2, -1.0)]
    forgeries += [altered(5, math.nan), altered(5, 1e200), altered(0, 0.0), altered(0, 1e12)]
    for message in [*forgeries, scene.state, scene.state]:
        core.on_state(now, 1, message)
    assert core.neighbours.links.counts() == {
        "dropped_malformed": "2",
        "dropped_non_finite": "2",
        "dropped_out_of_order": "2",
        "dropped_repeated": "1",
    }


@seeded
@given(
    st.sampled_from(["", "start", "start ", "STOP ", " stop "]), st.text("019²٣ -x", max_size=20)
)
def test_any_order(scene, word, rest):
    scene.each_survives(lambda core, now: core.on_order(now, word + rest))


@seeded
@given(
    st.sampled_from(["", "twist ", "twist_stamped /", "auto /a"]), st.text("a1_/ {é", max_size=9)
)
def test_only_a_sound_heartbeat_silences_the_watchdog(start, rest):
    watchdog = Watchdog(CommandTopic("/a/cmd_vel", "auto"))
    watchdog.on_heartbeat(0.0, start + rest)
    if alarm := watchdog.check(0.1):
        assert alarm.command == STOP and watchdog.base.name == "/a/cmd_vel"
    else:
        root, *parts = watchdog.base.name.split("/")
        assert not root and all(part.isidentifier() and part.isascii() for part in parts)
