"""Made-up work. A kind of demand is one file that satisfies `Demand`, and a line in this table."""

from collections.abc import Callable

from simulator.demand.errands import Errands
from simulator.demand.scene import Demand, Scene
from simulator.demand.transports import Transports

DEMANDS: dict[str, Callable[[Scene], Demand]] = {"transports": Transports, "errands": Errands}
