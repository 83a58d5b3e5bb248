"""The traffic policies, by name. Other packages add theirs as `fleettwin.traffic` entry points."""

from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, cast

from twin_schema.errors import InputError

if TYPE_CHECKING:
    from traffic.policy import Policy, Surroundings

_GROUP = "fleettwin.traffic"
_BUILT_IN = {
    "time-window": "traffic.policies.time_window:TimeWindow",
    "reroute": "traffic.policies.reroute:Reroute",
    "wait-and-proceed": "traffic.policies.wait_and_proceed:WaitAndProceed",
}


def _entries() -> dict[str, EntryPoint]:
    built_in = {name: EntryPoint(name, value, _GROUP) for name, value in _BUILT_IN.items()}
    return {entry.name: entry for entry in entry_points(group=_GROUP)} | built_in


def policy_names() -> list[str]:
    return sorted(_entries())


def find_policy(name: str) -> "Callable[[Surroundings], Policy]":
    entries = _entries()
    if name not in entries:
        raise InputError(f"unknown traffic policy {name}; choose from {', '.join(sorted(entries))}")
    return cast("Callable[[Surroundings], Policy]", entries[name].load())
