import os
from pathlib import Path

import pytest


@pytest.fixture
def add_package(tmp_path):
    """Gives the environment of a process that finds a folder's modules and their entry points."""

    def add(folder, groups):
        record = tmp_path / "site" / "added-1.dist-info"
        record.mkdir(parents=True)
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: added\nVersion: 1\n")
        lines = []
        for group, entries in groups.items():
            lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
        (record / "entry_points.txt").write_text("\n".join(lines))
        paths = (Path(__file__).parents[3], folder, record.parent)
        return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}

    return add
