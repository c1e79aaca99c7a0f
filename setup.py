import sys
from glob import glob

from setuptools import find_packages, setup

NAME = "ftc_consensus"
NODES = ("controller", "simulator", "disturbance", "watchdog", "operator")
MESSAGES = ("geometry", "std", "nav", "sensor", "diagnostic", "visualization", "rosgraph")
# A wheel's entry points go to bin/. colcon builds no wheel, and setup.cfg sends them to lib/ for
# `ros2 run`, so there a script in bin/ puts `ftc` on the PATH.
IS_WHEEL = not {"bdist_wheel", "editable_wheel"}.isdisjoint(sys.argv)


def ros_wheels(prefix: str) -> list[str]:
    messages = (f"{prefix}-{kind}-msgs" for kind in MESSAGES)
    return [f"{prefix}-rclpy[fastrtps]", f"{prefix}-std-srvs", *messages]


setup(
    name=NAME,
    version="0.1.0",
    description="Make mobile robots meet or form up at a known point by a known time.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.yaml", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        *([] if IS_WHEEL else [("bin", ["scripts/ftc"])]),
    ],
    # The lower bounds are Humble's versions.
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "matplotlib>=3.5",
        "PyYAML>=5.4",
        "jsonschema>=3.2",
        "tqdm>=4.57",
        "shapely>=1.8",
        "pillow>=9.0",
        "aiohttp>=3.8.1",
    ],
    extras_require={
        "ros": ros_wheels("ros"),
        "ros-jazzy": ros_wheels("ros-jazzy"),
        "bags": ["rosbags>=0.11"],
        "irsim": ["ir-sim>=2.6"],
        "mujoco": ["mujoco>=3.1"],
        "test": ["pytest>=6.2", "hypothesis", "psutil", "pytest-xdist", "distributed", "networkx"],
        "browser": ["playwright"],
        "lint": ["ruff", "mypy", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"ftc = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.executables:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
