"""Reading, refusing and saving `simulation.faults`."""

from math import inf
from pathlib import Path

import pytest

from ftc_consensus import ScenarioError, load, save
from ftc_consensus.scenario.build.faults import KINDS
from ftc_consensus.scenario.model import Fault
from ftc_consensus.scenario.read.schema import schema
from rigs.simulated import fleet

FILE = Path(__file__).parents[1] / "data" / "version1_faults.yaml"


def test_the_frozen_file_keeps_its_meaning():
    assert load(FILE).simulation.faults == (
        Fault("pose_frozen", 3, 2, 1),
        Fault("pose_jump", 1.5, inf, 0, by=(0.5, -1)),
        Fault("command_late", -3, inf, 2, by=(0.25,)),
        Fault("one_way_outage", 0, 4, 2, other=1),
        Fault("partition", 6, 1, None, robots=(2, 0)),
        Fault("clock_jump", -1, 0, None, by=(-100,)),
    )


def test_the_schema_offers_every_kind():
    assert schema()["definitions"]["fault"]["properties"]["kind"]["enum"] == list(KINDS)


@pytest.mark.parametrize("kept", [slice(None), slice(1, None, 2), slice(0), None], ids=str)
def test_revised_faults_are_saved_as_they_are_now(kept, tmp_path):
    scenario = load(FILE)
    faults = None if kept is None else scenario.simulation.faults[kept]
    save(scenario.revised(simulation={"faults": faults}), tmp_path / "saved.yaml")
    assert load(tmp_path / "saved.yaml").simulation.faults == faults


def test_robots_need_not_agree_on_them():
    scenario = load(FILE)
    assert scenario.fingerprint() == scenario.without_faults().fingerprint()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"kind": "pose_frozn", "robot": "r0"}, "did you mean `pose_frozen`"),
        ({"robot": "r0"}, "kind"),
        ({"kind": "pose_nan"}, "`pose_nan` needs `robot`"),
        ({"kind": "pose_nan", "robot": "r11"}, "no robot is named 'r11'; did you mean `r1`"),
        ({"kind": "pose_nan", "robot": "r0", "by": 1}, "by: is not for `pose_nan`"),
        ({"kind": "pose_nan", "robot": "r0", "for": 0}, "for: must be above 0"),
        ({"kind": "pose_nan", "robot": "r0", "at": -4}, "at: must be at least -3"),
        ({"kind": "pose_jump", "robot": "r0"}, "needs `by`"),
        ({"kind": "pose_jump", "robot": "r0", "by": [1, 2, 3]}, "by: .*2"),
        ({"kind": "pose_turned", "robot": "r0", "by": [1, 2]}, "must be one number"),
        ({"kind": "command_late", "robot": "r0", "by": -1}, "must be above 0"),
        ({"kind": "pose_swapped", "robot": "r0", "other": "r0"}, "must be another robot"),
        ({"kind": "partition", "robots": []}, "needs `robots`"),
        ({"kind": "partition", "robots": ["r0", "x"]}, "no robot is named 'x'"),
        ({"kind": "odometry_reset", "robot": "r0"}, "r0 reads no odometry"),
        ({"kind": "stop", "robot": "r0"}, "robot: is not for `stop`"),
    ],
)
def test_what_makes_no_sense_is_refused(fault, words):
    with pytest.raises(ScenarioError, match=words):
        load(fleet([[0, 0], [1, 0]], simulation={"faults": [{"kind": "stop"}, fault]}))
