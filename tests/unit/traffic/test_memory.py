"""The traffic service seldom runs a full garbage collection, so its large tables need none."""

import gc

from roadmap.network import Network
from tests.support.scene import Scene
from twin_schema.core import Put
from twin_schema.layout import Layout


def networks():
    return sum(type(each) is Network for each in gc.get_objects())


def test_a_replaced_layout_leaves_no_tables_behind():
    scene = Scene("......", {"a": "0_0"})
    scene.finish(*scene.send(a="5_0"))
    (layout,) = scene.twin.all(Layout).values()
    gc.collect()
    gc.disable()
    try:
        before = networks()
        scene.apply(Put(layout.model_copy(update={"name": "another"})))
        scene.finish(*scene.send(a="0_0"))
        assert networks() == before
    finally:
        gc.enable()
