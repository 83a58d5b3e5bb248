"""Who may drive where and when, down to the orders."""

from typing import TYPE_CHECKING

from traffic.policies import policy_names

if TYPE_CHECKING:
    from traffic.manager import TrafficManager

__all__ = ["TrafficManager", "policy_names"]


def __getattr__(name: str) -> object:
    # The bridge and the API need this package, but not the compiler that the manager loads.
    if name == "TrafficManager":
        from traffic.manager import TrafficManager

        return TrafficManager
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
