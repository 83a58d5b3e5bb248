"""Emulated vehicles, demand, production and the referee."""
