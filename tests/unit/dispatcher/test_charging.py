import pytest
from pydantic import ValidationError

from tests.unit.dispatcher.scene import Scene
from twin_schema.dispatch_settings import ChargingSettings
from twin_schema.operations import Closure
from twin_schema.vehicles import Availability

LINE = "c" + "." * 28 + "r"
THIRSTY = {"battery": {"driving_per_h": 1800}}


def charging(battery, grid=LINE):
    scene = Scene(grid)
    scene.vehicle("a", "5_0", battery=battery)
    scene.run(3)
    assert scene.chargers == {"a": "0_0"}
    scene.finish_errand("a")
    return scene


def test_a_low_vehicle_charges_before_it_works_again():
    scene = charging(19)
    scene.mission("m", "5_0", "9_0")
    scene.run()
    scene.report("a", battery=49)
    scene.run()
    assert "too little charge" in scene.reason("m")
    scene.report("a", battery=50)
    scene.run()
    assert scene.assigned == {"m": "a"}


def test_a_low_vehicle_ends_its_running_mission_first():
    scene = Scene(LINE)
    scene.vehicle("a", "5_0", battery=19)
    scene.running("m", "a", "5_0", "9_0")
    scene.run()
    assert scene.chargers == {"a": "0_0"}
    assert not scene.missions["m"].cancel_requested


def test_an_idle_vehicle_charges_only_until_work_comes():
    scene = charging(60)
    assert scene.run(20) == []
    scene.mission("m", "5_0", "9_0")
    scene.run()
    assert scene.assigned == {"m": "a"}


@pytest.mark.parametrize(("kind", "battery"), [("carrier", 95), ("ideal", 1), ("carrier", None)])
def test_a_vehicle_that_needs_no_charge_rests_instead(kind, battery):
    scene = Scene(LINE)
    scene.vehicle("a", "5_0", kind, battery=battery)
    scene.run(3)
    assert (scene.chargers, scene.rests) == ({}, {"a": "29_0"})


def test_a_late_report_of_charging_neither_repeats_the_errand_nor_frees_the_charger():
    scene = Scene(LINE)
    scene.vehicle("a", "5_0", battery=10)
    scene.vehicle("b", "29_0", battery=15)
    scene.run()
    scene.set(scene.errands["a"].id, "completed", finished_at=scene.now)
    assert scene.run(3) == []


def test_the_emptiest_gets_the_charger_and_the_other_waits_at_rest():
    scene = Scene(LINE)
    scene.vehicle("a", "2_0", battery=18)
    scene.vehicle("b", "20_0", battery=12)
    scene.run(3)
    assert (scene.chargers, scene.rests) == ({"b": "0_0"}, {"a": "29_0"})


@pytest.mark.parametrize(("grid", "refuge"), [(LINE, "29_0"), ("c" + "." * 29, "1_0")])
def test_a_fuller_vehicle_makes_room(grid, refuge):
    scene = charging(70, grid)
    scene.vehicle("b", "20_0", battery=15)
    scene.run()
    assert (scene.chargers, scene.rests) == ({"b": "0_0"}, {"a": refuge})


def test_a_vehicle_that_has_to_charge_makes_room_only_in_an_emergency():
    scene = charging(19)
    scene.report("a", battery=45)
    scene.vehicle("b", "29_0", battery=15)
    scene.run(3)
    assert scene.chargers == {}
    scene.report("b", battery=9)
    scene.run()
    assert scene.chargers == {"b": "0_0"}


def test_a_low_vehicle_takes_the_charger_that_an_idle_one_was_heading_for():
    scene = Scene(LINE)
    scene.vehicle("a", "15_0", battery=70)
    scene.run(3)
    scene.vehicle("b", "20_0", battery=15)
    scene.run()
    assert scene.chargers == {"b": "0_0"}


def test_a_charger_under_a_broken_vehicle_is_passed_over():
    scene = Scene("c" + "." * 28 + "c")
    scene.vehicle("broken", "0_0")
    scene.put(Availability(id="broken", available=False))
    scene.vehicle("a", "2_0", battery=10)
    scene.run()
    assert scene.chargers == {"a": "29_0"}


@pytest.mark.parametrize(("vehicles", "sent_early"), [(2, {}), (9, {"v0": "0_0"})])
def test_busy_vehicles_charge_early_if_they_would_queue_later(vehicles, sent_early):
    scene = Scene(LINE)
    for i in range(vehicles):
        scene.vehicle(f"v{i}", f"{i + 2}_0", battery=50 + i)
        scene.running(f"m{i}", f"v{i}", "15_0", "20_0")
    scene.run()
    assert scene.chargers == sent_early


def test_the_battery_must_last_for_the_mission_and_the_way_to_a_charger():
    scene = Scene(LINE, park_after_s=60)
    scene.vehicle("a", "10_0", overrides=THIRSTY, battery=30)
    scene.mission("away", "10_0", "28_0")
    scene.run()
    assert "too little charge" in scene.reason("away")
    scene.mission("homewards", "19_0", "1_0")
    scene.report("a", "19_0")
    scene.run()
    assert scene.assigned == {"homewards": "a"}


def test_a_nearly_full_vehicle_charges_for_a_mission_that_needs_more():
    scene = Scene(LINE)
    scene.vehicle("a", "1_0", overrides={"battery": {"driving_per_h": 3500}}, battery=85)
    scene.mission("m", "1_0", "28_0")
    scene.run(3)
    scene.finish_errand("a")
    scene.report("a", battery=98)
    scene.run()
    assert scene.assigned == {"m": "a"}


@pytest.mark.parametrize(
    ("grid", "cause"),
    [("." * 30, "the layout has no charger"), (LINE, "no open way leads to a ch")],
)
def test_without_a_charger_work_goes_on_to_the_reserve_and_then_says_why_not(grid, cause):
    scene = Scene(grid)
    scene.put(Closure(id="c", nodes=("0_0",)))
    scene.vehicle("a", "5_0", battery=12)
    scene.mission("m", "5_0", "9_0")
    scene.run()
    assert scene.assigned == {"m": "a"}
    scene.report("a", battery=4)
    scene.run()
    assert cause in scene.reason("m")


def test_a_restart_leaves_a_low_vehicle_on_its_charger():
    scene = charging(19)
    scene.report("a", battery=22)
    scene.restart()
    scene.mission("m", "5_0", "9_0")
    scene.run(3)
    assert (scene.assigned, scene.errands) == ({}, {})


def test_levels_that_contradict_each_other_are_refused():
    with pytest.raises(ValidationError, match=r"low \(95\) must be below charged \(90\)"):
        ChargingSettings(low=95)


@pytest.mark.parametrize(("queueing", "assigned"), [(0, {"m": "a"}), (24, {})])
def test_the_reserve_grows_with_the_queue_for_the_chargers(queueing, assigned):
    scene = Scene(LINE)
    for i in range(queueing):
        scene.vehicle(f"low{i}", f"{i + 2}_0", battery=15)
    scene.vehicle("a", "1_0", battery=25)
    scene.mission("m", "5_0", "9_0")
    scene.run()
    assert scene.assigned == assigned


def test_a_charger_does_not_wait_for_a_busy_vehicle_that_is_hardly_emptier():
    scene = Scene(LINE)
    scene.vehicle("busy", "2_0", battery=18)
    scene.running("m", "busy", "28_0", "3_0")
    scene.vehicle("idle", "20_0", battery=19)
    scene.run()
    assert scene.chargers == {"idle": "0_0"}
