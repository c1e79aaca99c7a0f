"""Reading Nav2 maps. The right answers follow from the rules of Nav2's map server."""

import io
import math
import os
import shutil

import numpy as np
import pytest
import yaml
from PIL import Image

from ftc_consensus import ScenarioError, load, read_run, save, simulate
from ftc_consensus.loading.cautions import cautions
from ftc_consensus.loading.files import load_without_map
from ftc_consensus.scenario.build.room import build_room
from rigs.maps import FREE, UNKNOWN, WALL, clearance_on, two_rooms, two_rooms_map, write_map
from rigs.rooms import in_room
from rigs.sensing import crossing
from rigs.simulated import contents, ftc

GREYS = np.array([[0, 49, 50, 100], [205, 206, 254, 255]], np.uint8)
WHITE = [[0, 0, 0, 0], [0, 1, 1, 1]]  # occupancy is 1 - grey / 255, and 205 gives 0.19608
BLACK = [[1, 1, 0, 0], [0, 0, 0, 0]]


def room_from(path):
    return build_room({"map": path.name}, path.parent)


def encoded(image, kind="PNG", **options):
    image.save(data := io.BytesIO(), kind, **options)
    return data.getvalue()


def on_map(path, starts=((-2, -1), (2, -1)), **sections):
    return in_room(None, starts, **sections) | {"room": {"map": str(path)}}


TEXT = b"P2 # a comment\n# another\n4 2\n255\n0 49 50 100 # in the body\n205 206 254 255"
ALPHA = np.dstack([GREYS] * 3 + [np.uint8([[255] * 4, [255, 255, 254, 0]])])
COLOURS = np.uint8([[[255, 255, 0], [0, 255, 255], [255, 0, 255]]])  # of luma 226, 179 and 105
READ = {
    "binary": (GREYS, {}, WHITE),
    "comments": (b"P5\n# CREATOR: 9 9\n4 2\n# more\n255\n" + GREYS.tobytes(), {}, WHITE),
    "a first pixel that is a space": (b"P5 2 1 255\n \xff", {}, [[0, 1]]),
    "text": (TEXT, {}, WHITE),
    "16 bits": (b"P5 4 2 65535\n" + (GREYS.astype(">u2") * 257).astype(">u2").tobytes(), {}, WHITE),
    "a white of 15": (b"P2 3 1 15 12 13 15", {}, [[0, 1, 1]]),
    "png": (encoded(Image.fromarray(GREYS)), {}, WHITE),
    "png of 16 bits": (encoded(Image.fromarray(GREYS.astype(np.uint16) * 257)), {}, WHITE),
    "palette": (encoded(Image.fromarray(GREYS).convert("P")), {}, WHITE),
    "bmp": (encoded(Image.fromarray(GREYS), "BMP"), {}, WHITE),
    "colour": (encoded(Image.fromarray(COLOURS)), {}, [[1, 0, 0]]),
    "alpha": (encoded(Image.fromarray(ALPHA)), {}, [[0] * 4, [0, 1, 0, 0]]),
    "negate": (GREYS, {"negate": 1}, BLACK),
    "negate as a word": (GREYS, {"negate": True}, BLACK),
    "not negated": (GREYS, {"negate": False}, WHITE),
    "threshold": (GREYS, {"free_thresh": 0.25}, [[0] * 4, [1] * 4]),
    "scale": (GREYS, {"mode": "Scale"}, WHITE),
    "raw": (GREYS, {"mode": "raw"}, [[1, 0, 0, 0], [0] * 4]),
}


@pytest.mark.parametrize("case", READ)
def test_the_free_cells_are_those_that_nav2_finds(case, tmp_path):
    pixels, keys, free = READ[case]
    room = room_from(write_map(tmp_path, pixels, resolution=1, **keys))
    centres = [[x + 0.5, len(free) - y - 0.5] for y, x in np.ndindex(np.shape(free))]
    assert (room.clearance(np.array(centres)) > 0).tolist() == np.ravel(free).astype(bool).tolist()


@pytest.mark.parametrize("yaw", [0, 0.7, -math.pi / 2])
def test_distances_are_to_the_cells_themselves_wherever_the_origin_turns_them(yaw, tmp_path):
    rng = np.random.default_rng(1)
    cells = np.pad(np.where(rng.random((40, 50)) < 0.15, 0, FREE), 1)
    room = room_from(write_map(tmp_path, cells, origin=[3, -2, yaw]))
    own = rng.uniform(0.05, 2, (300, 2))
    shared = own @ [1, 1j] * np.exp(1j * yaw) + (3 - 2j)
    found = room.clearance(np.column_stack([shared.real, shared.imag]))
    np.testing.assert_allclose(np.maximum(found, 0), clearance_on(cells, [0, 0], own), atol=1e-9)


