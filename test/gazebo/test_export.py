"""What `ftc gazebo` writes, read back without Gazebo. test_ros_gazebo.py runs it."""

import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image
from shapely.affinity import rotate, translate
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from ftc_consensus import UserError, load
from ftc_consensus.cli.main import main
from ftc_consensus.gazebo.export import export
from rigs.simulated import changed

DOOR = Path(__file__).parents[2] / "examples" / "door_and_box.yaml"
# Its origin is 5 cm behind its axle, and its lidar 10 cm ahead of that, facing left.
MODEL = """<sdf version="1.9"><model name="cart"><pose>0 0 0.03 0 0 0</pose>
  <link name="base">
    <visual name="v"><geometry><mesh><uri>model://parts/shell.stl</uri></mesh></geometry></visual>
    <sensor name="imu" type="imu"><topic>/imu</topic></sensor></link>
  <frame name="mast" attached_to="base"><pose degrees="true">0.15 0 0.5 0 0 90</pose></frame>
  <link name="top"><pose relative_to="mast"/><sensor name="l" type="gpu_lidar"/></link>
  <link name="left"><pose>0.05 0.08 0 -1.57 0 0</pose></link>
  <link name="right"><pose>0.05 -0.08 0 -1.57 0 0</pose></link>
  <joint name="lj" type="revolute"><parent>base</parent><child>left</child></joint>
  <joint name="rj" type="revolute"><parent>base</parent><child>right</child></joint>
  <plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
    <left_joint>lj</left_joint><right_joint>rj</right_joint><topic>cmd_vel</topic></plugin>
</model></sdf>"""


def numbers(element, tag):
    return [float(word) for word in element.findtext(tag).split()]


def footprints(world, model):
    for solid in world.findall(f".//model[@name='{model}']//collision"):
        x, y, *_, yaw = numbers(solid, "pose")
        if solid.find("geometry/box") is None:
            yield Point(x, y).buffer(*numbers(solid, "geometry/cylinder/radius"))
        else:
            long, wide, _ = numbers(solid, "geometry/box/size")
            upright = box(-long / 2, -wide / 2, long / 2, wide / 2)
            yield translate(rotate(upright, yaw, use_radians=True), x, y)


def exported(folder, keys, model=None):
    files = export(load(keys), folder / "out", model)
    return ElementTree.parse(files.world), yaml.safe_load(files.bridge.read_text()), files


def own_model(folder, text=MODEL):
    for part in ("cart", "parts"):
        (folder / part).mkdir(exist_ok=True)
    (folder / "parts" / "shell.stl").touch()
    (folder / "cart" / "model.sdf").write_text(text)
    return folder / "cart"


@pytest.mark.parametrize("winding", [1, -1])
def test_the_walls_faces_are_where_the_file_has_them(tmp_path, winding):
    bounds = [[-2, -1.5], [2.5, -1.5], [3, 1], [0, 2], [-2, 1.5]][::winding]
    corner = [[0, -1], [0.5, -1], [0.5, -0.8], [0.2, -0.8], [0.2, -0.5], [0, -0.5]][::winding]
    obstacles = [{"polygon": corner}, {"centre": [0, 1], "radius": 0.2}]
    world, *_ = exported(tmp_path, changed(DOOR, room={"bounds": bounds, "obstacles": obstacles}))
    solid = unary_union([*footprints(world, "ftc-room")])
    free = Polygon(bounds).difference(Polygon(corner)).difference(Point(0, 1).buffer(0.2))
    assert solid.intersection(free).area < 1e-9 and solid.buffer(1e-6).contains(free.boundary)
    (unmapped,) = footprints(world, "ftc-unmapped")
    assert unmapped.bounds == pytest.approx((0.68, -0.02, 0.92, 0.22))


