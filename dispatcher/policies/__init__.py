"""The dispatch policies by name."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points

from dispatcher.policies.fcfs import FirstComeFirstServed
from dispatcher.policies.karis_pro import KarisPro
from dispatcher.policies.karis_pro_plus import KarisProPlus
from dispatcher.policies.lookahead import Lookahead
from dispatcher.policies.lsap import LeastSum
from dispatcher.policies.smp import StableMarriage
from dispatcher.policies.sttf import ShortestTravelFirst
from dispatcher.policy import Policy, Scope
from twin_schema.errors import InputError

_ENTRY_POINTS = "fleettwin.dispatch"

_POLICIES: dict[str, Callable[[], Policy]] = {
    "lookahead": Lookahead,
    "lsap": LeastSum,
    "smp": StableMarriage,
    "sttf": ShortestTravelFirst,
    "fcfs": FirstComeFirstServed,
    "karis-pro": KarisPro,
    "karis-pro-plus": KarisProPlus,
    "karis-pro-plus-v1": partial(KarisProPlus, version=1),
    "karis-pro-plus-v2": KarisProPlus,
    # Table I of Selmair and Meier, which follows Hyland and Mahmassani.
    "strategy-1": partial(FirstComeFirstServed, longest_idle=True),
    "strategy-2": FirstComeFirstServed,
    "strategy-3": partial(LeastSum, Scope()),
    "strategy-4": partial(LeastSum, Scope(reassign=True)),
    "strategy-5": partial(LeastSum, Scope(busy_vehicles=True)),
    "strategy-6": partial(LeastSum, Scope(reassign=True, busy_vehicles=True)),
}


def policy_names() -> list[str]:
    """The built-in policies, then those that installed packages add."""
    added = entry_points(group=_ENTRY_POINTS).names - _POLICIES.keys()
    return [*_POLICIES, *sorted(added)]


def make_policy(name: str) -> Policy:
    if name in _POLICIES:
        return _POLICIES[name]()
    for entry in entry_points(group=_ENTRY_POINTS, name=name):
        try:
            policy: Policy = entry.load()()
        except Exception as error:
            raise InputError(f"dispatch policy {name}: {entry.value} failed: {error}") from error
        return policy
    raise InputError(f"unknown dispatch policy {name}; choose from {', '.join(policy_names())}")