HUGE = encoded(Image.new("1", (6000, 5000)))
BROKEN = {
    "no image key": (GREYS, {"image": None}, "`image` must be given"),
    "no resolution": (GREYS, {"resolution": None}, "`resolution` must be given"),
    "resolution of 0": (GREYS, {"resolution": 0}, "`resolution` must be a number from 0.001"),
    "resolution of NaN": (GREYS, {"resolution": math.nan}, "`resolution` must be a number"),
    "short origin": (GREYS, {"origin": [0, 0]}, "[x, y, yaw]"),
    "words in the origin": (GREYS, {"origin": [0, "x", [0]]}, "`origin` must be a number"),
    "mode": (GREYS, {"mode": "binary"}, "`trinary`, `scale` or `raw`"),
    "negate": (GREYS, {"negate": "maybe"}, "`negate` must be 0, 1"),
    "per cent": (GREYS, {"free_thresh": 25}, "from 0 to 1"),
    "swapped": (GREYS, {"free_thresh": 0.9}, "is above `occupied_thresh`"),
    "all wall": (0 * GREYS, {}, "no cell of the map is free"),
    "empty": (b"", {}, "is broken, or is not"),
    "cut short": (b"P5 4 2 255\n123", {}, "after 3 of 8 pixels"),
    "text cut short": (b"P2 4 2 255\n", {}, "after 0 of 8 pixels"),
    "words": (b"P2 2 1 255 1 x", {}, "not all whole numbers"),
    "too white": (b"P2 2 1 15 1 16", {}, "its white is 15"),
    "header": (b"P5 4 -2 255\n", {}, "header is broken"),
    "no cells": (b"P5 0 0 255\n", {}, "0 by 0 cells"),
    "a header that lies": (b"P5 100000 100000 255\n", {}, "100,000 by 100,000 cells"),
    "a small file of many cells": (HUGE, {}, "6,000 by 5,000 cells"),
    "half a png": (encoded(Image.fromarray(GREYS))[:50], {}, "is broken"),
    "noise": (FREE * np.random.default_rng(0).integers(0, 2, (500, 500)), {}, "too ragged"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_or_oversized_map_is_refused_with_the_cause(case, tmp_path):
    pixels, keys, cause = BROKEN[case]
    with pytest.raises(ScenarioError) as caught:
        load(on_map(write_map(tmp_path, pixels, **keys)))
    assert caught.value.key == ("room", "map") and cause in caught.value.cause


def test_a_wrong_file_is_named(tmp_path):
    path = write_map(tmp_path, two_rooms())
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "list.yaml").write_text("[1, 2]")
    wrong = {
        "lab.pgm": "YAML",
        "gone": "no such file",
        "pipe": "not a file",
        "list.yaml": "`image`",
    }
    for name, cause in wrong.items():
        with pytest.raises(ScenarioError, match=f"{name}: .*{cause}"):
            load(on_map(tmp_path / name))
    (tmp_path / "lab.pgm").unlink()
    with pytest.raises(ScenarioError, match=r"its image .*lab\.pgm: no such file"):
        load(on_map(path))


def test_a_threshold_that_frees_unknown_cells_is_warned_of(tmp_path):
    assert not cautions(load(on_map(two_rooms_map(tmp_path))))
    loose = write_map(tmp_path, two_rooms(), origin=[-3.5, -2.5, 0], free_thresh=0.25)
    assert "unknown cells counts as free" in cautions(load(on_map(loose)))[0]


def test_robots_agree_on_a_map_by_its_cells_and_not_by_its_name(tmp_path):
    def fingerprint(path):
        return load(on_map(path)).fingerprint()

    png = encoded(Image.fromarray(255 - two_rooms().astype(np.uint8)))
    copy = write_map(tmp_path, png, "copy", origin=[-3.5, -2.5, 0], negate=1)
    moved = write_map(tmp_path, two_rooms(), "moved", origin=[-3.5, -2.45, 0])
    own = fingerprint(two_rooms_map(tmp_path))
    assert own == fingerprint(copy)
    assert len({own, fingerprint(moved), fingerprint(two_rooms_map(tmp_path, 0.7, "wider"))}) == 3


@pytest.fixture
def lab(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    two_rooms_map(folder)
    keys = on_map("lab.yaml", simulation={"duration": 1})
    (folder / "fleet.yaml").write_text(yaml.safe_dump(yaml.safe_load(str(keys))))
    return folder


def test_a_saved_scenario_finds_its_map_after_both_have_moved(lab, tmp_path):
    (lab / "plans").mkdir()
    save(scenario := load(lab / "fleet.yaml"), lab / "plans" / "planned.yaml")
    lab.rename(tmp_path / "robot")
    assert load(tmp_path / "robot/plans/planned.yaml").fingerprint() == scenario.fingerprint()


def test_a_stop_needs_no_map(lab):
    (lab / "lab.yaml").unlink()
    assert load_without_map(lab / "fleet.yaml").robots.names == ("r0", "r1")


def test_a_run_folder_keeps_its_map(lab, tmp_path):
    out, moved, fingerprint = (
        tmp_path / "run",
        tmp_path / "moved",
        load(lab / "fleet.yaml").fingerprint(),
    )
    ftc("simulate", lab / "fleet.yaml", "--out", out)
    shutil.rmtree(lab)
    out.rename(moved)
    before = contents(moved)
    assert read_run(moved).scenario.fingerprint() == fingerprint
    ftc("simulate", moved / "scenario.yaml", "--out", moved)
    assert contents(moved)["run_map.png"] == before["run_map.png"]
    Image.new("1", (140, 100), 1).save(moved / "run_map.png")
    with pytest.warns(UserWarning, match="run_map.png was changed"):
        read_run(moved)


def file_with_map(folder, name):
    keys = in_room(None, [[-2, 0], [-1, 0]]) | {"room": {"map": "NAME"}}
    (path := folder / "fleet.yaml").write_text(yaml.safe_dump(keys).replace("NAME", name), "utf-8")
    return path


@pytest.mark.parametrize("name", ["lab – floor 2", "Bob’s\u00a0“new” lab", "lab\u200e 🤖"])
def test_a_maps_folder_may_have_any_characters_in_its_name(tmp_path, name):
    for folder in (name, "lab - floor 2"):
        (tmp_path / folder).mkdir()
        two_rooms_map(tmp_path / folder)
    scenario = load(file_with_map(tmp_path, f"{name}/lab.yaml"))
    assert scenario.room.grid.path == tmp_path / name / "lab.yaml"
    save(scenario, tmp_path / "saved.yaml")
    assert load(tmp_path / "saved.yaml").room.grid.path == scenario.room.grid.path


def test_a_pasted_name_finds_the_map_whose_name_it_looks_like(tmp_path):
    path = two_rooms_map(tmp_path, name="Bob's lab-2")
    assert load(file_with_map(tmp_path, "“Bob’s\u00a0lab–2.yaml”")).room.grid.path == path


def grey_room(folder, **keys):
    """4 by 2 m, with an unexplored metre in the middle of its lower half."""
    cells = np.full((42, 82), FREE)
    cells[[0, -1]] = cells[:, [0, -1]] = WALL
    cells[15:-1, 30:50] = UNKNOWN
    return write_map(folder, cells, **keys)


def crossing_of(room, start=(0.5, 0.5), end=(3.5, 0.5), **more):
    keys = crossing((list(start), list(end)), ([3.7, 1.8], [3.7, 1.8]), room=room, topics={})
    return keys | {"simulation": {"duration": 25}} | more


@pytest.mark.filterwarnings("ignore::ftc_consensus.ScenarioWarning")
@pytest.mark.parametrize("end", [(3.5, 0.5), (2, 0.5)], ids=["beyond it", "in it"])
def test_grey_that_counts_as_free_is_driven_through_only_if_there_is_no_other_way(tmp_path, end):
    run = simulate(crossing_of({"map": str(grey_room(tmp_path, free_thresh=0.25))}, end=end))
    x, y = run.trace.position[:, 0].T
    assert run.result.arrived and ((abs(x - 2) < 0.5) & (y < 1.35)).any() == (end[0] == 2)


def test_a_robot_drives_off_an_unknown_speck_but_not_off_one_that_touches_a_wall(tmp_path):
    cells = np.full((42, 82), FREE)
    cells[30:33, 9:12] = UNKNOWN
    assert simulate(crossing_of({"map": str(write_map(tmp_path, cells))})).result.arrived
    cells[33:37, 9], cells[37, 9] = UNKNOWN, WALL
    with pytest.raises(ScenarioError, match="in a wall or unknown ground"):
        load(crossing_of({"map": str(write_map(tmp_path, cells))}))


def test_a_keep_out_mask_is_driven_round_and_kept_with_the_run_and_no_lidar_expects_it(tmp_path):
    cells = np.full((40, 40), FREE)
    cells[20:, 10:30], cells[:5] = WALL, UNKNOWN
    mask = write_map(tmp_path, cells, "mask", origin=[1, 0, 0])
    keys = crossing_of({"bounds": [[0, 0], [4, 2]], "keep_out": str(mask)})
    save(load(keys), tmp_path / "fleet.yaml")
    assert ftc("simulate", tmp_path / "fleet.yaml", "--out", tmp_path / "run").returncode == 0
    with pytest.raises(ScenarioError, match=r"inside room\.keep_out"):
        load(crossing_of(keys["room"], start=(2, 0.5)))
    mask.unlink()
    run = read_run(tmp_path / "run")
    x, y = run.trace.position[:, 0].T
    assert y[abs(x - 2) < 0.5].min() > 1.1 and len(run.scenario.room.surfaces) == 4
    assert run.scenario.room.digest != load(crossing_of({"bounds": [[0, 0], [4, 2]]})).room.digest


def test_a_turned_origin_is_warned_of_and_one_that_is_no_number_gets_advice(tmp_path):
    turned = load(on_map(two_rooms_map(tmp_path, origin=[-3.5, -2.5, 0.01])))
    assert "AMCL and costmaps ignore that yaw" in cautions(turned)[0]
    with pytest.raises(ScenarioError, match=r"the yaw of `origin` is '-nan'.*write 0"):
        load(on_map(two_rooms_map(tmp_path, origin=[-3.5, -2.5, "-nan"])))
