import pytest

pytestmark = pytest.mark.anyio

ODD_VALUES = (
    '"\\ud800"',
    '"\\u0000"',
    "NaN",
    "1e999",
    "9" * 400,
    '{"\\ud800": 1}',
    '{"\\u0000": 1}',
)
BODIES = (
    ("POST", "vehicles/v1/actions", '{"action_type": "x", "parameters": {"a": %s}}'),
    ("PUT", "vehicles/v2", '{"manufacturer": "m", "serial_number": "s", "overrides": {"x": %s}}'),
    ("PUT", "closures/c", '{"nodes": ["n4"], "reason": %s}'),
    ("POST", "missions/bulk", '[{"goto": "in", %s: 1}]'),
    ("POST", "missions/bulk", '[{"goto": "in", "deadline": %s}]'),
    ("POST", "layout/check", '{"nodes": [{"id": %s, "x": 0, "y": 0}]}'),
    ("PATCH", "../default", '{"traffic": {"improvement": %s}}'),
    ("POST", "../../session", '{"token": %s}'),
)
LISTS = ("vehicles/v1/actions", "vehicles", "closures", "missions", "../default", "../../audit")
QUERIES = (
    "stations?cursor=" + "f" * 32,
    "missions/%00",
    "missions/%ED%A0%80",
    "/%00",
    "/" + "x" * 5000,
)


async def test_values_at_the_edge_of_json_cause_no_server_error_then_or_later(api):
    requests = [(m, path, body % odd) for m, path, body in BODIES for odd in ODD_VALUES]
    failures = []
    for method, path, body in requests + [("GET", path, None) for path in LISTS + QUERIES]:
        url, headers = (
            api.base_url.join(path),
            {"Content-Type": "application/json", "Connection": "close"},
        )
        response = await api.request(method, url, content=body, headers=headers)
        if response.is_server_error or (path in LISTS and not body and response.is_error):
            failures.append(f"{response.status_code} {method} {path[:50]} {str(body)[:90]}")
    assert not failures, "\n".join(failures)
