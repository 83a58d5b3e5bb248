from tests.unit.dispatcher.scene import Scene
from twin_schema.missions import Mission, MissionRequest
from twin_schema.vehicles import Availability

LINE = "r" + "." * 18 + "r"


def parking():
    scene = Scene(LINE)
    scene.vehicle("a", "5_0")
    scene.run(3)
    assert scene.rests == {"a": "0_0"}
    return scene, scene.errands["a"]


def test_idle_vehicles_share_out_the_free_rest_places():
    scene = Scene(LINE)
    for name, node in (("a", "5_0"), ("b", "6_0"), ("c", "7_0")):
        scene.vehicle(name, node)
    scene.run(20)
    assert scene.rests == {"a": "0_0", "b": "19_0"}


def test_a_rest_place_under_a_broken_vehicle_is_not_free():
    scene = Scene(LINE)
    scene.vehicle("broken", "0_0")
    scene.put(Availability(id="broken", available=False))
    scene.vehicle("a", "2_0")
    scene.run(5)
    assert scene.rests == {"a": "19_0"}


def test_nobody_parks_without_rest_places_or_if_it_is_turned_off():
    for scene in (Scene("." * 9), Scene(LINE, park_after_s=None)):
        scene.vehicle("a", "5_0")
        assert scene.run(30) == []


def test_work_cancels_an_uncommitted_parking_trip():
    scene, errand = parking()
    scene.mission("m", "9_0", "12_0")
    scene.run()
    assert (scene.missions[errand.id].state, scene.assigned) == ("cancelled", {"m": "a"})
    assert (scene.most_assigned, scene.count("reassignments")) == (1, 0)


def test_work_breaks_off_a_committed_parking_trip():
    scene, errand = parking()
    scene.set(errand.id, "running")
    scene.mission("m", "9_0", "12_0")
    scene.run()
    assert scene.missions[errand.id].cancel_requested
    assert scene.assigned == {"m": "a"}


def pinned(name, now):
    request = MissionRequest(goto="9_0", vehicle="a")
    return Mission(id=name, request=request, created_at=now, state="assigned", vehicle="a")


def test_a_mission_that_comes_assigned_ends_the_parking_trip_at_once():
    scene, errand = parking()
    scene.put(pinned("m", scene.now))
    assert scene.dispatcher.wake_at <= scene.now
    scene.run()
    assert (scene.missions[errand.id].state, scene.assigned) == ("cancelled", {"m": "a"})


def test_a_vehicle_between_two_missions_is_not_parked():
    scene = Scene(LINE)
    scene.vehicle("a", "5_0")
    for number in range(4):
        scene.put(pinned(f"m{number}", scene.now))
        scene.set(f"m{number}", "running")
        assert scene.run(5) == []
        scene.set(f"m{number}", "completed")
        assert scene.run() == []


def test_a_vehicle_that_traffic_pushed_aside_stays_there_for_a_while():
    scene, _ = parking()
    scene.finish_errand("a")
    scene.run(10)
    scene.report("a", "2_0")
    assert scene.run(100) == []
    scene.run(30)
    assert scene.rests == {"a": "0_0"}


def test_a_failed_errand_is_not_repeated_at_once():
    scene, errand = parking()
    scene.set(errand.id, "failed")
    assert scene.run(50) == []
    scene.run(15)
    assert scene.rests == {"a": "0_0"}


def test_errands_repeat_between_runs_and_not_across_a_restart():
    scene, errand = parking()
    assert parking()[1] == errand
    scene.restart()
    assert scene.run(5) == []
    scene.set(errand.id, "cancelled")
    scene.restart()
    scene.run(5)
    assert scene.errands["a"].id != errand.id
