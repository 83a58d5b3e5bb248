from tests.support.scene import Scene
from twin_schema.core import Put, Update
from twin_schema.vehicles import Vehicle


def test_a_silent_vehicle_keeps_its_node_across_a_restart_though_the_bridge_lagged():
    scene = Scene("......\n@.@@@@", {"a": "0_0", "b": "1_1"})
    stale, deliver = scene.telemetry("b"), scene.deliver
    scene.finish(*scene.send(b="3_0"))
    scene.apply(Update(Vehicle, "b", {"paused": True}))
    scene.run(3)

    scene.deliver = lambda message: message.address == stale.id or deliver(message)
    scene.apply(Put(stale))
    scene.restart_traffic()
    missions = scene.send(a="5_0")
    scene.run(30)
    assert "3_0" not in scene.released("a")

    scene.deliver = deliver
    scene.apply(Update(Vehicle, "b", {"paused": False}))
    scene.finish(*missions, *scene.send(b="1_1"))
