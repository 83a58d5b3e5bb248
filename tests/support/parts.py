"""Checks that every part of a plant is accounted for."""

from collections import Counter


def audit(parts, bills):
    """`parts` are as the API gives them. Return how many were spawned, assembled and shipped."""
    by_id = {part["id"]: part for part in parts}
    parents = {child["id"]: part["id"] for part in parts for child in part["children"]}
    assert len(parents) == sum(len(part["children"]) for part in parts), "a part was used twice"
    assert parents == {part["id"]: part["place"] for part in parts if part["where"] == "consumed"}
    for part in parts:
        assert Counter(child["type"] for child in part["children"]) == bills.get(part["type"], {})
        for child in part["children"]:
            assert child["children"] == by_id[child["id"]]["children"]
    assembled = sum(bool(part["children"]) for part in parts)
    return len(parts) - assembled, assembled, sum(part["where"] == "shipped" for part in parts)
