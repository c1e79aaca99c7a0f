"""Each robot in a network namespace of its own, with real packet loss and a partition."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.ros
HOSTS = ("a", "b", "c", "lab")


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@pytest.fixture
def network():
    """Four hosts on a bridge, all inside new namespaces. Yields the namespaces' prefix."""
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    prefix = f"ftc{os.getpid()}"
    hub = f"{prefix}hub"
    try:
        ip("netns", "add", hub)
    except subprocess.CalledProcessError:
        pytest.skip("needs the privilege to make network namespaces")
    try:
        ip("-n", hub, "link", "add", "air", "up", "type", "bridge", "mcast_snooping", "0")
        for number, host in enumerate(HOSTS, 1):
            space = prefix + host
            ip("netns", "add", space)
            ip(
                "-n",
                hub,
                "link",
                "add",
                f"to_{host}",
                "type",
                "veth",
                "peer",
                "wlan0",
                "netns",
                space,
            )
            ip("-n", hub, "link", "set", f"to_{host}", "master", "air", "up")
            ip("-n", space, "address", "add", f"10.77.0.{number}/24", "dev", "wlan0")
            for device in ("lo", "wlan0"):
                ip("-n", space, "link", "set", device, "up")
            ip("-n", space, "route", "add", "224.0.0.0/4", "dev", "wlan0")
        yield prefix
    finally:
        for host in (*HOSTS, "hub"):
            subprocess.run(["ip", "netns", "delete", prefix + host], capture_output=True)


def test_a_fleet_forms_through_packet_loss_and_a_partition(network, tmp_path):
    # Shared memory would bypass the network.
    settings = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "ROS_DOMAIN_ID": "42",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    script = Path(__file__).parents[1] / "rigs" / "namespaced_lab.py"
    command = ["ip", "netns", "exec", f"{network}lab", sys.executable, script, tmp_path, network]
    ended = subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, timeout=400
    )
    assert (ended.returncode, ended.stdout.strip()) == (0, "formed"), ended.stderr
