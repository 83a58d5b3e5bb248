"""One message for each topic, with every field in use that the version has."""

from vda5050 import messages as m

ADDRESS = "acme/v1"
VERSIONS = ("2.0.0", "2.1.0", "3.0.0")


def order(version, update_id=0):
    pick = m.Action("a1", "pick", "HARD", {"loadId": "L1", "height": 0.5})
    curve = m.Curve(2, (0, 0, 0, 1, 1, 1), ((0, 0, 1), (2, 0, 0.5), (2, 2, 1)))
    nodes = (
        m.OrderNode("A", 0, True, 0.0, 0.0, "hall", 0.5, 0.25, (pick,)),
        m.OrderNode("B", 2, True, 2.0, 2.0, "hall", -1.0),
        m.OrderNode("C", 4, False, 2.0, 5.0, "hall", actions=(m.Action("a2", "drop"),)),
    )
    edges = (
        m.OrderEdge("AB", 1, True, 0.5, 1.5, "GLOBAL", curve, (m.Action("a3", "beep", "NONE"),)),
        m.OrderEdge("BC", 3, False),
    )
    return m.Order(ADDRESS, version, "o1", update_id, nodes, edges)


def instant_actions(version):
    actions = (
        m.Action("i1", "cancelOrder", "NONE"),
        m.Action("i2", "initPosition", "NONE", {"x": 1.0}),
    )
    return m.InstantActions(ADDRESS, version, actions)


def state(version):
    return m.State(
        ADDRESS,
        version,
        order_id="o1",
        update_id=3,
        last_node="A",
        last_sequence=4,
        nodes=(m.ElementState("B", 6, True), m.ElementState("C", 8, False)),
        edges=(m.ElementState("AB", 5, True), m.ElementState("BC", 7, False)),
        actions=(
            m.ActionState("a1", "pick", "PAUSED", "waiting for the door"),
            m.ActionState("i1", "startPause", "FINISHED", instant=version == "3.0.0"),
        ),
        position=m.Position(1.0, -2.0, 3.0, "hall"),
        speed=0.75,
        driving=True,
        paused=True,
        mode="TEACHIN",
        emergency_stop=True,
        battery=61.5,
        charging=True,
        loads=(m.Load("L1", "EPAL"),),
        errors=(m.Error("orderError", "WARNING", "no such action", {"orderId": "o2"}),),
    )


def factsheet(version):
    return m.FactsheetMessage(
        ADDRESS,
        version,
        length=1.2,
        width=0.8,
        outline=((0.8, 0.4), (-0.4, 0.4), (-0.4, -0.4), (0.8, -0.4)),
        max_speed=1.5,
        acceleration=0.6,
        deceleration=0.9,
        turn_speed=1.1 if version == "3.0.0" else None,
        actions=("pick", "cancelOrder", "initPosition"),
        max_order_nodes=20,
        max_id_length=32,
        numeric_ids=True,
        min_order_interval_s=0.5,
        state_interval_s=10.0,
    )


def all_messages(version):
    return [
        order(version),
        instant_actions(version),
        state(version),
        m.State(ADDRESS, version, battery=100.0),
        m.State(ADDRESS, version, battery=0.0, loads=()),
        m.Visualization(ADDRESS, version, m.Position(1.0, 2.0, -0.5, "hall"), 0.5),
        m.Visualization(ADDRESS, version, None),
        *(m.Connection(ADDRESS, version, name) for name in ("ONLINE", "OFFLINE", "BROKEN")),
        factsheet(version),
        m.FactsheetMessage(ADDRESS, version),
    ]
