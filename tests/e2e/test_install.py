"""Fleettwin installed outside the checkout, as a user gets it."""

import subprocess
import sys

import pytest

from tests.support.example import ROOT, check_example
from tests.support.live import LivePlant

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]


def run(*command):
    subprocess.run(command, check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_runs_the_example_with_its_map(source, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        [wheel] = tmp_path.glob("*.whl")
        url = wheel.as_uri()
    else:
        url = f"git+{ROOT.as_uri()}".replace("///", "//localhost/")  # Older pips want a host.
    scripts = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", scripts.parent)
    pins = ("-c", ROOT / "requirements.lock")
    run(scripts / "pip", "install", "--quiet", "--no-compile", *pins, f"fleettwin[local] @ {url}")
    with LivePlant("--speed", 10, command=[scripts / "fleettwin"], cwd=tmp_path) as plant:
        check_example(plant)
