"""A simulator on a twin in memory, with the test as its master control."""

import math
from itertools import pairwise

from roadmap.formats.grid import parse_grid
from simulator import Simulator
from twin_schema.core import Put, Update
from twin_schema.memory import MemoryTwin
from twin_schema.missions import OPEN_STATES, Mission, MissionRequest
from twin_schema.operations import Alarm, Counters
from twin_schema.plant import Plant
from twin_schema.vehicles import Emulation, Pose, Vehicle
from vda5050.messages import Action, InstantActions, Order, OrderEdge, OrderNode, State


def vehicle(
    id="a", x=0.0, y=0.0, theta=0.0, type="carrier", floor="map", overrides=(), **emulation
):
    return Vehicle(
        id=id,
        manufacturer="m",
        serial_number=id,
        type=type,
        overrides={"message_delay_s": 0, **dict(overrides)},
        emulation=Emulation(start=Pose(x=x, y=y, theta=theta, map_id=floor), **emulation),
    )


def order(points, to="a", id="o", update=0, first=0, base=None, version="2.1.0", floor="map"):
    """Node i of the whole order is called n<i>. `base` counts the released nodes."""
    end = first + (len(points) if base is None else base)
    nodes = [
        OrderNode(f"n{i}", 2 * i, i < end, x, y, floor) for i, (x, y) in enumerate(points, first)
    ]
    edges = [OrderEdge(f"to-{b.id}", a.sequence + 1, b.released) for a, b in pairwise(nodes)]
    return Order(f"m/{to}", version, id, update, nodes, edges)


def line(start, end):
    return [(float(x), 0.0) for x in range(start, end + 1)]


class Rig:
    def __init__(self, *entities, layout="..", now=0.0, **settings):
        self.twin, self.now = MemoryTwin(), now
        self.log = []
        self._instants = 0
        plant = Plant.model_validate(settings)
        for entity in (plant, parse_grid(layout) if isinstance(layout, str) else layout, *entities):
            self.twin.apply(Put(entity))
        self.restart()

    def restart(self):
        self.simulator = Simulator()
        for kind in self.simulator.watches:
            for entity in self.twin.all(kind).values():
                if kind is not Mission or entity.state in OPEN_STATES:
                    self.simulator.observe(entity, self.now)
        self.run(0)

    def write(self, write):
        if (change := self.twin.apply(write)) is not None:
            self.simulator.observe(change, self.now)

    def run(self, seconds):
        end = self.now + seconds
        while (due := self.simulator.wake_at) <= end:
            self.now = max(self.now, due)
            output = self.simulator.advance(self.now)
            for write in output.writes:
                self.write(write)
            self.log += [(self.now, message) for message in output.messages]
        self.now = end
        return self

    def send(self, message):
        self.simulator.receive(message, self.now)
        return self.run(0)

    def instant(self, type, to="a", **parameters):
        self._instants += 1
        action = Action(f"{type}-{self._instants}", type, "NONE", parameters)
        self.send(InstantActions(f"m/{to}", "2.1.0", [action]))
        return action.id

    def assign(self, to="a", id="job"):
        request = MissionRequest(goto="0_0")
        self.write(Put(Mission(id=id, request=request, created_at=0, state="assigned", vehicle=to)))

    def finish(self, mission, state="completed"):
        self.write(Update(Mission, mission.id, {"state": state}))

    def states(self, of="a"):
        return [(t, m) for t, m in self.log if isinstance(m, State) and m.address == f"m/{of}"]

    def state(self, of="a"):
        return self.states(of)[-1][1]

    def passed(self, node, of="a"):
        """The time and the state in which a node is first reported."""
        return next((t, state) for t, state in self.states(of) if state.last_node == node)

    def action(self, id):
        return next(action for action in self.state().actions if action.id == id)

    def became(self, id, status):
        times = (t for t, s in self.states() for a in s.actions if (a.id, a.status) == (id, status))
        return next(times, math.inf)

    def pose(self, of="a"):
        return next(pose[1:] for pose in self.simulator.poses(self.now) if pose[0] == of)

    def counters(self):
        for write in self.simulator.settle(self.now):
            self.write(write)
        return self.twin.all(Counters)["referee"].values

    def missions(self):
        return list(self.twin.all(Mission).values())

    def open_missions(self):
        return [mission for mission in self.missions() if mission.state in OPEN_STATES]

    def alarms(self):
        return " ".join(alarm.text for alarm in self.twin.all(Alarm).values())
