"""The independent vehicle of the npm package vda-5050-lib."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest


def install_peer(reference, scratch):
    """The folder that FLEETTWIN_PEER_VEHICLE names, else a fresh installation in `scratch`."""
    if installed := os.environ.get("FLEETTWIN_PEER_VEHICLE"):
        return Path(installed)
    if not shutil.which("npm"):
        pytest.skip("the independent vehicle needs Node.js and npm")
    for file in (reference / "tools" / "peer-vehicle").glob("*.js*"):
        shutil.copyfile(file, scratch / file.name)
    command = ["npm", "install", "--no-audit", "--no-fund", "--ignore-scripts"]
    subprocess.run(command, cwd=scratch, check=True)
    return scratch


@contextmanager
def peer_vehicle(folder, mqtt_port, address, node, *, speed=1.0, time_lapse=1):
    """Run a VDA 5050 2.0 vehicle that stands on a node of the layout, given as JSON."""
    arguments = (*address.split("/"), "2.0.0", node["x"], node["y"], node["map_id"], speed)
    with subprocess.Popen(
        ["node", "virtual_agv.js", f"mqtt://127.0.0.1:{mqtt_port}", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"VDA_TIME_LAPSE": str(time_lapse)},
        stdout=subprocess.PIPE,
    ) as process:
        try:
            assert process.stdout.readline().strip() == b"ready"
            yield process
        finally:
            process.terminate()
