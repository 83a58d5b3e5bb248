"""A plant's counters as they stood at earlier times."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pymongo import IndexModel
from pymongo.asynchronous.collection import AsyncCollection

from services.twin.documents import Document, key_of
from services.twin.store import PlantStore, Twin

PERIOD_S = 5
KEPT = timedelta(hours=3)
SPARSE_PERIOD_S = 300
"""One sample of each such period stays until retention deletes it. These are wall-clock times."""
SAMPLES = "samples"


@dataclass(frozen=True, slots=True)
class Sample:
    at: float
    """Plant time."""
    elapsed_s: float
    counters: Mapping[str, Mapping[str, float]]


async def prepare_samples(twin: Twin) -> None:
    indexes = [IndexModel(["_plant", "at"]), IndexModel("expires", expireAfterSeconds=0)]
    await _collection(twin).create_indexes(indexes)


async def store_sample(store: PlantStore, sample: Sample, wall_time: float) -> None:
    """A period's first sample stays, so several processes may do this at once."""
    taken = datetime.fromtimestamp(wall_time, UTC)
    fields = {
        "_plant": store.id,
        "taken": taken,
        "at": sample.at,
        "elapsed_s": sample.elapsed_s,
        "counters": json.dumps(sample.counters),
    }
    for period_s, document in (
        (PERIOD_S, fields | {"expires": taken + KEPT}),
        (SPARSE_PERIOD_S, fields),
    ):
        key = key_of(store.id, f"{period_s}/{int(wall_time // period_s)}")
        await _collection(store.twin).update_one(
            {"_id": key}, {"$setOnInsert": document}, upsert=True
        )


async def read_samples(store: PlantStore, since: float, until: float, most: int) -> list[Sample]:
    """Oldest first: the first of that time, and about `most` more that are evenly spread."""
    wanted = {"_plant": store.id, "at": {"$gte": since}}
    first = await _collection(store.twin).find_one(wanted, sort=[("at", 1)])
    if first is None:
        return []
    step_s = max((until - first["at"]) / most, 1.0)
    slot = {"$floor": {"$divide": [{"$subtract": ["$at", first["at"]]}, step_s]}}
    slots = await _collection(store.twin).aggregate(
        [
            {"$match": wanted},
            {"$sort": {"at": 1}},
            {"$group": {"_id": slot, "last": {"$last": "$$ROOT"}}},
        ]
    )
    found = {each["at"]: each for each in (first, *[slot["last"] async for slot in slots])}
    return [
        Sample(at, found[at]["elapsed_s"], json.loads(found[at]["counters"]))
        for at in sorted(found)
    ]


def _collection(twin: Twin) -> AsyncCollection[Document]:
    return twin.database[SAMPLES]
