"""The demand `production`: parts appear, are carried to workstations, assembled and shipped."""

from simulator.production.factory import Factory
from simulator.production.preconditions import production_problem

__all__ = ["Factory", "production_problem"]
