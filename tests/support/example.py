"""What a newcomer expects of the example plant, however it was started."""

import json
import re
from pathlib import Path

from tests.support.rest import PATIENCE_S
from tests.support.waiting import wait_until

ROOT = Path(__file__).parents[2]


def readme_mission():
    """The body of the first `curl` call in the README."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    found = re.search(r"curl [^`]*?'(\{.*?\})'", readme, re.DOTALL)
    assert found, "the README shows no curl call with a JSON body"
    return json.loads(found[1])


def check_example(plant):
    """The map is served, vehicles drive by themselves, and the README's mission completes."""
    page = plant.http.get(f"{plant.url}/")
    assert "<canvas" in page.text
    scripts = re.findall(r'<script[^>]* src="([^"]+)"', page.text)
    assert scripts
    for script in scripts:
        assert plant.http.get(page.url.join(script)).status_code == 200
    wait_until(lambda: plant.get("/kpis")["empty_distance_m"] > 0, PATIENCE_S, "vehicles to drive")
    plant.complete(plant.submit(**readme_mission()))
    assert plant.get("/kpis")["collisions"] == 0
