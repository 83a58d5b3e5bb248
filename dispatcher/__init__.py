"""Who does what: assignments, charging and parking."""

from dispatcher.core import Dispatcher
from dispatcher.policies import policy_names
from dispatcher.policy import Policy, Round, Scope

__all__ = ["Dispatcher", "Policy", "Round", "Scope", "policy_names"]
