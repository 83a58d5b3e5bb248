"""Other sites, too much, and names that try to be more than names."""

import asyncio
import json

import pytest

from tests.support.access import PLANT, bearer

pytestmark = pytest.mark.anyio

JSON = {"Content-Type": "application/json"}


async def test_on_loopback_no_token_is_needed_but_other_sites_are_refused(api):
    port = api.base_url.port
    session = await api.get(api.base_url.join("/api/v1/session"))
    assert session.json() == {"required": False, "name": None, "role": "admin"}
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1@other.example"},
    ):
        assert (await api.post("pause", headers=headers)).status_code == 403, headers
        assert (await api.get("missions", headers=headers)).status_code == 403, headers
    assert (await api.get(api.base_url.join(PLANT))).json()["paused"] is False

    for host in (f"localhost:{port}", f"[::1]:{port}", "127.0.0.1"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert (await api.post("pause", headers=headers)).status_code == 200
    linked = await api.get(api.base_url.join("/"), headers={"Sec-Fetch-Site": "cross-site"})
    assert linked.status_code == 200
    assert "frame-ancestors 'none'" in linked.headers["Content-Security-Policy"]
    assert "unsafe" not in linked.headers["Content-Security-Policy"]


async def test_a_name_beyond_loopback_needs_tokens_and_only_it_is_answered(store, tokens, serve):
    api = await serve(store.twin, allowed_hosts="Plant.example")
    admin = bearer(tokens["admin"])
    for headers, status in (
        ({"Host": "plant.example"}, 401),
        ({"Host": "plant.example", "Origin": "https://plant.example"} | admin, 200),
        ({"Host": "plant.example", "Origin": "https://other.example"} | admin, 403),
        ({"Host": "other.example"} | admin, 403),
    ):
        assert (await api.post("pause", headers=headers)).status_code == status, headers


async def test_too_many_requests_are_refused_until_the_caller_slows_down(store, serve):
    api = await serve(store.twin, max_requests_per_s=1)
    answers = await asyncio.gather(*(api.get("vehicle-types") for _ in range(30)))
    refusal = next(answer for answer in answers if answer.status_code == 429)
    assert "FLEETTWIN_MAX_REQUESTS_PER_S" in refusal.json()["detail"]
    await asyncio.sleep(float(refusal.headers["Retry-After"]))
    assert (await api.get("vehicle-types")).status_code == 200


async def test_too_much_is_refused_with_the_limit(api):
    reader, writer = await asyncio.open_connection("127.0.0.1", api.base_url.port)
    head = f"PUT {PLANT}/layout HTTP/1.1\r\nHost: localhost\r\nContent-Length: {2**40}\r\n\r\n"
    writer.write(head.encode())
    assert b" 413 " in await reader.readline(), "it must not wait for the body"
    writer.close()

    async def chunks():
        for _ in range(17):
            yield b" " * 2**16

    deep = '{"action_type": "x", "parameters": {"a": %s}}' % ("[" * 150 + "]" * 150)
    tree = [
        {"name": f"n{i}", "parent": f"n{i - 1}" if i else "root", "sequence": {}} for i in range(21)
    ]
    for path, body, status, reason in (
        ("missions", chunks(), 413, "1048576 bytes"),
        ("vehicles/v1/actions", deep, 400, "32 levels"),
        ("missions", json.dumps({"mission_tree": tree}), 422, "20 levels"),
        ("missions/bulk", json.dumps([{"goto": "in"}] * 5001), 422, "5000 missions"),
    ):
        response = await api.post(path, content=body, headers=JSON)
        assert (response.status_code, reason in response.text) == (status, True), response.text

    brackets = {"goto": "in", "load_id": '\\"' + "[" * 100}
    assert (await api.post("missions", json=brackets)).status_code == 201


async def test_names_are_neither_operators_nor_wildcards_nor_formulas(api):
    parameters = {"$where": "1", "a.b": {"$gt": ""}, "text": "$id"}
    action = {"id": "a1", "action_type": "$set", "parameters": parameters}
    assert (await api.post("vehicles/v1/actions", json=action)).status_code == 201
    stored = (await api.get("vehicles/v1/actions/a1")).json()
    assert (stored["action_type"], stored["parameters"]) == ("$set", parameters)
    assert (await api.post("missions", json={"goto": {"$ne": None}})).status_code == 422

    for serial in ("+", "#", "a/b", "$SYS", "a\n"):
        admission = {"manufacturer": "acme", "serial_number": serial}
        assert (await api.put("vehicles/v2", json=admission)).status_code == 422, serial
    for name in ("=1+1", "+1", "-1", "@SUM(A1)"):
        assert (await api.post("missions", json={"goto": "in", "id": name})).status_code == 422
        admission = {"manufacturer": "acme", "serial_number": "1"}
        assert (await api.put(f"vehicles/{name}", json=admission)).status_code == 422
