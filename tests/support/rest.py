"""A client of one running plant's REST API."""

import httpx

from tests.support.waiting import wait_until

PATIENCE_S = 240.0
"""For anything that a live plant has to do. Only a failing test waits that long."""


class Rest:
    def __init__(self, url):
        self.url = url
        self.http = httpx.Client(
            base_url=f"{url}/api/v1/plants/default", timeout=60, trust_env=False
        )

    def close(self):
        self.http.close()

    def call(self, method, path, **options):
        response = self.http.request(method, path, **options)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json()

    def get(self, path, **parameters):
        return self.call("GET", path, params=parameters)

    def items(self, path, **parameters):
        """All pages of a list."""
        page = self.get(path, **parameters)
        items = page["items"]
        while page["next"]:
            page = self.get(path, **parameters | {"cursor": page["next"]})
            items += page["items"]
        return items

    def submit(self, **request):
        """Submit a mission, and return its id."""
        return self.call("POST", "/missions", json=request)["id"]

    def wait_for_state(self, mission_id, *states):
        """Return the mission once it is in one of the states. Ending in another is a failure."""
        mission = {}

        def reached():
            mission.update(self.get(f"/missions/{mission_id}"))
            return mission["state"] in (*states, "completed", "failed", "cancelled")

        try:
            wait_until(reached, PATIENCE_S, f"mission {mission_id} to be {' or '.join(states)}")
        except AssertionError as error:
            error.add_note(f"last seen: {mission}")
            raise
        assert mission["state"] in states, mission
        return mission

    def complete(self, *mission_ids):
        return [self.wait_for_state(mission_id, "completed") for mission_id in mission_ids]

    def at_work(self):
        """Whether the API answers, and every other service reports itself ready."""
        try:
            response = self.http.get("/services")
        except httpx.TransportError:
            return False
        return response.is_success and all(each["ready"] for each in response.json()["items"])
