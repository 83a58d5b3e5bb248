"""The routes that the console needs beside those of the plant, its missions and its vehicles."""

import asyncio
import time
from datetime import timedelta

import pytest
from paho.mqtt.publish import multiple

from roadmap.formats import parse_layout
from services.twin import heartbeats, samples
from tests.integration.scenes import eventually, small_layout
from tests.support.ports import lasting_port
from twin_schema.core import Increment

pytestmark = pytest.mark.anyio

CUT_OFF = b"""
nodes: {a: [0, 0], b: [3, 0], far: [9, 9]}
edges: [a <-> b]
stations: {one: {nodes: [a]}, two: {nodes: [b]}, lost: {nodes: [far]}}
"""


async def test_a_draft_is_checked_and_not_applied(api):
    findings = (await api.post("/layout/check", content=CUT_OFF)).json()
    assert any("lost" in error["message"] for error in findings["errors"])
    assert len((await api.get("/layout")).json()["nodes"]) == len(small_layout().nodes)
    refusal = await api.post("/layout/check?name=draft.yaml", content=CUT_OFF + b"walls: 3")
    assert refusal.status_code == 422
    assert "draft.yaml" in refusal.json()["detail"]


@pytest.mark.parametrize("form", ["json", "yaml", "lif"])
async def test_a_draft_is_converted(api, form):
    layout = small_layout()
    response = await api.post(f"/layout/convert?to={form}", content=layout.model_dump_json())
    converted = parse_layout(response.content, "converted")
    assert [(e.id, e.start, e.end) for e in converted.edges] == [
        (e.id, e.start, e.end) for e in layout.edges
    ]


async def test_the_choices_name_the_policies(api):
    choices = (await api.get("/choices")).json()
    assert "lsap" in choices["dispatch"]
    assert "time-window" in choices["traffic"]
    assert "production" in choices["demand"]
    assert "vda-5050-lib" in choices["profiles"]


async def test_each_point_of_the_history_has_the_figures_of_its_window(api, store):
    now, completed = time.time(), 1000
    for minute in range(10):
        completed += 1 if minute < 5 else 3
        at, counters = now - 60 * (10 - minute), {"missions": {"missions_completed": completed}}
        await samples.store_sample(store, samples.Sample(at, 60 * minute, counters), at)

    history = (await api.get("/kpis/history?window_s=59")).json()
    rates = [point["figures"]["missions_per_hour"] for point in history["points"]]
    assert rates == [60] * 4 + [180] * 5
    assert history["total"]["missions_completed"] == 19
    assert (await api.get("/kpis/history?span_s=200")).json()["total"]["missions_completed"] == 6
    assert (await api.get("/kpis/history?span_s=10")).json()["total"] is None


async def test_the_api_takes_samples_that_expire(store, serve):
    await store.apply([Increment("missions", {"missions_completed": 7})])
    await heartbeats.beat(store, "traffic", None, time.time(), 1.0)
    await serve(store.twin)
    stored = store.twin.database["samples"]

    async def both_kinds():
        return len(found := await stored.find().to_list()) == 2 and found

    (passing,) = [each for each in await eventually(both_kinds) if "expires" in each]
    assert passing["expires"] - passing["taken"] == timedelta(hours=3)
    assert (await stored.index_information())["expires_1"]["expireAfterSeconds"] == 0
    (sample,) = await samples.read_samples(store, 0, time.time(), 10)
    assert sample.counters["missions"] == {"missions_completed": 7}


async def test_only_the_vehicle_s_own_last_messages_are_kept(store, serve, broker_port):
    api = await serve(store.twin)
    (await api.get("/vehicles/v1/messages")).raise_for_status()
    sent = [("uagv/v2/test/v1/state", f"state {number}", 1) for number in range(8)]
    sent += [("uagv/v2/test/other/state", "other", 1), ("uagv/v2/test/v1/order", b"\xff", 1)]
    await asyncio.to_thread(multiple, sent, "127.0.0.1", broker_port)

    async def with_order():
        items = (await api.get("/vehicles/v1/messages")).json()["items"]
        return any(item["sender"] == "master" for item in items) and items

    heard = [item for item in await eventually(with_order) if "/state" in item["topic"]]
    assert sorted(item["payload"] for item in heard) == [f"state {n}" for n in range(3, 8)]
    assert (await api.get("/vehicles/nobody/messages")).status_code == 404


async def test_messages_without_a_broker_say_so(store, serve):
    api = await serve(store.twin, mqtt_url=f"mqtt://127.0.0.1:{lasting_port()}")
    response = await api.get("/vehicles/v1/messages")
    assert response.status_code == 503
    assert "broker" in response.json()["detail"]
