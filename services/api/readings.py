"""The totals that both `/kpis` and `/metrics` show."""

from services.twin.store import PlantStore
from twin_schema.missions import OPEN_STATES, Mission
from twin_schema.operations import Counters

SERVICES = ("bridge", "dispatcher", "traffic", "simulator")


async def read_counters(store: PlantStore, occupancy: bool) -> dict[str, dict[str, float]]:
    """The occupancy has an entry for each edge, so it can be left out."""
    found = await store.all(Counters, None if occupancy else {"id": {"$ne": "occupancy"}})
    return {name: counters.values for name, counters in found.items()}


async def count_open_missions(store: PlantStore) -> dict[str, int]:
    """By state, without the dispatcher's errands."""
    return {
        state: await store.count(Mission, {"state": state, "origin": {"$ne": "dispatcher"}})
        for state in OPEN_STATES
    }