def test_a_maps_occupied_cells_are_solid_and_nothing_else_is(tmp_path):
    cells = np.zeros((60, 100), dtype=bool)
    cells[:12] = np.random.default_rng(0).random((12, 100)) < 0.5
    Image.fromarray(np.uint8(254 * ~cells[::-1])).save(tmp_path / "map.png")
    keys = {"image": "map.png", "resolution": 0.05, "origin": [-2, -1.6, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.19}
    (tmp_path / "map.yaml").write_text(yaml.safe_dump(keys))
    (tmp_path / "lab.yaml").write_text(
        yaml.safe_dump(changed(DOOR) | {"room": {"map": "map.yaml"}})
    )
    world, _, files = exported(tmp_path, tmp_path / "lab.yaml")
    corners = np.argwhere(cells)[:, ::-1] * 0.05 + (-2, -1.6)
    expected = unary_union([box(x, y, x + 0.05, y + 0.05) for x, y in corners])
    solids = [*footprints(world, "ftc-room")]
    assert unary_union(solids).symmetric_difference(expected).area < 1e-6
    assert len(solids) < cells.sum() / 2
    assert load(files.fleet).room.digest == load(tmp_path / "lab.yaml").room.digest


@pytest.mark.parametrize("is_own", [False, True])
def test_each_robot_has_topics_of_its_own_which_the_bridge_carries(tmp_path, is_own):
    keys = changed(DOOR)
    keys["robots"]["r1"] |= {"pose_source": "odometry", "command": "twist_stamped"}
    keys["robots"]["r2"] |= {"pose_source": "amcl", "mount": [0.1, 0, 0]}
    keys["robots"]["r3"] |= {"up": "y", "topics": {"pose": "/vicon/{name}"}}
    world, bridge, files = exported(tmp_path, keys, own_model(tmp_path) if is_own else None)
    topics = [each.text for each in world.iter() if each.tag.endswith("topic")]
    assert len(topics) == len(set(topics))
    assert {entry["gz_topic_name"] for entry in bridge} <= {*topics, "/clock"}
    on_ros = {entry["ros_topic_name"]: entry for entry in bridge}
    common = {f"/r{i}/{topic}" for i in "123" for topic in ("cmd_vel", "odom", "scan")}
    assert on_ros.keys() == common | {"/clock", "/r1/true_pose", "/r2/pose", "/vicon/r3"}
    assert on_ros["/r1/cmd_vel"]["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
    assert all((e["direction"] == "ROS_TO_GZ") == ("cmd_vel" in name) for name, e in on_ros.items())
    robots = load(files.fleet).robots
    assert robots.pose_source == ("odometry", "pose", "pose") and "r2" in files.notes[0]
    assert not robots.mount.any() and set(robots.up) == {"z"}


def test_a_plain_robot_has_its_profiles_size_limits_and_lidar(tmp_path):
    keys = changed(DOOR, defaults={"profile": "turtlebot4"})
    robot = exported(tmp_path, keys)[0].find(".//model[@name='r2']")
    assert numbers(robot, "pose") == [-1.2, 0.8, 0, 0, 0, 2]
    assert numbers(robot, ".//collision[@name='body']//radius") == [0.175]
    assert numbers(robot, ".//max_linear_velocity") == [0.306]
    lidar = numbers(robot, ".//sensor[@type='gpu_lidar']/pose")
    assert (lidar[0], lidar[5]) == pytest.approx((-0.04, math.pi / 2))


def test_an_own_model_stands_with_its_axle_on_the_start_and_gives_its_lidars_mount(tmp_path):
    world, _, files = exported(tmp_path, DOOR, own_model(tmp_path))
    robot = world.find(".//model[@name='r2']")
    place = -1.2 - 0.05 * math.cos(2), 0.8 - 0.05 * math.sin(2), 0.03, 0, 0, 2
    assert numbers(robot, "pose") == pytest.approx(place)
    assert numbers(robot, ".//xyz_offset") == pytest.approx([0.05, 0, 0])
    assert robot.findtext(".//uri") == str(tmp_path.resolve() / "parts" / "shell.stl")
    assert load(files.fleet).robots.scan_mount[1] == pytest.approx([0.1, 0, math.pi / 2], abs=1e-4)
    assert numbers(world.find(".//model[@name='ftc-room']"), ".//size")[2] > 0.53


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (MODEL, "", "not XML"),
        (MODEL, "<robot/>", "URDF"),
        (MODEL, '<sdf version="1.8"><world/></sdf>', "one model is needed"),
        ("gz-sim-diff-drive-system", "libgazebo_ros_diff_drive.so", "Gazebo Classic"),
        ("DiffDrive", "AckermannSteering", "one DiffDrive"),
        ("<left_joint>lj", "<left_joint>other", "must be joints of the model"),
        ("gpu_lidar", "camera", "no `gpu_lidar`"),
        ("0 0 90", "180 0 0", "upside down"),
        ("0 0 90", "0 nan 0", "not a place and a rotation"),
        ('attached_to="base"', 'attached_to="top"', "leads back to itself"),
        ("parts/shell", "elsewhere/shell", "not beside it, nor in GZ_SIM_RESOURCE_PATH"),
        ("0.05 0.08", "0.05 0.4", "larger than r1"),
        ("</model>", "<include/></model>", "what it includes"),
    ],
    ids=lambda text: text[:24],
)
def test_a_model_that_cannot_be_used_is_refused_with_the_cause(tmp_path, old, new, cause):
    with pytest.raises(UserError, match=f"model.sdf.*{cause}"):
        exported(tmp_path, DOOR, own_model(tmp_path, MODEL.replace(old, new)))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("example3", "1-D"),
        ("six_agents_average", "give .*r1.* a `profile` or a `radius`"),
        ("six_agents_second_order", "`double_integrator` has no limits"),
    ],
)
def test_a_fleet_that_cannot_be_converted_is_refused_with_the_cause(tmp_path, file, cause):
    with pytest.raises(UserError, match=cause):
        exported(tmp_path, file)


def test_the_command_replaces_its_own_files_and_never_an_edited_one(tmp_path, capsys):
    command = ["gazebo", str(DOOR), "--out", str(tmp_path), "--json"]
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["world"] == str(tmp_path / "world.sdf")
    assert main(["gazebo", "six_burgers_sliding", "--out", str(tmp_path)]) == 0
    edited = (tmp_path / "fleet.yaml").read_text().replace("rate: 20", "rate: 25")
    (tmp_path / "fleet.yaml").write_text(edited)
    world = (tmp_path / "world.sdf").read_text()
    assert main(command) == 2 and "has changed since" in capsys.readouterr().err
    assert [(tmp_path / name).read_text() for name in ("fleet.yaml", "world.sdf")] == [
        edited,
        world,
    ]
